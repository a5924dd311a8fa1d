//! From a scenario and a seed to a plan.
//!
//! Each choice has a generator of its own, so that fixing one leaves the others as they were.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_nemesis::{Chaos, Rng, Shape};

use super::{Choice, Scenario, Span};
use crate::data::SettingValue;
use crate::data::plan::{Blame, DURATION_MAX, Load, Network, Plan, PlanError};
use crate::system::System;

const MILLISECOND: Duration = Duration::from_millis(1);

/// Makes the choices of one seed.
struct Chooser {
    rng: Rng,
    /// Whether an open choice takes the first of its usual values.
    plain: bool,
}

impl Chooser {
    fn choose<T: Clone>(&self, name: &str, choice: &Choice<T>, usual: &[T]) -> T {
        choice.draw(if self.plain { &usual[..1] } else { usual }, self.rng.named(name)).clone()
    }

    fn time(&self, name: &str, choice: &Choice<Span>, usual: &[Duration]) -> Duration {
        let usual: Vec<Span> = usual.iter().map(|time| Span((*time).min(DURATION_MAX))).collect();
        self.choose(name, choice, &usual).0
    }
}

/// Whole milliseconds keep plans readable.
fn share(time: Duration, numerator: u32, denominator: u32) -> Duration {
    Duration::from_millis((time * numerator / denominator).as_millis() as u64)
}

impl Scenario {
    /// The plan of one seed.
    pub fn plan(&self, system: &System, seed: u64) -> Result<Plan, PlanError> {
        let chooser = Chooser { rng: Rng::new(seed).named("plan"), plain: self.ops.is_some() };
        let mut plan: Plan = self.cluster(system, seed, &chooser);
        let shape: Shape = plan.shape(system)?;
        self.time(&mut plan, &shape, &chooser);
        plan.validate(system, &shape)?;

        let chaos = self.chaos_on(&shape, plan.network.ordered);
        chaos.validate(&shape).blame("faults")?;
        plan.steps.extend(chaos.draw(&shape, plan.duration, chooser.rng.named("faults")));
        Ok(plan)
    }

    /// Its random faults, without any that these links rule out unless it names them.
    pub(super) fn chaos_on(&self, shape: &Shape, ordered: bool) -> Chaos {
        let mut chaos = self.chaos();
        if ordered {
            chaos
                .kinds
                .get_or_insert_with(|| shape.faults.iter().filter(|kind| *kind != "duplicate").cloned().collect());
        }
        chaos
    }

    /// The plan, but for the times that depend on how fast this cluster fails over.
    fn cluster(&self, system: &System, seed: u64, chooser: &Chooser) -> Plan {
        let tick: Duration = chooser.time("tick", &self.network.tick, &[MILLISECOND]);
        let latency_min: Duration = chooser.time("latency_min", &self.network.latency_min, &[tick]);
        let spreads: [Duration; 5] = [1, 2, 3, 3, 5].map(|times| latency_min * times);
        let latency_max: Duration = chooser.time("latency_max", &self.network.latency_max, &spreads);
        let ordered = chooser.choose("ordered", &self.network.ordered, &[system.ordered]);
        let weight = |f: &&str| -> (String, u32) {
            ((*f).to_owned(), chooser.choose(&format!("mix.{f}"), &Choice::default(), &[2, 1, 2, 4]))
        };
        let usual_mix = || -> BTreeMap<String, u32> { system.code.operations().iter().map(weight).collect() };
        let usual_clients = [self.scripted_clients().unwrap_or(3), 2, 4, 5, 6];
        Plan {
            system: self.system.clone(),
            seed,
            bug: self.bug.clone(),
            monitors: self.monitors.unwrap_or(true),
            nodes: chooser.choose("nodes", &self.nodes, if system.nodes.is_empty() { &[3] } else { &system.nodes }),
            clients: chooser.choose("clients", &self.clients, if system.has_clients() { &usual_clients } else { &[0] }),
            duration: Duration::ZERO,
            calm: Duration::ZERO,
            skip_calm_if_broken: self.skip_calm_if_broken,
            settings: self.settings(system, chooser),
            workload: Load {
                keys: chooser.choose("keys", &self.workload.keys, &[1, 1, 2, 4]),
                mix: self.workload.mix.clone().unwrap_or_else(usual_mix),
                specialists: chooser.choose("specialists", &self.workload.specialists, &[false, true]),
                think: Duration::ZERO,
                timeout: Duration::ZERO,
            },
            network: Network { tick, latency_min, latency_max, ordered },
            steps: self.steps.clone(),
            ops: self.ops.clone(),
        }
    }

    fn settings(&self, system: &System, chooser: &Chooser) -> BTreeMap<String, SettingValue> {
        let mut settings: BTreeMap<String, SettingValue> = BTreeMap::new();
        for setting in &system.settings {
            settings.insert(setting.name.clone(), chooser.choose(&setting.name, &Choice::default(), &setting.choices));
        }
        for (name, choice) in self.settings.iter().filter(|(_, choice)| !choice.is_open()) {
            settings.insert(name.clone(), chooser.choose(name, choice, &choice.0));
        }
        settings
    }

    fn time(&self, plan: &mut Plan, shape: &Shape, chooser: &Chooser) {
        // On a slow network even a healthy operation outlasts the failover time, which must not look like a stall.
        let pace: Duration = shape.failover.max(plan.network.latency_max * 10);
        let scripted = self.steps.iter().map(|step| step.at).chain(self.ops.iter().flatten().map(|op| op.at));
        let script_end: Option<Duration> = scripted.max().map(|last| last + pace * 4);
        let duration: Duration = match self.ops {
            Some(_) => script_end.unwrap_or(pace * 4),
            None => script_end.unwrap_or_default().max(pace * 8),
        };
        plan.duration = chooser.time("duration", &self.duration, &[duration]);
        let thinks: [Duration; 5] = [0, 0, 1, 3, 10].map(|parts| share(pace, parts, 32));
        plan.workload.think = chooser.time("think", &self.workload.think, &thinks);
        let timeouts: [Duration; 4] = [4, 1, 2, 4].map(|halves| share(pace, halves, 2).max(plan.network.tick));
        plan.workload.timeout = chooser.time("timeout", &self.workload.timeout, &timeouts);
        let patience: Duration = pace * (100 + 2 * plan.clients as u32) + (plan.workload.timeout * 4);
        plan.calm = self.calm.map_or(patience.min(DURATION_MAX), |calm| calm.0);
    }

    /// How many clients the scripted operations need.
    fn scripted_clients(&self) -> Option<usize> {
        let number = |name: &str| -> Option<usize> { name.strip_prefix('c')?.parse::<u16>().ok().map(usize::from) };
        self.ops.as_ref()?.iter().filter_map(|op| number(&op.client)).max().map(|highest| highest + 1)
    }
}
