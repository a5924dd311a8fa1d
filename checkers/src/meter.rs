//! Counts the work of a check against its budget.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use crate::{Budget, Progress};

/// Why a search stopped without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// It did all that this round allows; a later round may do more.
    Allowance,
    Memory,
    Steps,
    Time,
}

impl Stop {
    /// What ran out.
    pub fn resource(self) -> &'static str {
        match self {
            Stop::Time => "time",
            Stop::Memory => "memory",
            Stop::Steps | Stop::Allowance => "steps",
        }
    }
}

/// What the keys of one check share.
pub(crate) struct Account<'a> {
    budget: &'a Budget,
    deadline: Option<Instant>,
    keys: usize,
    keys_decided: AtomicUsize,
    steps: AtomicU64,
}

#[expect(clippy::disallowed_methods, reason = "only a budget with a time limit reads the clock")]
fn now() -> Instant {
    Instant::now()
}

impl<'a> Account<'a> {
    /// Starts the clock, if the budget has one.
    pub fn open(budget: &'a Budget) -> Account<'a> {
        let deadline: Option<Instant> = budget.time.and_then(|time| now().checked_add(time));
        Account { budget, deadline, keys: 1, keys_decided: AtomicUsize::new(0), steps: AtomicU64::new(0) }
    }

    /// A fresh count for `keys` keys, with the same deadline.
    pub fn for_keys(&self, keys: usize) -> Account<'a> {
        Account { keys, keys_decided: AtomicUsize::new(0), steps: AtomicU64::new(0), ..*self }
    }

    /// The same deadline, with another budget's steps and memory.
    pub fn under<'b>(&self, budget: &'b Budget) -> Account<'b> {
        let Account { deadline, keys, .. } = *self;
        Account { budget, deadline, keys, keys_decided: AtomicUsize::new(0), steps: AtomicU64::new(0) }
    }

    pub fn key_decided(&self) {
        self.keys_decided.fetch_add(1, Relaxed);
    }

    /// A meter for a key that has used `steps` so far, and is one of `sharers` being searched at once.
    pub fn meter(&self, steps: u64, sharers: usize) -> Meter<'_> {
        Meter { account: self, steps, reported: steps, next_audit: steps, memory: self.budget.memory / sharers }
    }
}

/// The work done on one key.
pub(crate) struct Meter<'a> {
    account: &'a Account<'a>,
    pub steps: u64,
    /// The bytes that the search may hold.
    pub memory: usize,
    reported: u64,
    next_audit: u64,
}

impl Meter<'_> {
    const STEPS_BETWEEN_AUDITS: u64 = 1 << 14;

    #[inline]
    pub fn charge(&mut self, steps: usize) -> Result<(), Stop> {
        self.steps += steps as u64;
        if self.steps < self.next_audit { Ok(()) } else { self.audit() }
    }

    #[cold]
    fn audit(&mut self) -> Result<(), Stop> {
        let Account { budget, deadline, keys, keys_decided, steps } = self.account;
        if self.steps > budget.steps {
            return Err(Stop::Steps);
        }
        if deadline.is_some_and(|deadline| now() >= deadline) {
            return Err(Stop::Time);
        }
        if let Some(report) = &budget.on_progress {
            let fresh: u64 = self.steps - std::mem::replace(&mut self.reported, self.steps);
            let steps: u64 = steps.fetch_add(fresh, Relaxed) + fresh;
            report(Progress { keys: *keys, keys_decided: keys_decided.load(Relaxed), steps });
        }
        self.next_audit = budget.steps.min(self.steps + Self::STEPS_BETWEEN_AUDITS);
        Ok(())
    }
}
