//! From a scenario and a seed to a plan.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_checkers::isolation::Level;
use faultline_nemesis::{Chaos, Rng, Shape};

use super::chooser::Chooser;
use super::{Choice, Scenario};
use crate::data::plan::{Blame, DURATION_MAX, Load, Network, Plan, PlanError};
use crate::data::{SettingValue, Setup};
use crate::system::System;
use crate::system::workload::Consistency;

const MILLISECOND: Duration = Duration::from_millis(1);

/// The shares of seeds that make each bold choice.
mod odds {
    pub const FEWEST_NODES: f64 = 0.4;
    pub const UNUSUAL_NODES: f64 = 0.16;
    pub const RARE_SETTING: f64 = 0.35;
    pub const LONG_RUN: f64 = 0.025;
    pub const LONG_TIMEOUT: f64 = 0.45;
    pub const READ_BIAS: f64 = 0.25;
    pub const HOT_KEY: f64 = 0.5;
    pub const WITNESS: f64 = 0.5;
    pub const READ_BACK: f64 = 0.4;
}

/// Whole milliseconds keep plans readable.
fn share(time: Duration, numerator: u32, denominator: u32) -> Duration {
    Duration::from_millis((time * numerator / denominator).as_millis() as u64)
}

/// The time that runs are sized by. On a slow network even a healthy operation outlasts the failover time, which must
/// not look like a stall.
pub(super) fn pace(plan: &Plan, shape: &Shape) -> Duration {
    shape.failover.max(plan.network.latency_max * 10)
}

/// Whether a plan's clients read, and may be sent to any replica for that. Under a weaker promise, a client may be
/// relying on one replica for the order of its session.
pub(super) fn reads(system: &System, plan: &Plan) -> bool {
    system.code.read().is_some_and(|read| plan.workload.mix.get(read).is_some_and(|weight| *weight > 0))
        && Consistency::of(&Setup::of(plan)).level() == Some(Level::STRICT_SERIALISABLE)
}

impl Scenario {
    /// The plan of one seed.
    pub fn plan(&self, system: &System, seed: u64) -> Result<Plan, PlanError> {
        // A system refuses a size that it cannot run with, and a scenario may name a node that a small cluster lacks.
        self.plan_at(system, seed, system.unusual_sizes()).or_else(|_| self.plan_at(system, seed, &[]))
    }

    /// The plan of one seed, which may draw one of the `unusual` numbers of replicas.
    pub(crate) fn plan_at(&self, system: &System, seed: u64, unusual: &[usize]) -> Result<Plan, PlanError> {
        let bold = self.is_random() && !self.is_scripted();
        let chooser = Chooser { rng: Rng::new(seed).named("plan"), plain: self.ops.is_some(), bold };
        let mut plan: Plan = self.cluster(system, seed, unusual, &chooser);
        let shape: Shape = plan.shape(system)?;
        let pace = pace(&plan, &shape);
        self.time(&mut plan, pace, &chooser);
        self.aim_clients(system, &mut plan, pace, &chooser);
        plan.validate(system, &shape)?;

        let chaos = self.chaos_on(&shape, plan.network.ordered);
        chaos.validate(&shape).blame("faults")?;
        let shape = self.shape_to_draw(system, &plan, shape);
        // The last of a read-back is left in peace, so that every replica can answer.
        let read_back = plan.read_back_start()..plan.duration.saturating_sub(shape.failover);
        let tour = chaos.tour(&shape, read_back, chooser.rng.named("tour"));
        let end = if tour.is_empty() { plan.duration } else { plan.read_back_start() };
        plan.steps.extend(chaos.draw(&shape, end, chooser.rng.named("faults")).into_iter().chain(tour));
        Ok(plan)
    }

    /// Whether it has random faults.
    pub(crate) fn is_random(&self) -> bool {
        let Chaos { kinds, intensity, .. } = self.chaos();
        intensity != Some(0.0) && kinds.is_none_or(|kinds| !kinds.is_empty())
    }

