//! Runs a plan on its system.

use std::time::Duration;

use faultline_checkers::Checker;
use faultline_nemesis::Shape;

use super::System;
use crate::data::Setup;
use crate::data::plan::{Plan, PlanError};
use crate::data::run::{Run, Source};
use crate::sim::{LIVENESS, Recording, Simulation, verdict};

impl System {
    /// Runs a plan and judges it.
    pub fn run(&self, plan: &Plan) -> Result<Run, PlanError> {
        self.sealed(|system| system.execute(plan, false))
    }

    /// The same run as [`System::run`] gives, with its [`Trace`](crate::run::Trace).
    pub fn trace(&self, plan: &Plan) -> Result<Run, PlanError> {
        self.sealed(|system| system.execute(plan, true))
    }

    /// What judges the history of a plan's run.
    pub fn checker(&self, plan: &Plan) -> Box<dyn Checker> {
        Box::new(self.checkers(&Setup::of(plan)))
    }

    /// Whether clients' operations alone show a run to have failed.
    pub(crate) fn is_seen_by_clients(&self, run: &Run) -> bool {
        let by_clients = || verdict::of(&run.history, false, || self.checker(&run.plan), &verdict::budget());
        let by_history = run.failures.iter().any(|failure| failure.source == Source::History);
        run.failure(LIVENESS).is_some() || (by_history && by_clients().violation().is_some())
    }

    /// The same as those, for a system that is already [sealed](super::sealed) if it is to be.
    pub(crate) fn execute(&self, plan: &Plan, traced: bool) -> Result<Run, PlanError> {
        self.execute_in(plan, Recording::traced(traced))
    }

    pub(crate) fn execute_in(&self, plan: &Plan, recording: Recording) -> Result<Run, PlanError> {
        let mut plan = plan.clone();
        plan.complete(self);
        let shape = plan.shape(self)?;
        plan.validate(self, &shape)?;
        // A history is judged only once it is whole, so the fault phase is first run by itself.
        if plan.skip_calm_if_broken && !plan.calm.is_zero() {
            let run = self.simulate(Plan { calm: Duration::ZERO, ..plan.clone() }, shape.clone(), recording)?;
            if !run.failures.is_empty() {
                return Ok(Run { plan, ..run });
            }
        }
        self.simulate(plan, shape, recording)
    }

    fn simulate(&self, plan: Plan, shape: Shape, recording: Recording) -> Result<Run, PlanError> {
        match &self.sealing {
            #[cfg(sealed)]
            super::Sealing::Through(forker, position) => forker.run(*position, plan, shape, recording),
            _ => Ok(self.simulate_here(plan, shape, recording)),
        }
    }

    /// Runs a valid plan on this thread.
    pub(super) fn simulate_here(&self, plan: Plan, shape: Shape, recording: Recording) -> Run {
        let unforced = self.settings.iter().filter(|setting| setting.is_unforced_in(&plan));
        let unforced = unforced.map(|setting| setting.name.clone()).collect();
        let simulation = Simulation { code: &*self.code, hooks: &self.hooks, plan, shape, recording };
        Run { unforced, ..simulation.run(&|setup| self.checkers(setup)) }
    }
}
