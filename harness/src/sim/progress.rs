//! Signs of life from a simulation, by which another thread can tell a slow run from a hung one.
//!
//! A hung thread cannot be stopped, and its record is lost with it. But runs repeat, so running the plan again and
//! halting just short of the same place gives the history that led up to the hang.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use faultline_nemesis::{Endpoint, time};

use super::{HANG, Time, World};

const CHECKING: u64 = u64::MAX;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Progress>>> = const { RefCell::new(None) };
}

/// How far a run has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// It has yet to begin its first tick.
    Start,
    /// It is in this tick, in the handler of the party at this position if there is one.
    Tick(Time, Option<usize>),
    /// Its history is being checked.
    Check,
}

/// What the runs on one thread show of their progress. Only that thread writes to it.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    steps: AtomicU64,
    /// 0 before the first tick, then the time plus 1, and lastly [`CHECKING`].
    stage: AtomicU64,
    /// 0, or the position plus 1.
    actor: AtomicU64,
    /// Where an earlier attempt hung, and this one must not go.
    halt: Option<Place>,
}

impl Progress {
    pub fn halting_at(place: Place) -> Self {
        Self { halt: Some(place), ..Self::default() }
    }

    pub fn is_halting(&self) -> bool {
        self.halt.is_some()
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
        let progress: Arc<Self> = CURRENT.with_borrow(Clone::clone).unwrap_or_default();
        progress.enter(0);
        progress
    }

    /// A number that grows for as long as there is progress.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }

    pub fn place(&self) -> Place {
        match self.stage.load(Relaxed) {
            0 => Place::Start,
            CHECKING => Place::Check,
            stage => Place::Tick(stage - 1, (self.actor.load(Relaxed) as usize).checked_sub(1)),
        }
    }

    #[inline]
    pub fn advance(&self) {
        self.steps.store(self.steps() + 1, Relaxed);
    }

    #[inline]
    fn enter(&self, stage: u64) {
        self.stage.store(stage, Relaxed);
        self.rest();
    }

    /// A handler begins.
    #[inline]
    pub(super) fn turn(&self, position: usize) {
        self.actor.store(position as u64 + 1, Relaxed);
        self.advance();
    }

    /// No handler is running.
    #[inline]
    pub(super) fn rest(&self) {
        self.actor.store(0, Relaxed);
        self.advance();
    }

    /// Whether the history may be checked.
    pub(super) fn may_check(&self) -> bool {
        self.enter(CHECKING);
        !matches!(self.halt, Some(Place::Check | Place::Start))
    }
}

impl World {
    /// Whether the run may begin.
    pub(super) fn may_start(&mut self) -> bool {
        if self.progress.halt == Some(Place::Start) {
            self.abort(HANG, "The system's code never returned, outside any handler.".to_owned());
        }
        !self.aborted
    }

    /// Whether the run may go into the present tick.
    #[inline]
    pub(super) fn may_tick(&mut self) -> bool {
        let now: Time = self.journal.now;
        self.progress.enter(now + 1);
        let Some(Place::Tick(at, actor)) = self.progress.halt else { return true };
        if now >= at {
            let who: Option<Endpoint> = actor.and_then(|position| self.shape.endpoints().nth(position));
            let what: String =
                who.map_or("A task or a monitor".to_owned(), |who| format!("A handler of {}", self.shape.name(who)));
            let at: String = time::show(Duration::from_nanos(at));
            self.abort(HANG, format!("{what} never returned at {at}: it loops for ever, or blocks."));
        }
        now < at
    }
}
