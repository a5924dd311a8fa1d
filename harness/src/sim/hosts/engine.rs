//! Runs a system that is written as tokio tasks: a turmoil host for each server, and one for each client.
//!
//! The harness cannot see their timers, so every tick is run.

use std::any::TypeId;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::rc::Rc;
use std::time::Duration;

use faultline_checkers::{Checker, Violation};
use faultline_nemesis::{Cue, Endpoint, Invalid, NodeId, Shape, time};

use super::clocks::Pace;
use super::link::Kind;
use super::packets::{Packets, Tag};
use super::power::Supply;
use super::runtime::{Config, Runtime, Software};
use super::shared::Shared;
use super::tasks::MainTasks;
use super::{Facts, Service};
use crate::data::Setup;
use crate::data::plan::{Blame, Plan, PlanError, ScriptedOp};
use crate::sim::api::{Outcome, Workload};
use crate::sim::journal::Journal;
use crate::sim::phases::{self, Engine};
use crate::sim::sessions::{self, Sessions};
use crate::sim::world::{Power, Signal, Status};
use crate::sim::{Hooks, LIVENESS, Monitors, Simulate, Time, World, panics};

/// The property that a run breaks if one of the system's own faults needs what its hosts have not declared.
const UNSUPPORTED: &str = "unsupported-fault";
/// Each client is a host, and turmoil visits every link for every host on every tick.
const CLIENTS_MAX: usize = 64;
/// How many waiting clients a stuck run names.
const WAITERS_SHOWN: usize = 3;

/// The system that `S` serves.
pub(crate) struct Hosts<S>(pub PhantomData<fn(S)>);

impl<S: Service> Hosts<S> {
    /// The faults and kinds of message that the system has.
    pub fn outline() -> Shape {
        let mut outline = Shape::new(0, 0);
        outline.faults.retain(|kind| match kind.as_str() {
            "partition" | "crash" | "loss" | "delay" => true,
            "duplicate" => S::UDP,
            _ => S::EVERY_FAULT,
        });
        outline.syncs_are_seen = false;
        let kinds: usize = Kind::Datagram as usize + usize::from(S::UDP);
        outline.messages = Kind::NAMES[..kinds].iter().map(|name| (*name).to_owned()).collect();
        outline
    }
}

impl<S: Service> Simulate for Hosts<S> {
    fn node_type(&self) -> Option<TypeId> {
        Some(TypeId::of::<Facts<S::Fact>>())
    }

    fn operations(&self) -> &'static [&'static str] {
        S::Workload::OPERATIONS
    }

    fn read(&self) -> Option<&'static str> {
        S::Workload::READ
    }

    fn validate(&self, plan: &Plan) -> Result<(), PlanError> {
        let whole: bool = plan.network.tick.subsec_nanos().is_multiple_of(1_000_000);
        Invalid::unless(whole, "tokio's timers count milliseconds, so async hosts need a `tick` of whole milliseconds")
            .blame("network.tick")?;
        Invalid::unless(
            !plan.network.ordered,
            "`ordered` is for state machines; async hosts choose TCP or UDP for themselves",
        )
        .blame("network.ordered")?;
        Invalid::unless(plan.clients <= CLIENTS_MAX, format!("async hosts may have at most {CLIENTS_MAX} clients"))
            .blame("clients")?;
        for (position, step) in plan.steps.iter().enumerate() {
            let visible: bool = step.when.as_ref().is_none_or(|trigger| trigger.on != Cue::Sync);
            Invalid::unless(visible, "the syncs of async hosts cannot be seen; fire a probe there, and wait for that")
                .blame(format_args!("step.{position}"))?;
        }
        sessions::validate::<S::Workload>(plan)
    }

    fn simplify(&self, op: &ScriptedOp) -> Vec<ScriptedOp> {
        sessions::simplify::<S::Workload>(op)
    }

    fn checker(&self, setup: &Setup) -> Box<dyn Checker> {
        S::Workload::new(setup).checker()
    }

    fn simulate(&self, hooks: &Hooks, plan: &Plan, world: &Rc<RefCell<World>>) {
        panics::watch();
        let mut engine = HostEngine::<S>::new(hooks, plan, world);
        if S::EVERY_FAULT && !engine.runtime.obeys_its_clocks() {
            let doubt = "this version of tokio does not let the harness pause hosts, which `EVERY_FAULT` needs";
            world.borrow_mut().journal.doubt = Some(doubt.to_owned());
            return;
        }
        phases::run(&mut engine, plan, world);
    }
}

