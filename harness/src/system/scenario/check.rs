//! Refuses a scenario before any run starts, rather than on whichever seed first draws its bad value.

use std::collections::BTreeSet;

use faultline_checkers::Checker;
use faultline_nemesis::{Chaos, Invalid};

use super::Scenario;
use crate::data::Setup;
use crate::data::plan::{Blame, Plan, PlanError};
use crate::sim::{ABORT, EXIT, FLOOD, HANG, LIVENESS, PANIC};
use crate::system::System;

/// Plans drawn for each value of the longest list. They are cheap, and drawing them tries values in combination, with
/// those that the system leaves to the seed. The chance that some value is never drawn is about e to the minus this.
const DRAWS_PER_VALUE: usize = 64;

impl Scenario {
    /// Checks that it can be run on `system`, whichever of its values a seed draws.
    pub fn check(&self, system: &System) -> Result<(), PlanError> {
        let plan: Plan = self.plan(system, 0)?;
        let mut quiet: Chaos = self.chaos();
        // With no faults at all, no rare value would be drawn.
        quiet.intensity = Some(if self.is_random() { f64::MIN_POSITIVE } else { 0.0 });
        let quiet = Self { faults: Some(quiet), ..self.clone() };
        let draws: usize = match self.longest_list() {
            1 if self.ops.is_some() => 0,
            longest => longest.max(2) * DRAWS_PER_VALUE,
        };
        (0..draws as u64).try_for_each(|seed| quiet.plan(system, seed).map(drop))?;
        self.expect.iter().try_for_each(|expected| check_expected(expected, system, &plan)).blame("expect")
    }

    /// The kinds of fault that it asks for, at random or by script.
    pub(crate) fn fault_kinds(&self, system: &System) -> Result<BTreeSet<String>, PlanError> {
        let plan = self.plan(system, 0)?;
        let shape = plan.shape(system)?;
        let chaos = self.chaos_on(&shape, plan.network.ordered && !self.network.ordered.0.contains(&false));
        let drawn = chaos.kinds(&shape).iter().filter(|_| chaos.intensity != Some(0.0)).cloned();
        Ok(drawn.chain(self.steps.iter().map(|step| step.fault.kind().to_owned())).collect())
    }

    fn longest_list(&self) -> usize {
        let Self { nodes, clients, duration, workload, network, .. } = self;
        let times = [duration, &workload.think, &workload.timeout, &workload.hot_for, &workload.read_back];
        let times = times.into_iter().chain([&network.tick, &network.latency_min, &network.latency_max]);
        let counts: [usize; 4] = [nodes.0.len(), clients.0.len(), workload.keys.0.len(), network.ordered.0.len()];
        let settings = self.settings.values().map(|choice| choice.0.len());
        times.map(|choice| choice.0.len()).chain(counts).chain(settings).fold(1, usize::max)
    }
}

fn check_expected(expected: &str, system: &System, plan: &Plan) -> Result<(), Invalid> {
    let is_invariant: bool = system.invariant_names().any(|name| name == expected);
    // A checker that does not name its properties may report any.
    let Some(checked) = system.checkers(&Setup::of(plan)).properties() else { return Ok(()) };
    let checked = checked.iter().map(String::as_str);
    let unmonitored: bool = is_invariant && !plan.monitors && !checked.clone().any(|name| name == expected);
    Invalid::unless(!unmonitored, format!("`{expected}` is an invariant, so it cannot show with monitors off"))?;
    let known: Vec<&str> =
        checked.chain(system.invariant_names()).chain([LIVENESS, PANIC, FLOOD, HANG, EXIT, ABORT]).collect();
    Invalid::unless_known("property", expected, &known)
}
