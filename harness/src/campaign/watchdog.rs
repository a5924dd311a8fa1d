//! Waits for work on other threads, and gives up on a thread that shows no sign of life.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use faultline_nemesis::Invalid;

use super::pool::{Pending, Pool};
use crate::data::plan::{Blame, Plan, PlanError};
use crate::data::run::Run;
use crate::sim::{Halt, Place, Progress, Recording};
use crate::system::System;

const POLL: Duration = Duration::from_millis(20);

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
    pub(super) fn wait<T>(&self, pending: Pending<T>, is_late: impl Fn() -> bool) -> Waited<T> {
        let Pending { progress, result } = &pending;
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

    /// The traced run of a plan, in which a hang is a failure like any other. None if interrupted.
    pub fn trace(&self, system: &System, plan: &Plan) -> Result<Option<Run>, PlanError> {
        self.execute(system, plan, Recording::traced(true), None)
    }

    /// The same, with any recording, for a plan that may be known to hang at some place.
    pub fn execute(
        &self,
        system: &System,
        plan: &Plan,
        recording: Recording,
        hang: Option<Place>,
    ) -> Result<Option<Run>, PlanError> {
        let halting = |place: Option<Place>| Progress::new(place.map(|place| Halt { place, death: None }), None);
        let (their_system, their_plan): (System, Plan) = (system.clone(), plan.clone());
        let work = move || their_system.execute_in(&their_plan, recording);
        match self.wait(Pool::new(NonZeroUsize::MIN).submit(halting(hang), work)?, || false) {
            Waited::Done(run) => run.map(Some),
            Waited::Left => Ok(None),
            Waited::Hung(_) if hang == Some(Place::Start) => {
                Err(Invalid::new("a run cannot begin, perhaps as it needs a lock that was held")).blame("system")
            }
            // It hangs somewhere else as well, so none of its code can be run.
            Waited::Hung(_) if hang.is_some() => self.execute(system, plan, recording, Some(Place::Start)),
            Waited::Hung(place) => self.execute(system, plan, recording, Some(place)),
        }
    }
}