struct HostEngine<S: Service> {
    runtime: Runtime<Tag>,
    packets: Packets,
    tasks: Rc<MainTasks<S>>,
    world: Rc<RefCell<World>>,
    tick: Duration,
    calm: Duration,
}

impl<S: Service> HostEngine<S> {
    fn new(hooks: &Hooks, plan: &Plan, world: &Rc<RefCell<World>>) -> Self {
        let shape: Rc<Shape> = world.borrow().shape.clone();
        let sessions: Sessions<S::Workload> = Sessions::new(plan, &world.borrow());
        let monitors: Monitors<Facts<S::Fact>> = Monitors::new(hooks, plan, &world.borrow().setup);
        let supplies = (0..shape.servers()).filter(|_| S::EVERY_FAULT).map(|_| Supply::new()).collect();
        let tasks: Rc<MainTasks<S>> =
            Rc::new(MainTasks { shared: Shared::open(world.clone(), monitors, supplies), sessions: sessions.into() });
        let software: Software = {
            let (tasks, endpoints): (Rc<MainTasks<S>>, Vec<Endpoint>) = (tasks.clone(), shape.endpoints().collect());
            Rc::new(move |position| Box::pin(tasks.clone().live(endpoints[position])))
        };
        let names: Vec<String> = shape.endpoints().map(|each| shape.name(each)).collect();
        let tick = plan.network.tick;
        let config = Config {
            names: &names,
            tick: if S::EVERY_FAULT { Duration::ZERO } else { tick },
            seed: plan.seed,
            disk: S::disk,
        };
        let runtime = Runtime::new(config, &tasks.shared.copier, &software);
        Self { runtime, packets: Packets::new(&world.borrow()), tasks, world: world.clone(), tick, calm: plan.calm }
    }

    /// The next party that has crashed, once its open request has been closed.
    fn next_crashed(&self) -> Option<usize> {
        let world: &mut World = &mut self.world.borrow_mut();
        let crashed: Endpoint = world.take_crashed()?;
        if let Endpoint::Client(client) = crashed {
            self.tasks.sessions.borrow_mut().end(client, Outcome::Info("client crashed".into()), world);
        }
        Some(world.shape.position(crashed))
    }

    /// Clears away each server whose power has been cut.
    fn cycle_power(&mut self) {
        for (position, supply) in self.tasks.shared.supplies.iter().enumerate() {
            let Status { power: Power::Failing, unplugged_by: Some(fault), .. } =
                self.world.borrow().statuses[position]
            else {
                continue;
            };
            self.world.borrow_mut().power_off(Endpoint::Node(NodeId(position as u8)));
            let tear = self.world.borrow_mut().statuses[position].tear.take();
            supply.cycle(tear, || self.runtime.reboot(position));
            let world = &mut *self.world.borrow_mut();
            // Even with nothing unsynced it differs from a crash, as peers hear nothing of it.
            world.journal.took_effect(fault);
            self.runtime.collect(true, |packet| self.packets.admit(packet, world));
        }
    }

    /// Runs one tick. The world is never borrowed while tasks run or are dropped, as they call on it.
    fn tick(&mut self) {
        self.cycle_power();
        if !self.packets.is_mid_handshake(&self.world.borrow()) {
            while let Some(position) = self.next_crashed() {
                self.runtime.reboot(position);
                self.runtime.collect(true, |packet| self.packets.admit(packet, &mut self.world.borrow_mut()));
            }
        }
        self.tasks.shared.wake_due();
        self.packets.begin().into_iter().for_each(|copy| self.runtime.copy(copy.flow, copy.bytes));
        if S::EVERY_FAULT {
            let world = &*self.world.borrow();
            self.runtime.wind(self.tick, world.statuses.iter().map(|status| pace(status, &world.journal)));
        }
        self.runtime.step(|tag| self.packets.decide(tag, &mut self.world.borrow_mut()));

        let world: &mut World = &mut self.world.borrow_mut();
        self.runtime.collect(false, |packet| self.packets.admit(packet, world));
        self.packets.announce_deliveries(world);
    }

