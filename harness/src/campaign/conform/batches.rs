//! Gathers traces into batches, and has a few TLCs work on those at once.
//!
//! Batches are made up, and their results taken, in an order that does not depend on how many jobs there are.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};

use faultline_nemesis::Invalid;

use super::{Conform, Conformity, Outcome};
use crate::data::run::{Run, What};
use crate::data::spec::Trace;
use crate::sim::HANG;

/// How many steps fill a batch. Starting TLC costs as much as several thousand, and parsing slows as a module grows.
const STEPS: usize = 50_000;

/// A run's traces, and as much of the run as a story needs.
pub(super) struct Recorded {
    seed: u64,
    run: Arc<Run>,
    traces: Vec<Trace>,
}

impl Recorded {
    pub fn new(seed: u64, mut run: Run) -> Self {
        let traces = Trace::all_of(&run);
        if let Some(trace) = &mut run.trace {
            trace.flights = Vec::new();
            trace.entries.retain(|entry| matches!(entry.what, What::Event(_) | What::Step(_)));
            trace.entries.shrink_to_fit();
        }
        Self { seed, run: Arc::new(run), traces }
    }

    pub fn has_hung(&self) -> bool {
        self.run.failure(HANG).is_some()
    }
}

#[derive(Default)]
struct Batch {
    traces: Vec<Trace>,
    /// By trace.
    runs: Vec<(u64, Arc<Run>)>,
    steps: usize,
}

type Checked = (Batch, Result<Vec<Outcome>, Invalid>);

pub(super) struct Batches<'a> {
    conform: &'a Conform<'a>,
    /// By size of cluster, which is a constant of the model.
    filling: BTreeMap<usize, Batch>,
    running: VecDeque<JoinHandle<Checked>>,
    is_abandoned: Arc<AtomicBool>,
    /// Whether a whole batch could not be judged, as the rest then seldom can.
    is_futile: bool,
    totals: Conformity,
    progress: &'a mut dyn FnMut(&Conformity),
}

impl<'a> Batches<'a> {
    pub fn new(conform: &'a Conform<'a>, scenario: &str, progress: &'a mut dyn FnMut(&Conformity)) -> Self {
        let (filling, running, is_abandoned) = Default::default();
        Self { conform, filling, running, is_abandoned, is_futile: false, totals: Conformity::of(scenario), progress }
    }

    /// Adds a run, and says whether more are wanted.
    pub fn add(&mut self, Recorded { seed, run, traces }: Recorded) -> Result<bool, Invalid> {
        for trace in traces {
            let batch = self.filling.entry(run.plan.nodes).or_default();
            // An empty trace counts too, or runs that report nothing would pile up.
            batch.steps += if trace.steps.is_empty() { STEPS / 100 } else { trace.steps.len() };
            batch.runs.push((seed, run.clone()));
            batch.traces.push(trace);
            if batch.steps >= STEPS {
                let full = std::mem::take(batch);
                self.start(full)?;
            }
        }
        Ok(!self.has_seen_enough())
    }

    /// The totals, once what is left has been checked. `is_whole` says that every run was added.
    pub fn finish(mut self, is_whole: bool) -> Result<Conformity, Invalid> {
        for batch in std::mem::take(&mut self.filling).into_values() {
            self.start(batch)?;
        }
        self.drain_to(0)?;
        let is_cut_short = !is_whole || self.has_seen_enough();
        Ok(Conformity { is_cut_short, ..std::mem::take(&mut self.totals) })
    }

    fn has_seen_enough(&self) -> bool {
        let has_failed_fast = self.conform.fail_fast && !self.totals.rejected.is_empty();
        has_failed_fast || self.is_futile || self.conform.watchdog.is_interrupted()
    }

    fn start(&mut self, batch: Batch) -> Result<(), Invalid> {
        self.drain_to(self.conform.jobs.get() - 1)?;
        if self.has_seen_enough() {
            return Ok(());
        }
        let (tlc, spec) = (self.conform.tlc.clone(), self.conform.spec.clone());
        let (watchdog, is_abandoned) = (self.conform.watchdog.clone(), self.is_abandoned.clone());
        let check = move || {
            let is_unwanted = || watchdog.is_interrupted() || is_abandoned.load(Relaxed);
            let outcomes = tlc.check_unless(&spec, &batch.traces, &is_unwanted);
            (batch, outcomes)
        };
        let thread = thread::Builder::new().name("tlc".to_owned()).spawn(check);
        self.running.push_back(thread.map_err(|cause| Invalid::new(format!("cannot start a thread: {cause}")))?);
        Ok(())
    }

    /// Takes the oldest results until only `most` batches are running.
    fn drain_to(&mut self, most: usize) -> Result<(), Invalid> {
        while self.running.len() > most
            && !self.has_seen_enough()
            && let Some(thread) = self.running.pop_front()
        {
            let (batch, outcomes) = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            let outcomes = outcomes?;
            self.is_futile = batch.steps >= STEPS && outcomes.iter().all(|it| matches!(it, Outcome::Unknown(_)));
            for (((seed, run), trace), outcome) in batch.runs.into_iter().zip(batch.traces).zip(outcomes) {
                self.totals.count(seed, run, trace, outcome);
            }
            (self.progress)(&self.totals);
        }
        Ok(())
    }
}

/// Leaves no JVM running, and none of their folders.
impl Drop for Batches<'_> {
    fn drop(&mut self) {
        self.is_abandoned.store(true, Relaxed);
        self.running.drain(..).for_each(|thread| drop(thread.join()));
    }
}
