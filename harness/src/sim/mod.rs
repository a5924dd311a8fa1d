//! Runs one plan. [`engine`] alone touches turmoil; the rest is time, faults and bookkeeping.

mod clock;
pub(crate) mod codec;
mod engine;
mod faults;
pub(crate) mod hosts;
mod journal;
mod log;
mod machines;
mod monitors;
mod network;
mod panics;
mod phases;
mod pulse;
mod sessions;
mod timers;
mod world;

use std::any::TypeId;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use engine::Host;
use faultline_checkers::{Budget, Checker, Verdict};
use faultline_nemesis::Shape;
pub(crate) use hosts::EXIT;
pub(crate) use machines::Machines;
pub(crate) use monitors::{MakeInvariant, Monitors};
pub(crate) use pulse::{Place, Pulse};
pub(crate) use timers::Timers;
pub(crate) use world::World;

use crate::plan::{Plan, PlanError};
use crate::run::Run;
use crate::system::{Setup, System};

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

/// The work that a checker may spend on one history. It is counted in steps, as a clock would not replay.
const CHECK_STEPS_MAX: u64 = 200_000_000;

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

    /// Checks the plan's scripted operations.
    fn validate(&self, plan: &Plan) -> Result<(), PlanError>;

    fn checker(&self, setup: &Setup) -> Box<dyn Checker>;

    /// Runs a valid plan to its end.
    fn simulate(&self, system: &System, plan: &Plan, world: &Rc<RefCell<World>>);
}

impl System {
    /// Runs a plan and judges it.
    pub fn run(&self, plan: &Plan) -> Result<Run, PlanError> {
        self.execute(plan, false)
    }

    /// The same run as [`System::run`] gives, with its [`Trace`](crate::run::Trace).
    pub fn trace(&self, plan: &Plan) -> Result<Run, PlanError> {
        self.execute(plan, true)
    }

    /// What judges the history of a plan's run.
    pub fn checker(&self, plan: &Plan) -> Box<dyn Checker> {
        Box::new(self.checkers(&Setup::of(plan)))
    }

    fn execute(&self, plan: &Plan, traced: bool) -> Result<Run, PlanError> {
        let mut plan: Plan = plan.clone();
        plan.complete(self);
        let shape: Shape = plan.shape(self)?;
        plan.validate(self, &shape)?;

        let world: Rc<RefCell<World>> = Rc::new(RefCell::new(World::new(self, &plan, shape, traced)));
        let may_start: bool = world.borrow_mut().may_start();
        let simulated = panics::catch(|| may_start.then(|| self.code.simulate(self, &plan, &world)));
        let world: &mut World = &mut world.borrow_mut();
        if let Err(message) = simulated {
            world.panicked(&message);
        }

        let pulse: Arc<Pulse> = world.pulse.clone();
        if !pulse.may_check() {
            return Ok(world.conclude(plan, Verdict::Unknown("the checker never returned".to_owned())));
        }
        let budget: Budget = Budget::steps(CHECK_STEPS_MAX).on_progress(move |_| pulse.beat());
        let checked = panics::catch(|| self.checkers(&world.setup).check(&world.journal.history, &budget));
        let verdict: Verdict = match checked {
            Ok(Ok(verdict)) => verdict,
            Ok(Err(cause)) => Verdict::Unknown(format!("the checker cannot read the history: {cause}")),
            Err(message) => Verdict::Unknown(format!("the checker panicked: {message}")),
        };
        Ok(world.conclude(plan, verdict))
    }
}
