//! Runs a system that is written as state machines: a turmoil host for each server, and one for all the clients.

mod clients;
mod servers;

use std::any::TypeId;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::rc::Rc;
use std::time::Duration;

use clients::Clients;
use faultline_checkers::{Checker, Violation};
use faultline_nemesis::{Endpoint, NodeId, time};
use servers::Servers;

use super::engine::Engine;
use super::phases::{self, Cast};
use super::{Host, LIVENESS, Monitors, NEVER, Simulate, Time, World, panics, sessions};
use crate::api::Client;
use crate::plan::{Plan, PlanError};
use crate::system::{Setup, System};
use crate::workload::Workload;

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

    fn validate(&self, plan: &Plan) -> Result<(), PlanError> {
        sessions::validate::<C::Workload>(plan)
    }

    fn checker(&self, setup: &Setup) -> Box<dyn Checker> {
        C::Workload::new(setup).checker()
    }

    fn simulate(&self, system: &System, plan: &Plan, world: &Rc<RefCell<World>>) {
        let mut cluster: Cluster<C> = Cluster::new(system, plan, world.clone());
        phases::direct(&mut cluster, plan, world);
    }
}

/// The system's own state.
struct Parties<C: Client> {
    servers: Servers<C::Node>,
    clients: Clients<C>,
    monitors: Monitors<C::Node>,
}

impl<C: Client> Parties<C> {
    /// Does what is due on one host.
    fn serve(&mut self, position: usize, host: &mut Host, world: &mut World) {
        world.network.collect(host);
        if position < world.shape.servers() {
            return self.servers.serve(NodeId(position as u8), host, world, &mut self.monitors);
        }
        for client in 0..world.shape.clients {
            if due(world, position + client) <= world.journal.now {
                self.clients.serve(client as u16, host, world, &mut self.monitors);
            }
        }
    }
}

#[inline]
fn due(world: &World, position: usize) -> Time {
    world.conditions[position].due.min(world.network.next_arrival(position))
}

struct Cluster<C: Client> {
    engine: Engine,
    world: Rc<RefCell<World>>,
    parties: Rc<RefCell<Parties<C>>>,
    calm: Duration,
}

impl<C: Client> Cluster<C> {
    fn new(system: &System, plan: &Plan, world: Rc<RefCell<World>>) -> Self {
        let shape = world.borrow().shape.clone();
        let parties: Rc<RefCell<Parties<C>>> = Rc::new(RefCell::new(Parties {
            servers: Servers::new(shape.servers()),
            clients: Clients::new(plan, &world.borrow()),
            monitors: Monitors::new(system, plan, &world.borrow().setup),
        }));
        let mut names: Vec<String> = shape.endpoints().take(shape.servers()).map(|each| shape.name(each)).collect();
        names.push("clients".to_owned());

        let serve = {
            let (world, parties) = (world.clone(), parties.clone());
            move |position: usize, host: &mut Host| {
                let world: &mut World = &mut world.borrow_mut();
                if !world.aborted {
                    if let Err(message) = panics::catch(|| parties.borrow_mut().serve(position, host, world)) {
                        world.panicked(&message);
                    }
                    world.acting = None;
                    world.pulse.rest();
                }
            }
        };
        Self { engine: Engine::new(&names, Rc::new(serve)), world, parties, calm: plan.calm }
    }

    /// Clears away whoever has crashed.
    fn reap(&mut self) {
        let (world, parties): (&mut World, &mut Parties<C>) =
            (&mut self.world.borrow_mut(), &mut self.parties.borrow_mut());
        while let Some(crashed) = world.reap() {
            match crashed {
                Endpoint::Client(client) => parties.clients.crash(client, world),
                Endpoint::Node(node) => {
                    parties.servers.crash(node);
                    world.lose_backlog(node.index());
                    self.engine.reboot(node.index());
                }
            }
        }
    }
}

impl<C: Client> Cast for Cluster<C> {
    fn step(&mut self) {
        self.reap();
        {
            let world: &World = &self.world.borrow();
            let is_due = |position: &usize| -> bool { due(world, *position) <= world.journal.now };
            let servers: usize = world.shape.servers();
            (0..servers).filter(is_due).for_each(|server| self.engine.wake(server));
            if (servers..world.conditions.len()).any(|client| is_due(&client)) {
                self.engine.wake(servers);
            }
        }
        self.engine.step();
        self.reap();
        let (world, parties): (&mut World, &mut Parties<C>) =
            (&mut self.world.borrow_mut(), &mut self.parties.borrow_mut());
        if !world.aborted {
            parties.monitors.after_step(&parties.servers.nodes, world);
        }
    }

    fn next_due(&self) -> Time {
        let world: &World = &self.world.borrow();
        (0..world.conditions.len()).map(|position| due(world, position)).min().unwrap_or(NEVER)
    }

    fn is_settled(&mut self) -> bool {
        let (world, parties): (&World, &mut Parties<C>) = (&self.world.borrow(), &mut self.parties.borrow_mut());
        parties.clients.sessions.unfinished(world).next().is_none()
            && parties.monitors.awaited(&parties.servers.nodes, world).is_empty()
    }

    fn stalls(&mut self) -> Vec<Violation> {
        let (world, parties): (&World, &mut Parties<C>) = (&self.world.borrow(), &mut self.parties.borrow_mut());
        let sessions = &parties.clients.sessions;
        let mut waiters: Vec<String> =
            sessions.unfinished(world).map(|client| sessions.describe(client, world)).collect();
        if waiters.len() > WAITERS_SHOWN {
            let others: usize = waiters.drain(WAITERS_SHOWN..).count();
            waiters.push(format!("{others} more wait too"));
        }
        let mut stalls: Vec<Violation> = parties.monitors.awaited(&parties.servers.nodes, world);
        if !waiters.is_empty() {
            stalls.push(Violation::new(LIVENESS, waiters.join("; ")));
        }
        let (calm, statuses): (String, String) = (time::show(self.calm), parties.servers.statuses(world));
        for stall in &mut stalls {
            stall.summary = format!("After {calm} of calm, {}.{statuses}", stall.summary.trim_end_matches('.'));
        }
        stalls
    }

    fn finish(&mut self) {
        let parties: &mut Parties<C> = &mut self.parties.borrow_mut();
        parties.monitors.at_end(&parties.servers.nodes, &mut self.world.borrow_mut());
    }
}
