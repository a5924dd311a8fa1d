//! The layer that turns one plan into one run.
//!
//! [`api`] is what simulated code implements. [`machines`] runs state machines, and [`hosts`] runs async code; they
//! alone touch turmoil. The rest is what they share: time, faults and bookkeeping.

pub(crate) mod api;
mod clock;
mod codec;
mod coverage;
mod faults;
mod happenings;
pub mod hosts;
mod journal;
mod kept;
mod link_faults;
mod machines;
mod monitors;
mod network;
pub(crate) mod panics;
mod phases;
mod progress;
mod sessions;
#[cfg_attr(not(sealed), expect(dead_code, reason = "only a sealed run reads them"))]
pub(crate) mod std_clocks;
pub(crate) mod verdict;
mod world;

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use faultline_checkers::{Checker, Verdict};
use faultline_nemesis::{Group, Injection, Rng, Shape};
pub(crate) use machines::Machines;
use monitors::Monitors;
pub(crate) use monitors::{MakeInvariant, Monitor};
#[cfg(sealed)]
pub(crate) use progress::Signs;
pub(crate) use progress::{Halt, Place, Progress};
use world::World;

use crate::data::Setup;
use crate::data::plan::{Plan, PlanError, ScriptedOp};
use crate::data::run::Run;

/// Nanoseconds since the run began, or on some node's clock.
pub(crate) type Time = u64;
pub(crate) const NEVER: Time = Time::MAX;

/// The property that a run breaks if clients cannot finish in the calm phase.
pub(crate) const LIVENESS: &str = "liveness";
/// The property that a run breaks if the system's code panics.
pub(crate) const PANIC: &str = "panic";
/// The property that a run breaks if the system sends without end.
pub(crate) const FLOOD: &str = "flood";
/// The property that a run breaks if the system's code never returns.
pub(crate) const HANG: &str = "hang";
/// The property that a sealed run breaks if the system's code ends its process, as a stack overflow does.
pub(crate) const ABORT: &str = "abort";
/// The property that a run breaks if an async server's main task returns an error.
pub(crate) const EXIT: &str = "exit";

#[inline]
pub(crate) fn nanos(duration: Duration) -> Time {
    duration.as_secs().saturating_mul(1_000_000_000).saturating_add(duration.subsec_nanos().into())
}

/// A system's code, with its types hidden.
pub(crate) trait Simulate: Send + Sync {
    /// The type of node that its invariants may watch.
    fn node_type(&self) -> Option<TypeId>;

    /// Its workload's kinds of operation.
    fn operations(&self) -> &'static [&'static str];

    /// See [`Workload::READ`](api::Workload::READ).
    fn read(&self) -> Option<&'static str>;

    /// Checks the plan's scripted operations.
    fn validate(&self, plan: &Plan) -> Result<(), PlanError>;

    /// What shrinking may try in place of a scripted operation.
    fn simplify(&self, op: &ScriptedOp) -> Vec<ScriptedOp>;

    fn checker(&self, setup: &Setup) -> Box<dyn Checker>;

    /// Runs a valid plan to its end.
    fn simulate(&self, hooks: &Hooks, plan: &Plan, world: &Rc<RefCell<World>>);
}

type CustomFault = Arc<dyn Fn(&Group, &Shape, &mut Rng) -> Option<Injection> + Send + Sync>;

/// What a system adds to its runs besides its code, each under its name.
#[derive(Clone, Default)]
pub(crate) struct Hooks {
    /// Each holds a [`MakeInvariant`] for the system's type of node.
    pub invariants: Vec<(String, Arc<dyn Any + Send + Sync>)>,
    pub faults: Vec<(String, CustomFault)>,
}

/// What to keep of a run besides its result. None of it changes the run.
#[derive(Clone, Copy, Default)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Recording {
    pub traced: bool,
    /// Whether to note its [landmarks](Run::landmarks).
    pub covered: bool,
    /// Whether its trace has the steps of its spec.
    pub steps: bool,
    /// Whether its trace has each message whole, and as it is sent.
    pub sends: bool,
}

impl Recording {
    pub const STEPS: Self = Self { traced: true, covered: false, steps: true, sends: false };

    pub fn traced(traced: bool) -> Self {
        Self { traced, ..Self::default() }
    }
}

/// A valid plan, with all that it takes to run it.
pub(crate) struct Simulation<'a> {
    pub code: &'a dyn Simulate,
    pub hooks: &'a Hooks,
    pub plan: Plan,
    pub shape: Shape,
    pub recording: Recording,
}

impl Simulation<'_> {
    /// Runs the plan, and has `checkers` judge its history.
    pub fn run(self, checkers: &dyn Fn(&Setup) -> Vec<Box<dyn Checker>>) -> Run {
        let Self { code, hooks, plan, shape, recording } = self;
        let world = Rc::new(RefCell::new(World::new(hooks, &plan, shape, recording)));
        let may_start = world.borrow_mut().may_start();
        let simulated = panics::catch(|| may_start.then(|| code.simulate(hooks, &plan, &world)));
        let world = &mut *world.borrow_mut();
        if let Err(message) = simulated {
            world.panicked(&message);
        }

        let progress = world.progress.clone();
        if let Err(reason) = progress.begin_check() {
            return world.conclude(plan, Verdict::Unknown(reason));
        }
        let budget = verdict::budget().on_progress(move |_| progress.advance());
        let verdict = verdict::of(&world.journal.history, plan.monitors, || checkers(&world.setup), &budget);
        world.conclude(plan, verdict)
    }
}
