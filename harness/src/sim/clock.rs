//! One party's clocks.

use std::time::Duration;

use faultline_nemesis::FaultId;
use faultline_nemesis::time::Offset;

use super::{NEVER, Time};

/// What a true wall clock reads as a run begins, which leaves room for wrong ones to be behind.
pub(super) const EPOCH: Duration = Duration::from_secs(1000);

/// How one fault makes a clock wrong.
#[derive(Clone, Copy)]
pub(super) struct Skew {
    pub fault: FaultId,
    pub drift: f64,
    pub offset: Offset,
}

#[derive(Default)]
pub(super) struct Clock {
    /// A true time, since which the rate has not changed.
    since: Time,
    /// What the monotonic clock read then.
    reading: Time,
    /// The last applies.
    skews: Vec<Skew>,
}

impl Clock {
    #[inline]
    pub fn skew(&self) -> Option<&Skew> {
        self.skews.last()
    }

    #[inline]
    pub fn monotonic(&self, now: Time) -> Time {
        let passed: Time = now - self.since;
        self.reading + self.skew().map_or(passed, |skew| (passed as f64 * (1.0 + skew.drift)) as Time)
    }

    #[inline]
    pub fn wall(&self, now: Time) -> Duration {
        self.skew().map_or(Offset::default(), |skew| skew.offset).applied_to(EPOCH + Duration::from_nanos(now))
    }

    /// The true time at which the monotonic clock reaches `deadline`. It is after `now` unless it already has.
    #[inline]
    pub fn reaches(&self, deadline: Time, now: Time) -> Time {
        if deadline == NEVER {
            return NEVER;
        }
        let ahead: Time = deadline.saturating_sub(self.reading);
        let Some(skew) = self.skew() else { return self.since.saturating_add(ahead) };
        let estimate: Time = self.since.saturating_add((ahead as f64 / (1.0 + skew.drift)) as Time);
        if self.monotonic(now) >= deadline { estimate.min(now) } else { estimate.max(now + 1) }
    }

    /// Starts the monotonic clock afresh, as a reboot does.
    pub fn reset(&mut self, now: Time, reading: Time) {
        (self.since, self.reading) = (now, reading);
    }

    pub fn add(&mut self, now: Time, skew: Skew) {
        self.reset(now, self.monotonic(now));
        self.skews.push(skew);
    }

    /// Undoes a fault, and says whether it touched this clock.
    pub fn remove(&mut self, now: Time, fault: FaultId) -> bool {
        let touched: bool = self.skews.iter().any(|skew| skew.fault == fault);
        if touched {
            self.reset(now, self.monotonic(now));
            self.skews.retain(|skew| skew.fault != fault);
        }
        touched
    }
}
