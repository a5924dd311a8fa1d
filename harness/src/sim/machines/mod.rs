//! Runs a system that is written as state machines: a host for each server, and one for all the clients.

mod clients;
mod disk;
mod log;
mod servers;
mod timers;
mod transport;

use std::any::TypeId;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::rc::Rc;
use std::time::Duration;

use clients::Clients;
use faultline_checkers::{Checker, Violation};
use faultline_nemesis::{Endpoint, NodeId, time};
use log::Log;
use servers::Servers;
pub(super) use timers::Timers;
use transport::Transport;

use super::api::{Client, Workload};
use super::phases::{self, Engine};
use super::{Hooks, LIVENESS, Monitors, NEVER, Simulate, Time, World, panics, sessions};
use crate::data::Setup;
use crate::data::plan::{Plan, PlanError, ScriptedOp};

/// How many waiting clients a stuck run names.
const WAITERS_SHOWN: usize = 3;

/// The system that client `C` talks to.
pub(crate) struct Machines<C>(pub PhantomData<fn(C)>);

impl<C: Client> Simulate for Machines<C> {
    fn node_type(&self) -> Option<TypeId> {
        Some(TypeId::of::<C::Node>())
    }

    fn operations(&self) -> &'static [&'static str] {
        C::Workload::OPERATIONS
    }

    fn read(&self) -> Option<&'static str> {
        C::Workload::READ
    }

    fn validate(&self, plan: &Plan) -> Result<(), PlanError> {
        sessions::validate::<C::Workload>(plan)
    }

    fn simplify(&self, op: &ScriptedOp) -> Vec<ScriptedOp> {
        sessions::simplify::<C::Workload>(op)
    }

    fn checker(&self, setup: &Setup) -> Box<dyn Checker> {
        C::Workload::new(setup).checker()
    }

    fn simulate(&self, hooks: &Hooks, plan: &Plan, world: &Rc<RefCell<World>>) {
        phases::run(&mut MachineEngine::<C>::new(hooks, plan, world), plan, world);
    }
}

/// The network and the disks.
pub(super) struct Io {
    pub transport: Transport,
    /// By server.
    pub logs: Vec<Log>,
}

impl Io {
    /// When the party at `position` next has something to handle.
    #[inline]
    fn due(&self, world: &World, position: usize) -> Time {
        world.due[position].min(self.transport.next_arrival(position))
    }
}

struct MachineEngine<'a, C: Client> {
    world: &'a RefCell<World>,
    io: Io,
    servers: Servers<C::Node>,
    clients: Clients<C>,
    monitors: Monitors<C::Node>,
    /// The servers that have work in this tick.
    ready: Vec<NodeId>,
    calm: Duration,
}

impl<'a, C: Client> MachineEngine<'a, C> {
    fn new(hooks: &Hooks, plan: &Plan, cell: &'a RefCell<World>) -> Self {
        let world = &*cell.borrow();
        let servers = world.shape.servers();
        Self {
            world: cell,
            io: Io {
                transport: Transport::new(&world.shape, plan),
                logs: (0..servers).map(|_| Log::default()).collect(),
            },
            servers: Servers::new(servers),
            clients: Clients::new(plan, world),
            monitors: Monitors::new(hooks, plan, &world.setup),
            ready: Vec::new(),
            calm: plan.calm,
        }
    }

    /// Serves each host that has work as the tick begins. What a fault gives a host in mid-tick waits for the next.
    fn serve(&mut self, world: &mut World) {
        let Self { io, servers, clients, monitors, ready, .. } = self;
        let (now, first_client) = (world.journal.now, world.shape.servers());
        ready.clear();
        ready.extend((0..first_client).filter(|at| io.due(world, *at) <= now).map(|at| NodeId(at as u8)));
        let clients_are_due = (first_client..world.statuses.len()).any(|at| io.due(world, at) <= now);

        ready.iter().for_each(|server| servers.serve(*server, io, world, monitors));
        if clients_are_due {
            for client in 0..world.shape.clients {
                if io.due(world, first_client + client) <= now {
                    clients.serve(client as u16, io, world, monitors);
                }
            }
        }
    }

    /// Clears away whoever has crashed.
    fn clear_crashed(&mut self, world: &mut World) {
        while let Some(crashed) = world.take_crashed() {
            self.io.transport.crash(world, crashed);
            match crashed {
                Endpoint::Client(client) => self.clients.crash(client, world),
                Endpoint::Node(node) => {
                    self.servers.crash(node);
                    self.io.logs[node.index()].crash(world.status_mut(crashed).tear.take());
                }
            }
        }
    }
}

impl<C: Client> Engine for MachineEngine<'_, C> {
    fn step(&mut self) {
        let world = &mut *self.world.borrow_mut();
        self.io.transport.release(world);
        self.clear_crashed(world);
        if let Err(message) = panics::catch(|| self.serve(world)) {
            world.panicked(&message);
        }
        world.acting = None;
        world.show_clocks(None);
        world.progress.rest();
        self.clear_crashed(world);
        if !world.aborted {
            self.monitors.after_step(&self.servers.nodes, world);
        }
    }

    fn calm(&mut self) -> Time {
        self.io.transport.calm(self.world.borrow().journal.now);
        self.clients.sessions.calm(&mut self.world.borrow_mut())
    }

    fn next_due(&self) -> Time {
        let world = &*self.world.borrow();
        let release = if world.network.released.is_empty() { NEVER } else { 0 };
        world.due.iter().chain(self.io.transport.next_arrivals()).fold(release, |soonest, due| soonest.min(*due))
    }

    fn is_settled(&mut self) -> bool {
        let world = &*self.world.borrow();
        self.clients.sessions.unfinished(world).next().is_none()
            && self.monitors.awaited(&self.servers.nodes, world).is_empty()
    }

    fn stalls(&mut self) -> Vec<Violation> {
        let (world, sessions) = (&*self.world.borrow(), &self.clients.sessions);
        let mut waiters: Vec<String> =
            sessions.unfinished(world).map(|client| sessions.describe(client, world)).collect();
        if waiters.len() > WAITERS_SHOWN {
            let others = waiters.drain(WAITERS_SHOWN..).count();
            waiters.push(format!("{others} more wait too"));
        }
        let mut stalls = self.monitors.awaited(&self.servers.nodes, world);
        if !waiters.is_empty() {
            stalls.push(Violation::new(LIVENESS, waiters.join("; ")));
        }
        let (calm, servers) = (time::show(self.calm), self.servers.describe(world));
        for stall in &mut stalls {
            stall.summary = format!("After {calm} of calm, {}.{servers}", stall.summary.trim_end_matches('.'));
        }
        stalls
    }

    fn finish(&mut self) {
        self.monitors.at_end(&self.servers.nodes, &mut self.world.borrow_mut());
    }
}
