//! Runs a plan on its system.

use faultline_checkers::Checker;

use super::System;
use crate::data::Setup;
use crate::data::plan::{Plan, PlanError};
use crate::data::run::Run;
use crate::sim::Simulation;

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
        let mut plan = plan.clone();
        plan.complete(self);
        let shape = plan.shape(self)?;
        plan.validate(self, &shape)?;
        let simulation = Simulation { code: &*self.code, hooks: &self.hooks, plan, shape, traced };
        Ok(simulation.run(&|setup| self.checkers(setup)))
    }
}
