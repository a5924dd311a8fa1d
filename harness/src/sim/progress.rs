//! Signs of life from a simulation, by which another thread can tell a slow run from a hung one.
//!
//! A run that hangs or aborts takes its record with it. But runs repeat, so running the plan again and halting just
//! short of the same place gives the history that led up to that.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use faultline_nemesis::{Endpoint, time};
use serde::{Deserialize, Serialize};

use super::{ABORT, HANG, Time, World};

const CHECKING: u64 = u64::MAX;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Progress>>> = const { RefCell::new(None) };
}

/// How far a run has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Place {
    /// It has yet to begin its first tick.
    Start,
    /// It is in this tick, in the handler of the party at this position if there is one.
    Tick(Time, Option<usize>),
    /// Its history is being checked.
    Check,
}

/// Where an earlier attempt at a run was lost, and this one must not go.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Halt {
    pub place: Place,
    /// What ended its process, such as "overflowed its stack". None if it hung.
    pub death: Option<String>,
}

/// The numbers that a run keeps up to date. A sealed run has them in memory that it shares with its campaign.
#[derive(Debug, Default)]
#[repr(C)]
pub(crate) struct Signs {
    pub steps: AtomicU64,
    /// 0 before the first tick, then the time plus 1, and lastly [`CHECKING`].
    pub stage: AtomicU64,
    /// 0, or the position plus 1.
    pub actor: AtomicU64,
}

/// What the runs on one thread show of their progress. Only that thread writes to its signs.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    own: Signs,
    /// In place of its own.
    shared: Option<&'static Signs>,
    pub halt: Option<Halt>,
    /// Set once nobody is waiting for the run.
    abandoned: AtomicBool,
}

impl Progress {
    pub fn new(halt: Option<Halt>, shared: Option<&'static Signs>) -> Self {
        Self { halt, shared, ..Self::default() }
    }

    /// That of the runs on this thread.
    pub fn current() -> Arc<Self> {
        CURRENT.with_borrow(Clone::clone).unwrap_or_default()
    }

    /// Has the runs that `work` makes on this thread report here.
    pub fn during<T>(self: Arc<Self>, work: impl FnOnce() -> T) -> T {
        let outer: Option<Arc<Self>> = CURRENT.replace(Some(self));
        let result: T = work();
        CURRENT.set(outer);
        result
    }

    /// This thread's, for a run that is starting.
    pub(super) fn begin() -> Arc<Self> {
        let progress = Self::current();
        progress.enter(0);
        progress
    }

    #[inline]
    pub fn signs(&self) -> &Signs {
        self.shared.unwrap_or(&self.own)
    }

    /// Has the run end as soon as it can, with a result that means nothing.
    pub fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }

    #[inline]
    pub fn is_abandoned(&self) -> bool {
        self.abandoned.load(Relaxed)
    }

    /// A number that grows for as long as there is progress.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.signs().steps.load(Relaxed)
    }

    pub fn place(&self) -> Place {
        match self.signs().stage.load(Relaxed) {
            0 => Place::Start,
            CHECKING => Place::Check,
            stage => Place::Tick(stage - 1, (self.signs().actor.load(Relaxed) as usize).checked_sub(1)),
        }
    }

    #[inline]
    pub fn advance(&self) {
        self.signs().steps.store(self.steps() + 1, Relaxed);
    }

    #[inline]
    fn enter(&self, stage: u64) {
        self.signs().stage.store(stage, Relaxed);
        self.rest();
    }

    /// A handler begins.
    #[inline]
    pub(super) fn turn(&self, position: usize) {
        self.signs().actor.store(position as u64 + 1, Relaxed);
        self.advance();
    }

    /// No handler is running.
    #[inline]
    pub(super) fn rest(&self) {
        self.signs().actor.store(0, Relaxed);
        self.advance();
    }

    /// Begins the check of the history, or says why there must be none.
    pub(super) fn begin_check(&self) -> Result<(), String> {
        self.enter(CHECKING);
        match &self.halt {
            _ if self.is_abandoned() => Err("the run was abandoned".to_owned()),
            Some(Halt { place: Place::Check, death: Some(death) }) => Err(format!("the checker {death}")),
            Some(Halt { place: Place::Check | Place::Start, .. }) => Err("the checker never returned".to_owned()),
            _ => Ok(()),
        }
    }
}

impl World {
    /// Whether the run may begin.
    pub(super) fn may_start(&mut self) -> bool {
        if matches!(self.progress.halt, Some(Halt { place: Place::Start, .. })) {
            self.halt("The system's code", ", outside any handler", "");
        }
        !self.aborted
    }

    /// Whether the run may go into the present tick.
    #[inline]
    pub(super) fn may_tick(&mut self) -> bool {
        let now: Time = self.journal.now;
        self.progress.enter(now + 1);
        let Some(Halt { place: Place::Tick(at, actor), .. }) = self.progress.halt else {
            return !self.progress.is_abandoned();
        };
        if now >= at {
            let who: Option<Endpoint> = actor.and_then(|position| self.shape.endpoints().nth(position));
            let what: String =
                who.map_or("A task or a monitor".to_owned(), |who| format!("A handler of {}", self.shape.name(who)));
            self.halt(
                &what,
                &format!(" at {}", time::show(Duration::from_nanos(at))),
                ": it loops for ever, or blocks",
            );
        }
        now < at
    }

    /// Ends the run with the failure that an earlier attempt met.
    #[cold]
    fn halt(&mut self, what: &str, when: &str, why_it_hung: &str) {
        match self.progress.halt.as_ref().and_then(|halt| halt.death.clone()) {
            Some(death) => self.abort(ABORT, format!("{what} ended the process{when}: it {death}.")),
            None => self.abort(HANG, format!("{what} never returned{when}{why_it_hung}.")),
        }
    }
}
