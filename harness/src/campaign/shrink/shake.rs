//! Removes a fault that matters only for how it shifts the rest, by shifting those at random instead.

use std::time::Duration;

use faultline_nemesis::{Lasts, NodeId, Rng};

use super::Shrinker;
use crate::data::plan::Plan;

/// How many ways each removal is tried.
const TRIES: u64 = 100;

impl Shrinker<'_> {
    pub(super) fn shake_out_steps(&mut self) -> bool {
        let (whole, failover, rng) = (self.plan(), self.best.shape.failover, Rng::new(self.fresh));
        let count = whole.steps.len() as u64;
        let without_one = |attempt: u64| {
            let mut plan = whole.clone();
            plan.steps.remove((attempt % count) as usize);
            shaken(plan, failover, rng.keyed(attempt))
        };
        self.attempt_on(1, (0..count * TRIES).map(without_one)).is_some()
    }
}

/// The plan on another seed, with some of its times and replicas changed, and longer in which to fail.
fn shaken(mut plan: Plan, failover: Duration, mut rng: Rng) -> Plan {
    let (tick, nodes, odds) = (plan.network.tick, plan.nodes, *rng.pick(&[0.2, 0.4, 0.7]));
    let shift = |time: Duration, rng: &mut Rng| {
        let by = tick * rng.any_scale(tick, failover.max(tick)).div_duration_f64(tick) as u32;
        match (rng.chance(odds), rng.chance(0.5)) {
            (false, _) => time,
            (true, true) => time + by,
            (true, false) => time.saturating_sub(by),
        }
    };
    let names: Vec<String> = (0..nodes).map(|node| NodeId(node as u8).to_string()).collect();
    (plan.seed, plan.duration) = (rng.below(1 << 32), plan.duration + failover.max(tick));
    plan.network.latency_max = plan.network.latency_max.max(plan.network.latency_min * *rng.pick(&[1, 1, 3]));
    for step in &mut plan.steps {
        step.at = shift(step.at, &mut rng);
        if let Lasts::For(lasts) = step.lasts {
            step.lasts = Lasts::For(shift(lasts, &mut rng).max(tick));
        }
        let turn = if rng.chance(odds / 2.0) { rng.index(nodes) } else { 0 };
        let turned = |name: &str| names.iter().position(|each| each == name).map(|at| &*names[(at + turn) % nodes]);
        step.rename(&|name| Some(turned(name).unwrap_or(name).to_owned()));
    }
    plan.ops.iter_mut().flatten().for_each(|op| op.at = shift(op.at, &mut rng));
    plan
}
