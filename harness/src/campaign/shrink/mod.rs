//! Makes a failing run as small as it can, by trying smaller plans for as long as the same property breaks.
//!
//! Faults go first, while operations are still drawn and targets are still symbolic, since a busy workload will find
//! the bug again under fewer faults. Then the operations become a script and are removed in turn. Randomness is keyed
//! so that an edit disturbs little else, and an edit that loses the failure all the same is tried on fresh seeds.

mod cluster;
mod edits;
mod runner;
mod shake;
mod timeline;

use std::time::Duration;

pub(crate) use runner::Effort;
use runner::Runner;

use crate::data::plan::Plan;
use crate::data::run::{Run, Source};
use crate::system::System;

/// How much simulation one shrink may do, in messages. Counting work rather than time keeps the result repeatable.
const WORK_MAX: u64 = 1_000_000;
/// Or this much for each second that it is given, if that is more.
const WORK_PER_SECOND: u64 = 100_000;
/// What setting up a run costs, in messages.
const WORK_PER_RUN: u64 = 60;
/// How many seeds each edit is tried on, in the first round and in those that follow one that got nowhere.
const SEEDS_BY_ROUND: [u64; 3] = [1, 4, 12];
/// How many are tried at once for an edit that would gain much, and so is likelier to lose the failure by chance.
const SEEDS_FOR_LEAPS: u64 = 4;
/// A rough pass cuts a list into no more pieces than this. It makes the runs of the fine passes short.
const ROUGH_PIECES: usize = 8;

impl System {
    /// The smallest run found, within a fixed amount of work, in which `property` is still broken. It is traced.
    pub fn shrink(&self, run: &Run, property: &str) -> Run {
        self.sealed(|system| {
            let best = shrink(system, run, property, None, &mut |_| {});
            with_trace(system.trace(&best.plan).ok(), best, property)
        })
    }
}

/// The smallest run found in which `property` is still broken, which may not be traced. After each run that it makes,
/// `watch` is shown the smallest so far.
pub(crate) fn shrink(
    system: &System,
    run: &Run,
    property: &str,
    effort: Option<Effort<'_>>,
    watch: &mut dyn FnMut(&Run),
) -> Run {
    let seconds = effort.as_ref().map_or(0, |effort| effort.time.as_secs());
    let work_max = WORK_MAX.max(WORK_PER_SECOND.saturating_mul(seconds));
    let (runner, best) = (Runner::new(system, effort), run.clone());
    let watch = &mut |run: &Run| watch(run);
    let mut shrinker =
        Shrinker { system, runner, watch, property, best, work: 0, work_max, tenths: 10, seeds: 1, fresh: 0 };
    // Each attempt at a flood costs as much as the whole budget.
    if run.failure(property).is_some() && property != crate::sim::FLOOD {
        shrinker.shrink();
    }
    shrinker.best
}

/// The `traced` form of a run, unless it has lost the failure: a system that is not deterministic may not fail twice.
pub(super) fn with_trace(traced: Option<Run>, run: Run, property: &str) -> Run {
    traced.filter(|traced| traced.failure(property).is_some() || run.failure(property).is_none()).unwrap_or(run)
}

struct Shrinker<'a> {
    system: &'a System,
    runner: Runner<'a>,
    watch: &'a mut dyn FnMut(&Run),
    property: &'a str,
    best: Run,
    work: u64,
    work_max: u64,
    /// The tenths of the work, or of the time, at which the present stage ends.
    tenths: u32,
    /// How many seeds to try each edit on.
    seeds: u64,
    /// The last fresh seed used.
    fresh: u64,
}

