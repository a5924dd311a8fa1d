//! What std's `Instant` and `SystemTime` read in a sealed run: the clocks of whichever party's code is running.
//!
//! They are read while the world is borrowed, so it leaves its readings here beforehand.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use faultline_nemesis::Endpoint;

use super::World;

#[derive(Clone, Copy)]
pub(crate) enum StdClock {
    Monotonic,
    Wall,
}

/// Reads a clock of the async host that is running, if one is.
pub(super) type HostClocks = Box<dyn Fn(StdClock) -> Option<Duration>>;

/// One party's clocks, or the true ones.
#[derive(Clone, Copy, Default)]
struct Shown {
    whose: Option<Endpoint>,
    /// By clock.
    readings: [Duration; 2],
    were_read: [bool; 2],
}

thread_local! {
    /// None on any thread but a sealed run's.
    static SHOWN: Cell<Option<Shown>> = const { Cell::new(None) };
    static HOSTS: RefCell<Option<HostClocks>> = const { RefCell::new(None) };
}

/// Whether this is the thread of a sealed run.
#[inline]
pub(crate) fn is_sealed() -> bool {
    cfg!(sealed) && SHOWN.get().is_some()
}

/// Makes it so.
pub(crate) fn seal() {
    SHOWN.set(Some(Shown { readings: [Duration::ZERO, super::clock::EPOCH], ..Shown::default() }));
}

/// A clock's reading, if this is the thread of a sealed run.
pub(crate) fn read(clock: StdClock) -> Option<Duration> {
    let mut shown = SHOWN.get()?;
    // Tokio may itself ask std for the time meanwhile, and then finds this borrowed.
    let reading = HOSTS.with(|hosts| hosts.try_borrow_mut().ok()?.as_ref()?(clock));
    reading.or_else(|| {
        shown.were_read[clock as usize] = true;
        SHOWN.set(Some(shown));
        Some(shown.readings[clock as usize])
    })
}

pub(super) fn defer_to(hosts: HostClocks) {
    HOSTS.set(Some(hosts));
}

impl World {
    /// Has std's clocks read as those of `who`, or else true.
    #[inline]
    pub(super) fn show_clocks(&self, who: Option<Endpoint>) {
        if !is_sealed() {
            return;
        }
        // A wrong clock counts as having misled whoever read it.
        if let Some(Shown { whose: Some(last), were_read: [monotonic, wall], .. }) = SHOWN.get() {
            _ = (monotonic.then(|| self.monotonic(last)), wall.then(|| self.wall(last)));
        }
        let now = self.journal.elapsed();
        let own = |who| [self.peek_monotonic(who), self.status(who).clock.wall(self.journal.now)];
        let readings = who.map_or([now, super::clock::EPOCH + now], own);
        SHOWN.set(Some(Shown { whose: who, readings, were_read: [false; 2] }));
    }
}
