//! Waits for work on other threads, and gives up on a thread that shows no sign of life.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{io, thread};

use faultline_nemesis::Invalid;

use crate::data::plan::{Blame, Plan, PlanError};
use crate::data::run::Run;
use crate::sim::{Place, Progress};
use crate::system::System;

/// Users' code may recurse deeply in a debug build, and an overflow would end the whole process. Untouched pages cost
/// nothing.
const STACK_BYTES: usize = 64 << 20;
const POLL: Duration = Duration::from_millis(20);

/// Starts a thread for simulations. Nobody joins it, since it may hang.
pub(super) fn spawn(work: impl FnOnce() + Send + 'static) -> Result<(), PlanError> {
    let refused = |cause: io::Error| -> Invalid { Invalid::new(format!("cannot start a thread: {cause}")) };
    let builder: thread::Builder = thread::Builder::new().name("simulation".to_owned()).stack_size(STACK_BYTES);
    builder.spawn(work).map(drop).map_err(refused).blame("jobs")
}

/// How a wait ended.
pub(super) enum Waited<T> {
    Done(T),
    Hung(Place),
    /// The work was no longer wanted.
    Left,
}

/// When to stop waiting.
#[derive(Clone, Debug)]
pub(crate) struct Watchdog {
    /// How long one handler may take, on the wall clock.
    pub patience: Duration,
    /// Set when the user wants to stop.
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Watchdog {
    fn default() -> Self {
        Self { patience: Duration::from_secs(10), interrupt: Arc::default() }
    }
}

impl Watchdog {
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Relaxed)
    }

    /// Waits for a result. Once it `is_late`, work that is alive is left; work that is silent is still seen through,
    /// so that a hang cannot hide behind a deadline.
    pub(super) fn wait<T>(&self, result: &Receiver<T>, progress: &Progress, is_late: impl Fn() -> bool) -> Waited<T> {
        // Silence is counted in polls, not read from a clock, so that a suspended process accuses nobody on waking.
        let (mut silence, mut steps): (Duration, u64) = (Duration::ZERO, progress.steps());
        let mut was_late: bool = false;
        loop {
            match result.recv_timeout(POLL) {
                Ok(done) => return Waited::Done(done),
                Err(RecvTimeoutError::Disconnected) => panic!("a simulation thread panicked outside any run"),
                Err(RecvTimeoutError::Timeout) if self.is_interrupted() => return Waited::Left,
                Err(RecvTimeoutError::Timeout) => {}
            }
            let is_alive: bool = std::mem::replace(&mut steps, progress.steps()) != steps;
            if is_alive && was_late {
                return Waited::Left;
            }
            was_late = is_alive && is_late();
            // Work that has not begun is waiting for a thread, which is no fault of its own.
            silence = if is_alive || steps == 0 { Duration::ZERO } else { silence + POLL };
            if silence >= self.patience {
                return Waited::Hung(progress.place());
            }
        }
    }

    /// Does `work` on a thread of its own.
    pub(super) fn attend<T: Send + 'static>(
        &self,
        progress: Progress,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<Waited<T>, PlanError> {
        let (progress, (done, result)): (Arc<Progress>, _) = (Arc::new(progress), mpsc::channel());
        let theirs: Arc<Progress> = progress.clone();
        spawn(move || drop(done.send(theirs.during(work))))?;
        Ok(self.wait(&result, &progress, || false))
    }

    /// The traced run of a plan, in which a hang is a failure like any other. None if interrupted.
    pub fn trace(&self, system: &System, plan: &Plan) -> Result<Option<Run>, PlanError> {
        self.trace_with(system, plan, Progress::default())
    }

    /// The same for a plan that is known to hang at `place`.
    pub(super) fn trace_until(&self, system: &System, plan: &Plan, place: Place) -> Result<Option<Run>, PlanError> {
        self.trace_with(system, plan, Progress::halting_at(place))
    }

    fn trace_with(&self, system: &System, plan: &Plan, progress: Progress) -> Result<Option<Run>, PlanError> {
        let is_retry: bool = progress.is_halting();
        let (their_system, their_plan): (System, Plan) = (system.clone(), plan.clone());
        match self.attend(progress, move || their_system.trace(&their_plan))? {
            Waited::Done(run) => run.map(Some),
            Waited::Left => Ok(None),
            // It hangs somewhere else as well, so none of its code can be run.
            Waited::Hung(_) if is_retry => {
                Arc::new(Progress::halting_at(Place::Start)).during(|| system.trace(plan)).map(Some)
            }
            Waited::Hung(place) => self.trace_until(system, plan, place),
        }
    }
}