impl Shrinker<'_> {
    fn shrink(&mut self) {
        self.end_at_failure();
        if self.best.plan.ops.is_none() {
            (self.tenths, self.seeds) = (2, SEEDS_FOR_LEAPS);
            _ = self.remove_idle_steps() | self.keep_last_steps() | self.fewer_nodes();
            self.stage(5, 2, |it| it.remove_steps() | it.shrink_cluster() | it.start_sooner() | it.steady_network());
        }
        self.stage(7, 1, |it| it.script() | it.remove_ops_in(ROUGH_PIECES) | it.shrink_cluster() | it.start_sooner());
        self.stage(9, SEEDS_BY_ROUND.len(), |it| {
            it.script() | it.remove_ops() | it.remove_steps() | it.pin() | it.steady_network() | it.shrink_cluster()
        });
        let polish = |it: &mut Self| {
            it.simplify_steps()
                | it.restore_usual()
                | it.close_gaps()
                | it.shorten_steps()
                | it.remove_ops()
                | it.simplify_ops()
                | it.remove_steps()
                | it.shrink_cluster()
        };
        self.stage(10, 1, polish);
        // Whatever this gains has to be polished in turn, so it leaves a fifth of the budget for that.
        self.tenths = 8;
        if self.shake_out_steps() {
            while self.shake_out_steps() {}
            self.stage(10, 1, |it| it.steady_network() | polish(it));
        }
    }

    /// Repeats `round` until it has got nowhere with each of the first `efforts` numbers of seeds.
    fn stage(&mut self, tenths: u32, efforts: usize, round: impl Fn(&mut Self) -> bool) {
        self.tenths = tenths;
        for seeds in SEEDS_BY_ROUND.into_iter().take(efforts) {
            self.seeds = seeds;
            while round(self) {}
        }
    }

    fn is_spent(&self) -> bool {
        self.work >= self.limit() || self.runner.has_spent(self.tenths)
    }

    fn limit(&self) -> u64 {
        self.work_max / 10 * u64::from(self.tenths)
    }

    fn plan(&self) -> Plan {
        self.best.plan.clone()
    }

    fn is_stall(&self) -> bool {
        self.best.failure(self.property).is_some_and(|failure| failure.source == Source::Stall)
    }

    /// Runs plans until one fails alike with no more faults, which it keeps. Gives its label, and how many came before.
    fn first_better<L>(&mut self, plans: impl Iterator<Item = (L, Plan)>) -> (Option<L>, u64) {
        let (limit, mut missed) = (self.limit(), 0);
        if self.is_spent() {
            return (None, missed);
        }
        for (label, run) in self.runner.runs(plans, false, self.tenths) {
            if let Some(run) = run {
                self.work +=
                    WORK_PER_RUN + run.counts.messages + run.counts.ops.total() + run.elapsed.as_millis() as u64 / 4;
                let is_better = run.failure(self.property).is_some() && run.episodes.len() <= self.best.episodes.len();
                if is_better {
                    self.best = run;
                }
                (self.watch)(&self.best);
                if is_better {
                    return (Some(label), missed);
                }
            }
            missed += 1;
            if self.work >= limit {
                break;
            }
        }
        (None, missed)
    }

    /// Tries a plan on its own seed.
    fn attempt_once(&mut self, plan: &Plan) -> bool {
        self.first_better([((), plan.clone())].into_iter()).0.is_some()
    }

    /// Tries each plan in turn, on fresh seeds too, until one is kept. Gives its position, having ended its run as soon
    /// as that has failed.
    fn attempt_any(&mut self, plans: impl IntoIterator<Item = Plan>) -> Option<usize> {
        self.attempt_on(self.seeds, plans)
    }

    fn attempt_on(&mut self, seeds: u64, plans: impl IntoIterator<Item = Plan>) -> Option<usize> {
        let best = self.plan();
        let edits = plans.into_iter().enumerate().filter(|(_, plan)| *plan != best);
        let attempts = edits.flat_map(|edit| (0..seeds).map(move |attempt| (attempt, edit.clone())));
        let reseeded = attempts.zip(self.fresh..).map(|((attempt, (position, plan)), fresh)| {
            (position, Plan { seed: if attempt == 0 { plan.seed } else { fresh }, ..plan })
        });
        let (kept, missed) = self.first_better(reseeded);
        self.fresh += missed;
        kept.inspect(|_| self.end_at_failure())
    }

    fn attempt(&mut self, plan: Plan) -> bool {
        self.attempt_any([plan]).is_some()
    }

    /// Puts each item of a list in turn through its `simpler` forms, for as long as one of them is kept.
    fn replace_each<T: Clone>(
        &mut self,
        items: fn(&mut Plan) -> &mut Vec<T>,
        simpler: impl Fn(&T, &Plan) -> Vec<T>,
    ) -> bool {
        let (mut progress, mut position) = (false, 0);
        while let Some(item) = items(&mut self.best.plan).get(position).cloned() {
            let whole = self.plan();
            let with = |item: T| {
                let mut plan = whole.clone();
                items(&mut plan)[position] = item;
                plan
            };
            match self.attempt_any(simpler(&item, &whole).into_iter().map(with)) {
                Some(_) => progress = true,
                None => position += 1,
            }
        }
        progress
    }

    /// Delta debugging: removes runs of items from the list that `items` picks out, long runs first, until there would
    /// be more than `pieces_max`. What is left is given `slack` more time in which to fail.
    fn remove<T>(&mut self, items: impl Fn(&mut Plan) -> &mut Vec<T>, slack: Duration, pieces_max: usize) -> bool {
        let mut progress: bool = false;
        let (mut chunk, mut start) = (items(&mut self.best.plan).len(), 0);
        while chunk > 0 && chunk.saturating_mul(pieces_max) >= items(&mut self.best.plan).len() && !self.is_spent() {
            let (length, whole) = (items(&mut self.best.plan).len(), self.plan());
            let without = |start: usize| {
                let mut plan = Plan { duration: whole.duration + slack, ..whole.clone() };
                items(&mut plan).drain(start..(start + chunk).min(length));
                plan
            };
            let seeds = self.seeds.max(SEEDS_FOR_LEAPS.min(chunk as u64));
            match self.attempt_on(seeds, (start..length).step_by(chunk).map(without)) {
                Some(position) => (progress, start) = (true, start + position * chunk),
                None => (chunk, start) = (if chunk == 1 { 0 } else { chunk.div_ceil(2).min(length) }, 0),
            }
        }
        progress
    }
}
