//! Runs a scenario's seeds on several threads.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::pool::Pool;
use super::wall_clock;
use super::watchdog::{Waited, Watchdog};
use crate::data::plan::PlanError;
use crate::data::run::Run;
use crate::sim::Progress;
use crate::system::System;
use crate::system::scenario::Scenario;

/// How many seeds each thread may be ahead of the earliest unfinished one.
const LEAD: usize = 16;
/// The longest run that is traced only to see whether it replays. A longer one's trace might not fit in memory.
const REPLAY_TRACE_MAX: Duration = Duration::from_secs(60);

/// Runs `seeds` and hands each run to `each` in their order, so that nothing it decides depends on `jobs`.
pub(crate) fn sweep(
    system: &System,
    scenario: &Scenario,
    seeds: impl Iterator<Item = u64>,
    jobs: NonZeroUsize,
    each: impl FnMut(Run) -> ControlFlow<()>,
) -> Result<(), PlanError> {
    let sweep =
        Sweep { system, scenario, jobs, watchdog: &Watchdog::default(), deadline: None, traced: 0, replayed: 0 };
    sweep.run(seeds, |run| run, each).map(drop)
}

pub(super) struct Sweep<'a> {
    pub system: &'a System,
    pub scenario: &'a Scenario,
    pub jobs: NonZeroUsize,
    pub watchdog: &'a Watchdog,
    pub deadline: Option<Instant>,
    /// How many runs, from the first, are traced.
    pub traced: usize,
    /// How many, from the first, will be run again. They are traced too, unless they are long.
    pub replayed: usize,
}

/// Why a sweep ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Seeds,
    /// Its caller had seen enough.
    Enough,
    Deadline,
    Interrupt,
}

impl Sweep<'_> {
    /// Has each run reduced by `reduce` on the thread that made it, and hands the results to `each` in order of seed.
    pub fn run<T: Send + 'static>(
        &self,
        seeds: impl Iterator<Item = u64>,
        reduce: impl Fn(Run) -> T + Send + Sync + 'static,
        mut each: impl FnMut(T) -> ControlFlow<()>,
    ) -> Result<End, PlanError> {
        let (mut pool, shared) = (Pool::new(self.jobs), Arc::new((self.system.clone(), self.scenario.clone(), reduce)));
        let is_late = || -> bool { self.deadline.is_some_and(|deadline| wall_clock() >= deadline) };
        let (mut seeds, mut pending) = (seeds.enumerate(), VecDeque::new());
        let mut has_run: bool = false;
        loop {
            for (position, seed) in seeds.by_ref().take(self.jobs.get().saturating_mul(LEAD) - pending.len()) {
                let (shared, is_traced, is_replayed) =
                    (shared.clone(), position < self.traced, position < self.replayed);
                let work = move || {
                    let (system, scenario, reduce) = &*shared;
                    let plan = scenario.plan(system, seed)?;
                    system.execute(&plan, is_traced || (is_replayed && plan.duration <= REPLAY_TRACE_MAX)).map(reduce)
                };
                pending.push_back((seed, pool.submit(Progress::default(), work)?));
            }
            let Some((seed, next)) = pending.pop_front() else { return Ok(End::Seeds) };
            // However short the time, the first run is seen through.
            let reduced: Option<T> = match self.watchdog.wait(next, || has_run && is_late()) {
                Waited::Done(reduced) => Some(reduced?),
                Waited::Left => None,
                Waited::Hung(place) => {
                    if !self.system.is_sealed() {
                        pool.add_thread()?;
                    }
                    let plan = self.scenario.plan(self.system, seed)?;
                    self.watchdog.execute(self.system, &plan, true, Some(place))?.map(&shared.2)
                }
            };
            has_run = true;
            match reduced.map(&mut each) {
                Some(ControlFlow::Break(())) => return Ok(End::Enough),
                Some(_) if pending.is_empty() => {}
                _ if self.watchdog.is_interrupted() => return Ok(End::Interrupt),
                _ if is_late() => return Ok(End::Deadline),
                _ => {}
            }
        }
    }
}
