//! Runs a scenario's seeds on several threads.

use std::collections::{BTreeSet, VecDeque};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::guide::{Guide, LAG};
use super::pool::Pool;
use super::size::{Sizes, fit_plan, gave_up};
use super::wall_clock;
use super::watchdog::{Waited, Watchdog};
use crate::data::plan::{Plan, PlanError};
use crate::data::run::{Landmark, Run};
use crate::sim::{Place, Progress, Recording};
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
    guided: bool,
    mut each: impl FnMut(u64, Run) -> ControlFlow<()>,
) -> Result<(), PlanError> {
    let watchdog = &Watchdog::default();
    let sweep =
        Sweep { system, scenario, jobs, guided, watchdog, deadline: None, traced: 0, replayed: 0, steps: false };
    sweep.run(seeds, &mut Sizes::default(), |seed, run| (seed, run), |(seed, run)| each(seed, run)).map(drop)
}

pub(super) struct Sweep<'a> {
    pub system: &'a System,
    pub scenario: &'a Scenario,
    pub jobs: NonZeroUsize,
    /// Whether some seeds run a mutant of an earlier plan, in place of their own.
    pub guided: bool,
    pub watchdog: &'a Watchdog,
    pub deadline: Option<Instant>,
    /// How many runs, from the first, are traced.
    pub traced: usize,
    /// How many, from the first, will be run again. They are traced too, unless they are long.
    pub replayed: usize,
    /// Whether traces have the steps of the spec.
    pub steps: bool,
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

/// A run to make.
#[derive(Clone)]
struct Job {
    seed: u64,
    /// What a guided search runs in place of the seed's own plan.
    mutant: Option<Arc<Plan>>,
    /// The sizes that were known to be unfit when it was set.
    unfit: BTreeSet<usize>,
}

impl Job {
    fn plan(&self, system: &System, scenario: &Scenario) -> Result<Plan, PlanError> {
        self.mutant.as_deref().cloned().map_or_else(|| fit_plan(system, scenario, self.seed, &self.unfit), Ok)
    }
}

/// A run as the sweep gets it back.
struct Done<T> {
    reduced: T,
    nodes: usize,
    gave_up: bool,
    /// What a guided search can learn from it. Mutants of a run that failed would only find the same again.
    lesson: Option<(Plan, Vec<Landmark>)>,
}

impl<T> Done<T> {
    fn new(seed: u64, mut run: Run, reduce: impl Fn(u64, Run) -> T) -> Self {
        let landmarks = Some(std::mem::take(&mut run.landmarks)).filter(|it| !it.is_empty() && run.failures.is_empty());
        let lesson = landmarks.map(|landmarks| (run.plan.clone(), landmarks));
        Self { nodes: run.plan.nodes, gave_up: gave_up(&run), lesson, reduced: reduce(seed, run) }
    }
}

impl Sweep<'_> {
    /// Has each run reduced by `reduce` on the thread that made it, and hands the results to `each` in order of seed.
    /// It adds to `sizes` what it finds out about those.
    pub fn run<T: Send + 'static>(
        &self,
        seeds: impl Iterator<Item = u64>,
        sizes: &mut Sizes,
        reduce: impl Fn(u64, Run) -> T + Send + Sync + 'static,
        mut each: impl FnMut(T) -> ControlFlow<()>,
    ) -> Result<End, PlanError> {
        let Self { system, scenario, watchdog, steps, .. } = *self;
        let (mut pool, shared) = (Pool::new(self.jobs), Arc::new((system.clone(), scenario.clone(), reduce)));
        let is_late = || -> bool { self.deadline.is_some_and(|deadline| wall_clock() >= deadline) };
        let (mut seeds, mut pending) = (seeds.enumerate(), VecDeque::new());
        // Only random faults can be mutated.
        let covered = self.guided && scenario.is_random();
        let (mut guide, mut has_run) = (covered.then(Guide::default), false);
        let lead = if covered { LAG } else { self.jobs.get().saturating_mul(LEAD) };
        loop {
            for (position, seed) in seeds.by_ref().take(lead - pending.len()) {
                let mutant = guide.as_mut().map(|guide| guide.plan(system, scenario, seed)).transpose()?.flatten();
                let job = Job { seed, mutant: mutant.map(Arc::new), unfit: sizes.unfit() };
                let (is_traced, is_replayed) = (position < self.traced, position < self.replayed);
                let (shared, theirs) = (shared.clone(), job.clone());
                let work = move || {
                    let (system, scenario, reduce) = &*shared;
                    let plan = theirs.plan(system, scenario)?;
                    let traced = is_traced || (is_replayed && plan.duration <= REPLAY_TRACE_MAX);
                    system
                        .execute_in(&plan, Recording { traced, covered, steps, sends: false })
                        .map(|run| Done::new(seed, run, reduce))
                };
                pending.push_back((job, pool.submit(Progress::default(), work)?));
            }
            let Some((job, next)) = pending.pop_front() else { return Ok(End::Seeds) };
            let execute = |plan: Plan, hang: Option<Place>| -> Result<Option<Done<T>>, PlanError> {
                Ok(watchdog
                    .execute(system, &plan, Recording { steps, ..Recording::traced(true) }, hang)?
                    .map(|run| Done::new(job.seed, run, &shared.2)))
            };
            // However short the time, the first run is seen through.
            let mut done = match watchdog.wait(next, || has_run && is_late()) {
                Waited::Done(done) => Some(done?),
                Waited::Left => None,
                Waited::Hung(place) => {
                    if !system.is_sealed() {
                        pool.add_thread()?;
                    }
                    execute(job.plan(system, scenario)?, Some(place))?
                }
            };
            if let Some(Done { nodes, gave_up: true, .. }) = done {
                sizes.suspect(nodes, system, scenario, watchdog);
            }
            // A job that was set before its size proved unfit must come to the same as one that was set after.
            if done.as_ref().is_some_and(|done| sizes.unfit().contains(&done.nodes)) {
                done = execute(scenario.plan_at(system, job.seed, &[])?, None)?;
            }
            if let Some((guide, (plan, landmarks))) = guide.as_mut().zip(done.as_mut().and_then(|it| it.lesson.take()))
            {
                guide.learn(plan, &landmarks, job.mutant.is_none());
            }
            has_run = true;
            match done.map(|done| each(done.reduced)) {
                Some(ControlFlow::Break(())) => return Ok(End::Enough),
                Some(_) if pending.is_empty() => {}
                _ if watchdog.is_interrupted() => return Ok(End::Interrupt),
                _ if is_late() => return Ok(End::Deadline),
                _ => {}
            }
        }
    }
}
