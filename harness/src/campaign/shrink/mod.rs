//! Makes a failing run as small as it can, by trying smaller plans for as long as the same property breaks.
//!
//! Faults go first, while operations are still drawn and targets are still symbolic, since a busy workload will find
//! the bug again under fewer faults. Then the operations become a script and are removed in turn. Randomness is keyed
//! so that an edit disturbs little else, and an edit that loses the failure all the same is tried on fresh seeds.

mod cluster;
mod edits;
mod timeline;

use crate::data::plan::Plan;
use crate::data::run::{Run, Source};
use crate::system::System;

/// How much simulation one shrink may do, in messages. Counting work rather than time keeps the result repeatable.
const WORK_MAX: u64 = 1_000_000;
/// What setting up a run costs, in messages.
const WORK_PER_RUN: u64 = 60;
/// How many seeds each edit is tried on, in the first round and in those that follow one that got nowhere.
const SEEDS_BY_ROUND: [u64; 3] = [1, 4, 12];

impl System {
    /// The smallest run found, within a fixed amount of work, in which `property` is still broken. It is traced.
    pub fn shrink(&self, run: &Run, property: &str) -> Run {
        let mut shrinker =
            Shrinker { system: self, property, best: run.clone(), work: 0, limit: WORK_MAX, seeds: 1, fresh: 0 };
        // Each attempt at a flood costs as much as the whole budget.
        if run.failure(property).is_some() && property != crate::sim::FLOOD {
            shrinker.shrink();
        }
        let traced: Option<Run> = self.trace(&shrinker.best.plan).ok();
        // A system that is not deterministic may not fail twice.
        traced
            .filter(|traced| traced.failure(property).is_some() || run.failure(property).is_none())
            .unwrap_or(shrinker.best)
    }
}

struct Shrinker<'a> {
    system: &'a System,
    property: &'a str,
    best: Run,
    work: u64,
    /// The work at which the present stage ends.
    limit: u64,
    /// How many seeds to try each edit on.
    seeds: u64,
    /// The last fresh seed used.
    fresh: u64,
}

impl Shrinker<'_> {
    fn shrink(&mut self) {
        self.end_at_failure();
        if self.best.plan.ops.is_none() {
            self.stage(WORK_MAX / 2, 2, |it| {
                it.remove_steps() | it.shrink_cluster() | it.start_sooner() | it.steady_network()
            });
        }
        self.stage(WORK_MAX * 9 / 10, SEEDS_BY_ROUND.len(), |it| {
            it.script() | it.remove_ops() | it.remove_steps() | it.pin() | it.steady_network() | it.shrink_cluster()
        });
        self.stage(WORK_MAX, 1, |it| {
            it.simplify_steps()
                | it.close_gaps()
                | it.shorten_steps()
                | it.remove_ops()
                | it.remove_steps()
                | it.shrink_cluster()
        });
    }

    /// Repeats `round` until it has got nowhere with each of the first `efforts` numbers of seeds.
    fn stage(&mut self, limit: u64, efforts: usize, round: impl Fn(&mut Self) -> bool) {
        self.limit = limit;
        for seeds in SEEDS_BY_ROUND.into_iter().take(efforts) {
            self.seeds = seeds;
            while round(self) {}
        }
    }

    fn plan(&self) -> Plan {
        self.best.plan.clone()
    }

    fn is_stall(&self) -> bool {
        self.best.failure(self.property).is_some_and(|failure| failure.source == Source::Stall)
    }

    /// Runs a plan on its own seed, and keeps it if it fails alike with no more faults.
    fn attempt_once(&mut self, plan: &Plan) -> bool {
        if self.work >= self.limit {
            return false;
        }
        let Ok(run) = self.system.run(plan) else { return false };
        self.work += WORK_PER_RUN + run.counts.messages + run.counts.ops.total() + run.elapsed.as_millis() as u64 / 4;
        let better: bool = run.failure(self.property).is_some() && run.episodes.len() <= self.best.episodes.len();
        if better {
            self.best = run;
        }
        better
    }

    /// The same, on fresh seeds too, and ending the run as soon as it has failed.
    fn attempt(&mut self, mut plan: Plan) -> bool {
        if plan == self.best.plan {
            return false;
        }
        for _ in 0..self.seeds {
            if self.attempt_once(&plan) {
                self.end_at_failure();
                return true;
            }
            self.fresh += 1;
            plan.seed = self.fresh;
        }
        false
    }

    /// Delta debugging: removes runs of items from the list that `items` picks out, long runs first.
    fn remove<T>(&mut self, items: impl Fn(&mut Plan) -> &mut Vec<T>) -> bool {
        let mut progress: bool = false;
        let mut chunk: usize = items(&mut self.best.plan).len();
        while chunk > 0 && self.work < self.limit {
            let mut start: usize = 0;
            while start < items(&mut self.best.plan).len() && self.work < self.limit {
                let mut plan: Plan = self.plan();
                let list: &mut Vec<T> = items(&mut plan);
                list.drain(start..(start + chunk).min(list.len()));
                match self.attempt(plan) {
                    true => progress = true,
                    false => start += chunk,
                }
            }
            chunk = if chunk == 1 { 0 } else { chunk.div_ceil(2).min(items(&mut self.best.plan).len()) };
        }
        progress
    }
}