    /// Whether neither it nor the system has asked for this many replicas.
    pub(crate) fn guesses_size(&self, system: &System, nodes: usize) -> bool {
        self.nodes.is_open() && system.unusual_sizes().contains(&nodes)
    }

    /// The shape, without what random faults must not count on.
    pub(super) fn shape_to_draw(&self, system: &System, plan: &Plan, mut shape: Shape) -> Shape {
        shape.faults.retain(|kind| kind != "duplicate" || !plan.network.ordered);
        // A system may have worked out how many it can spare for its usual sizes only.
        if self.guesses_size(system, plan.nodes) {
            shape.may_stay_down = shape.may_stay_down.min((plan.nodes - 1) / 2);
        }
        shape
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
    fn cluster(&self, system: &System, seed: u64, unusual: &[usize], chooser: &Chooser) -> Plan {
        let tick: Duration = chooser.time("tick", &self.network.tick, &[MILLISECOND]);
        let latency_min: Duration = chooser.time("latency_min", &self.network.latency_min, &[tick]);
        let spreads: [Duration; 5] = [1, 2, 3, 3, 5].map(|times| latency_min * times);
        let latency_max: Duration = chooser.time("latency_max", &self.network.latency_max, &spreads);
        let ordered = chooser.choose("ordered", &self.network.ordered, &[system.ordered]);
        let usual_clients = [self.scripted_clients().unwrap_or(3), 2, 4, 5, 6];
        // A small cluster is quicker to run, and has fewer good copies to hide a bad one.
        let usual_nodes =
            chooser.or_rarely("few nodes", system.usual_sizes(), odds::FEWEST_NODES, &system.usual_sizes()[..1]);
        Plan {
            system: self.system.clone(),
            seed,
            bug: self.bug.clone(),
            monitors: self.monitors.unwrap_or(true),
            nodes: chooser.choose(
                "nodes",
                &self.nodes,
                chooser.or_rarely("nodes", usual_nodes, odds::UNUSUAL_NODES, unusual),
            ),
            clients: chooser.choose("clients", &self.clients, if system.has_clients() { &usual_clients } else { &[0] }),
            duration: Duration::ZERO,
            calm: Duration::ZERO,
            skip_calm_if_broken: self.skip_calm_if_broken,
            settings: self.settings(system, chooser),
            workload: Load {
                keys: chooser.choose("keys", &self.workload.keys, &[1, 1, 2, 4]),
                mix: self.mix(system, chooser),
                specialists: chooser.choose("specialists", &self.workload.specialists, &[false, true]),
                think: Duration::ZERO,
                timeout: Duration::ZERO,
                hot_for: Duration::ZERO,
                witness: false,
                read_back: Duration::ZERO,
                persistent: chooser.choose(
                    "persistent",
                    &self.workload.persistent,
                    &[system.persistent && chooser.bold],
                ),
                forgetful: chooser.choose("forgetful", &self.workload.forgetful, &[system.forgetful && chooser.bold]),
            },
            network: Network { tick, latency_min, latency_max, ordered },
            steps: self.steps.clone(),
            ops: self.ops.clone(),
        }
    }

    fn mix(&self, system: &System, chooser: &Chooser) -> BTreeMap<String, u32> {
        let (operations, is_open) = (system.code.operations(), self.workload.mix.is_none());
        let weight =
            |f: &&str| ((*f).to_owned(), chooser.choose(&format!("mix.{f}"), &Choice::default(), &[2, 1, 2, 4]));
        let mut mix = self.workload.mix.clone().unwrap_or_else(|| operations.iter().map(weight).collect());
        let biases = chooser.or_rarely("read_bias", &[1], odds::READ_BIAS, if is_open { &[4, 12] } else { &[] });
        if let Some(weight) = operations.first().and_then(|f| mix.get_mut(*f)) {
            *weight = weight.saturating_mul(chooser.choose("read_bias", &self.workload.read_bias, biases));
        }
        mix
    }

    fn settings(&self, system: &System, chooser: &Chooser) -> BTreeMap<String, SettingValue> {
        let mut settings: BTreeMap<String, SettingValue> = BTreeMap::new();
        for setting in &system.settings {
            let values = chooser.or_rarely(&setting.name, &setting.choices, odds::RARE_SETTING, &setting.rare);
            settings.insert(setting.name.clone(), chooser.choose(&setting.name, &Choice::default(), values));
        }
        for (name, choice) in self.settings.iter().filter(|(_, choice)| !choice.is_open()) {
            settings.insert(name.clone(), chooser.choose(name, choice, &choice.0));
        }
        settings
    }

    fn time(&self, plan: &mut Plan, pace: Duration, chooser: &Chooser) {
        let scripted = self.steps.iter().map(|step| step.at).chain(self.ops.iter().flatten().map(|op| op.at));
        let script_end: Option<Duration> = scripted.max().map(|last| last + pace * 4);
        let duration: Duration = match self.ops {
            Some(_) => script_end.unwrap_or(pace * 4),
            None => script_end.unwrap_or_default().max(pace * 8),
        };
        // They are rare enough to take about a tenth of the time.
        let long = [3, 3, 3, 3, 3, 12].map(|times| duration * times);
        plan.duration =
            chooser.time("duration", &self.duration, chooser.or_rarely("duration", &[duration], odds::LONG_RUN, &long));
        let thinks: [Duration; 5] = [0, 0, 1, 3, 10].map(|parts| share(pace, parts, 32));
        plan.workload.think = chooser.time("think", &self.workload.think, &thinks);
        let timeouts: [Duration; 4] = [4, 1, 2, 4].map(|halves| share(pace, halves, 2).max(plan.network.tick));
        // Only a request that outlives several faults can be stranded by them.
        let long = [pace * 8];
        let timeouts = chooser.or_rarely(
            "timeout",
            &timeouts,
            odds::LONG_TIMEOUT,
            if plan.workload.persistent { &long } else { &[] },
        );
        plan.workload.timeout = chooser.time("timeout", &self.workload.timeout, timeouts);
        let patience: Duration = pace * (100 + 2 * plan.clients as u32) + (plan.workload.timeout * 4);
        plan.calm = self.calm.map_or(patience.min(DURATION_MAX), |calm| calm.0);
    }

    /// Where and when clients read and update, once the plan has its duration.
    fn aim_clients(&self, system: &System, plan: &mut Plan, pace: Duration, chooser: &Chooser) {
        let periods = [share(pace, 1, 4), share(pace, 1, 2), pace];
        let periods = chooser.or_rarely("hot_for", &[Duration::ZERO], odds::HOT_KEY, &periods);
        plan.workload.hot_for = chooser.time("hot_for", &self.workload.hot_for, periods);
        let read_back = [share(plan.duration, 1, 2).min(pace * 4)];
        let reads = reads(system, plan);
        let witnesses = chooser.or_rarely("witness", &[false], odds::WITNESS, if reads { &[true] } else { &[] });
        plan.workload.witness = chooser.choose("witness", &self.workload.witness, witnesses);
        let read_backs =
            chooser.or_rarely("read_back", &[Duration::ZERO], odds::READ_BACK, if reads { &read_back } else { &[] });
        plan.workload.read_back = chooser.time("read_back", &self.workload.read_back, read_backs);
    }

    /// How many clients the scripted operations need.
    fn scripted_clients(&self) -> Option<usize> {
        let number = |name: &str| -> Option<usize> { name.strip_prefix('c')?.parse::<u16>().ok().map(usize::from) };
        self.ops.as_ref()?.iter().filter_map(|op| number(&op.client)).max().map(|highest| highest + 1)
    }
}
