//! Moves each host's tokio clock by hand, which is how hosts are paused and their clocks made to drift.
//!
//! Turmoil gives a host its turn by having it sleep for a tick, and runs its tasks meanwhile. With a tick of zero, what
//! happens depends on where the host's clock stands, since tokio rounds each deadline up to a whole millisecond:
//!
//! | The clock is | In its turn |
//! |---|---|
//! | On a millisecond that its timers have seen | The sleep is over at once, and no task runs |
//! | On a later one | The tasks that are ready get a turn, and then the timers fire |
//! | Just past one | Tasks run until all are idle, and the clock then moves on by a millisecond |
//!
//! A clock usually stands just past, and comes to a whole millisecond when the host may have to sit a turn out. Tokio
//! promises none of this, so each run [tries it](super::runtime) first.

use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::time::Instant;

use crate::sim::{Time, nanos};

const MILLISECOND: Time = 1_000_000;
/// A clock that drifts below this stays on whole milliseconds, or its host would sit out two turns for each that it got.
const CRAWL: f64 = -0.25;

/// How a host's time passes in one tick.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub drift: f64,
    pub paused: bool,
}

impl Pace {
    pub const TRUE: Self = Self { drift: 0.0, paused: false };
}

/// The clock of one life of one host. Its times count from the start of that life.
pub(super) struct HostClock {
    runtime: Handle,
    start: Instant,
    /// What it should read in the coming turn.
    due: Time,
    /// What tokio's clock will read as that turn begins, unless it is moved.
    reading: Time,
}

impl HostClock {
    /// That of the runtime that has been entered.
    pub fn current() -> Self {
        Self { runtime: Handle::current(), start: Instant::now(), due: 0, reading: 0 }
    }

    pub fn reads_as_expected(&self) -> bool {
        let _entered = self.runtime.enter();
        nanos(self.start.elapsed()) == self.reading
    }

    /// Readies the host for its next turn, which stands for a `tick` of true time.
    pub fn wind(&mut self, tick: Duration, Pace { drift, paused }: Pace) {
        let due = self.due - self.due % MILLISECOND;
        let whole = self.reading.next_multiple_of(MILLISECOND);
        let runs_until_idle = !paused && drift >= CRAWL && due + 1 >= self.reading;
        let reading = match paused {
            _ if runs_until_idle => due + 1,
            true => whole,
            false => whole.max(due),
        };
        if reading > self.reading {
            let _entered = self.runtime.enter();
            // It moves the clock when it is first polled, and the rest of it only yields.
            let advance = pin!(tokio::time::advance(Duration::from_nanos(reading - self.reading)));
            _ = advance.poll(&mut Context::from_waker(Waker::noop()));
        }
        self.reading = reading + if runs_until_idle { MILLISECOND } else { 0 };
        self.due += (nanos(tick) as f64 * (1.0 + drift)).round() as Time;
    }
}
