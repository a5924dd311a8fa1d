//! Finds out whether a system that has declared no sizes of cluster can run with an unusual one.

use std::collections::{BTreeMap, BTreeSet};

use super::Watchdog;
use crate::data::plan::{Plan, PlanError};
use crate::data::run::Run;
use crate::sim::Recording;
use crate::system::System;
use crate::system::scenario::Scenario;

/// How many runs with no faults must give up at a size, while they pass at a usual one, for the size to be to blame.
const TRIALS: u64 = 3;

/// Whether a run panicked, stalled or the like, and gave no wrong answer.
pub(super) fn gave_up(run: &Run) -> bool {
    !run.failures.is_empty() && !run.failures.iter().any(|it| it.source.is_wrong_answer())
}

/// The unusual sizes that have been tried, and whether each proved unfit.
#[derive(Default)]
pub(super) struct Sizes(BTreeMap<usize, bool>);

impl Sizes {
    pub fn unfit(&self) -> BTreeSet<usize> {
        self.0.iter().filter(|(_, is_unfit)| **is_unfit).map(|(nodes, _)| *nodes).collect()
    }

    /// Tries a size at which a run has given up, unless it was asked for or has been tried.
    pub fn suspect(&mut self, nodes: usize, system: &System, scenario: &Scenario, watchdog: &Watchdog) {
        let gives_up = |nodes: usize, seed: u64| {
            let plan = Scenario { nodes: nodes.into(), ..scenario.clone() }.plan(system, seed).ok()?;
            Some(gave_up(
                &watchdog.execute(system, &Plan { steps: Vec::new(), ..plan }, Recording::default(), None).ok()??,
            ))
        };
        let is_to_blame =
            |seed| gives_up(nodes, seed) == Some(true) && gives_up(system.usual_sizes()[0], seed) == Some(false);
        if scenario.guesses_size(system, nodes) {
            self.0.entry(nodes).or_insert_with(|| (0..TRIALS).all(is_to_blame));
        }
    }
}

/// A seed's plan, at a usual size in place of an `unfit` one.
pub(super) fn fit_plan(
    system: &System,
    scenario: &Scenario,
    seed: u64,
    unfit: &BTreeSet<usize>,
) -> Result<Plan, PlanError> {
    let plan = scenario.plan(system, seed)?;
    if unfit.contains(&plan.nodes) { scenario.plan_at(system, seed, &[]) } else { Ok(plan) }
}
