//! Runs a scenario's seeds on several threads.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::wall_clock;
use super::watchdog::{self, Waited, Watchdog};
use crate::data::plan::PlanError;
use crate::data::run::Run;
use crate::sim::Progress;
use crate::system::System;
use crate::system::scenario::Scenario;

/// How many seeds each thread may be ahead of the earliest unfinished one.
const LEAD: usize = 16;

/// Runs `seeds` and hands each run to `each` in their order, so that nothing it decides depends on `jobs`.
pub(crate) fn sweep(
    system: &System,
    scenario: &Scenario,
    seeds: impl Iterator<Item = u64>,
    jobs: NonZeroUsize,
    each: impl FnMut(Run) -> ControlFlow<()>,
) -> Result<(), PlanError> {
    let sweep = Sweep { system, scenario, jobs, watchdog: &Watchdog::default(), deadline: None, traced: 0 };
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

struct Job<T> {
    seed: u64,
    traced: bool,
    progress: Arc<Progress>,
    done: Sender<Result<T, PlanError>>,
}

struct Pending<T> {
    seed: u64,
    progress: Arc<Progress>,
    result: Receiver<Result<T, PlanError>>,
}

type Queue<T> = Arc<Mutex<Receiver<Job<T>>>>;

impl Sweep<'_> {
    /// Has each run reduced by `reduce` on the thread that made it, and hands the results to `each` in order of seed.
    pub fn run<T: Send + 'static>(
        &self,
        seeds: impl Iterator<Item = u64>,
        reduce: impl Fn(Run) -> T + Clone + Send + 'static,
        mut each: impl FnMut(T) -> ControlFlow<()>,
    ) -> Result<End, PlanError> {
        let (assign, queue): (Sender<Job<T>>, Receiver<Job<T>>) = mpsc::channel();
        let queue: Queue<T> = Arc::new(Mutex::new(queue));
        let is_late = || -> bool { self.deadline.is_some_and(|deadline| wall_clock() >= deadline) };
        let (mut seeds, mut pending) = (seeds.enumerate(), VecDeque::<Pending<T>>::new());
        let mut has_run: bool = false;
        loop {
            for (position, seed) in seeds.by_ref().take(self.jobs.get().saturating_mul(LEAD) - pending.len()) {
                if position < self.jobs.get() {
                    self.add_worker(&queue, reduce.clone())?;
                }
                let (progress, (done, result)): (Arc<Progress>, _) = (Arc::default(), mpsc::channel());
                let job: Job<T> = Job { seed, traced: position < self.traced, progress: progress.clone(), done };
                assign.send(job).expect("the queue is held above");
                pending.push_back(Pending { seed, progress, result });
            }
            let Some(Pending { seed, progress, result }) = pending.pop_front() else { return Ok(End::Seeds) };
            // However short the time, the first run is seen through.
            let reduced: Option<T> = match self.watchdog.wait(&result, &progress, || has_run && is_late()) {
                Waited::Done(reduced) => Some(reduced?),
                Waited::Left => None,
                Waited::Hung(place) => {
                    self.add_worker(&queue, reduce.clone())?;
                    self.watchdog.trace_until(self.system, &self.scenario.plan(self.system, seed)?, place)?.map(&reduce)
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

    /// Starts a thread that takes jobs until one's result is not wanted.
    fn add_worker<T: Send + 'static>(
        &self,
        queue: &Queue<T>,
        reduce: impl Fn(Run) -> T + Send + 'static,
    ) -> Result<(), PlanError> {
        let (system, scenario, queue) = (self.system.clone(), self.scenario.clone(), queue.clone());
        watchdog::spawn(move || {
            while let Some(Job { seed, traced, progress, done }) = queue.lock().ok().and_then(|queue| queue.recv().ok())
            {
                let execute = if traced { System::trace } else { System::run };
                let run = progress.during(|| scenario.plan(&system, seed).and_then(|plan| execute(&system, &plan)));
                if done.send(run.map(&reduce)).is_err() {
                    return;
                }
            }
        })
    }
}
