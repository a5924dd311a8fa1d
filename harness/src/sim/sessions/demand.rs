//! What drawn operations ask, of which key and replica, and how soon after one another.

use faultline_nemesis::{NodeId, Rng};

use super::Task;
use crate::data::Key;
use crate::data::plan::Plan;
use crate::sim::api::Workload;
use crate::sim::{NEVER, Time, World, nanos};

pub(super) struct Demand {
    operations: &'static [&'static str],
    /// By client, the weight of each of those.
    weights: Vec<Vec<u32>>,
    read: Option<&'static str>,
    keys: u64,
    nodes: u64,
    think: Time,
    hot_for: Time,
    witness: Option<u16>,
    /// When the read-back begins, how many reads it has had, and the longest pause between a client's.
    read_back: Time,
    reads: u64,
    read_back_think: Time,
}

impl Demand {
    /// `rngs` has a generator for each client.
    pub fn new<W: Workload>(plan: &Plan, failover: Time, rngs: impl Iterator<Item = Rng>) -> Self {
        let think = nanos(plan.workload.think);
        Self {
            operations: W::OPERATIONS,
            weights: rngs.enumerate().map(|(client, rng)| weights(W::OPERATIONS, plan, client, rng)).collect(),
            read: W::READ,
            keys: plan.workload.keys.into(),
            nodes: plan.nodes as u64,
            think,
            hot_for: nanos(plan.workload.hot_for),
            read_back: if plan.workload.read_back.is_zero() { NEVER } else { nanos(plan.read_back_start()) },
            witness: (plan.workload.witness && plan.clients > 1).then(|| plan.clients as u16 - 1),
            reads: 0,
            read_back_think: think.max(failover / 2),
        }
    }

    /// The longest pause after an operation that ends now.
    #[inline]
    pub fn think(&self, now: Time) -> Time {
        if now >= self.read_back { self.read_back_think } else { self.think }
    }

    #[inline]
    pub fn next(&mut self, client: u16, world: &World, rng: &mut Rng) -> Task {
        let now = world.journal.now;
        if let Some(f) = self.read.filter(|_| now >= self.read_back) {
            let (key, replica) = (self.reads % self.keys, self.reads / self.keys % self.nodes);
            self.reads += 1;
            return Task { f, key: key as Key, via: Some(NodeId(replica as u8)) };
        }
        let witnessed = self.read.filter(|_| self.witness == Some(client));
        let f = witnessed.unwrap_or_else(|| self.operations[weighted(&self.weights[usize::from(client)], rng)]);
        let any = rng.below(self.keys);
        let hot = now.checked_div(self.hot_for).filter(|_| Some(f) != self.read || rng.chance(0.5));
        let via = witnessed.and_then(|_| world.struck_replica(rng));
        Task { f, key: hot.map_or(any, |period| period % self.keys) as Key, via }
    }
}

/// The first client always does everything, so that there is something for the specialists to see.
fn weights(operations: &[&str], plan: &Plan, client: usize, mut rng: Rng) -> Vec<u32> {
    let mut weights: Vec<u32> = operations.iter().map(|f| plan.workload.mix.get(*f).copied().unwrap_or(0)).collect();
    if plan.workload.specialists && client > 0 {
        let speciality = weighted(&weights, &mut rng);
        weights.iter_mut().enumerate().for_each(|(kind, weight)| *weight = u32::from(kind == speciality));
    }
    weights
}

/// A position, with odds in proportion to its weight.
#[inline]
fn weighted(weights: &[u32], rng: &mut Rng) -> usize {
    let mut point: u64 = rng.below(weights.iter().copied().map(u64::from).sum());
    let holds_point = |weight: &u32| -> bool {
        let (rest, inside): (u64, bool) = point.overflowing_sub((*weight).into());
        point = rest;
        inside
    };
    weights.iter().position(holds_point).unwrap_or(0)
}