    /// What has yet to come about, of all that the invariants wait for.
    fn awaited(&self) -> Vec<Violation> {
        self.tasks.shared.monitors.borrow_mut().awaited(&[], &self.world.borrow())
    }
}

/// How a party's time passes now. Its timers cannot be seen, so a pause or a drift counts if it touches a running one.
fn pace(status: &Status, journal: &Journal) -> Pace {
    let (pause, skew) = (status.paused_by.first(), status.clock.skew().filter(|skew| skew.drift != 0.0));
    let is_up = status.power != Power::Off;
    pause.into_iter().chain(skew.map(|skew| &skew.fault)).filter(|_| is_up).for_each(|it| journal.took_effect(*it));
    Pace { drift: skew.map_or(0.0, |skew| skew.drift), paused: is_up && pause.is_some() }
}

/// What one of the system's own faults has tried to do to a party, which needs [`Service::EVERY_FAULT`].
fn unsupported(status: &Status) -> Option<&'static str> {
    let is_death_report = |(_, signal): &(_, Signal)| -> bool { matches!(signal, Signal::PeerDead(_)) };
    let attempts: [(bool, &str); 3] = [
        (!status.paused_by.is_empty(), "pause a host"),
        (status.clock.skew().is_some(), "skew a clock"),
        (status.signals.iter().any(is_death_report), "report a death"),
    ];
    attempts.into_iter().find_map(|(tried, what)| tried.then_some(what))
}

impl<S: Service> Engine for HostEngine<S> {
    fn step(&mut self) {
        let stepped: Result<(), String> = panics::catch(|| self.tick());
        let world: &mut World = &mut self.world.borrow_mut();
        // Tokio swallows a task's panic or, with `tokio_unstable`, raises a vaguer one of its own.
        if let Some(panic) = panics::first() {
            world.acting = panic.runtime.and_then(|runtime| self.tasks.shared.owner(runtime));
            world.panicked(&panic.message);
        } else if let Err(message) = stepped {
            world.panicked(&message);
        } else if let Some(what) = world.statuses.iter().filter(|_| !S::EVERY_FAULT).find_map(unsupported) {
            world.abort(UNSUPPORTED, format!("A fault tried to {what}, for which async hosts need `EVERY_FAULT`."));
        } else if !world.aborted {
            self.tasks.shared.monitors.borrow_mut().after_step(&[], world);
        }
    }

    fn calm(&mut self) -> Time {
        self.tasks.sessions.borrow_mut().calm(&mut self.world.borrow_mut())
    }

    fn next_due(&self) -> Time {
        0
    }

    fn is_settled(&mut self) -> bool {
        self.tasks.sessions.borrow().unfinished(&self.world.borrow()).next().is_none() && self.awaited().is_empty()
    }

    fn stalls(&mut self) -> Vec<Violation> {
        if let Some(suspect) = &self.packets.writers.suspect {
            self.world.borrow_mut().journal.doubt = Some(format!("the system stalled, and {suspect}"));
            return Vec::new();
        }
        let (world, sessions) = (&self.world.borrow(), self.tasks.sessions.borrow());
        let waiters = sessions.unfinished(world).take(WAITERS_SHOWN).map(|client| sessions.describe(client, world));
        let waiters: String = waiters.collect::<Vec<String>>().join("; ");
        let mut stalls: Vec<Violation> = self.awaited();
        stalls.extend((!waiters.is_empty()).then(|| Violation::new(LIVENESS, waiters)));

        let down = world.shape.endpoints().filter(|who| !world.is_running(*who));
        let down: String = down.map(|who| format!("\n{}: down", world.shape.name(who))).collect();
        for stall in &mut stalls {
            stall.summary = format!("After {} of calm, {}.{down}", time::show(self.calm), stall.summary);
        }
        stalls
    }

    fn finish(&mut self) {
        self.tasks.shared.monitors.borrow_mut().at_end(&[], &mut self.world.borrow_mut());
    }
}

impl<S: Service> Drop for HostEngine<S> {
    fn drop(&mut self) {
        self.world.borrow_mut().journal.caution = self.packets.writers.suspect.take();
        // The run is over, so what its destructors make of that is no part of the verdict.
        self.tasks.shared.clear(|| drop(panics::catch(|| self.runtime.shut_down())));
    }
}
