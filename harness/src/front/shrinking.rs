//! Word of a failure whose story is slow to come, where there is no progress bar.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use crate::campaign::Size;

/// When the first line is due. The gaps then double.
const FIRST: Duration = Duration::from_secs(2);

/// Text for standard error, which is written shortly unless this is dropped first.
pub(super) struct Reminder {
    _cancel: Sender<()>,
}

impl Reminder {
    pub fn new(text: String) -> Self {
        let (_cancel, cancelled) = mpsc::channel();
        let remind = move || {
            if cancelled.recv_timeout(FIRST) == Err(RecvTimeoutError::Timeout) {
                drop(io::stderr().write_all(text.as_bytes()));
            }
        };
        drop(thread::Builder::new().spawn(remind));
        Self { _cancel }
    }
}

/// Spaces out the lines on a shrink.
#[derive(Default)]
pub(super) struct Bulletins {
    /// How long the shrink had taken when it was last heard from.
    elapsed: Duration,
}

impl Bulletins {
    /// A line on a shrink that has taken so long, if one is due.
    pub fn line(&mut self, elapsed: Duration, size: Size) -> Option<String> {
        let doublings = |time: Duration| (time.as_secs() / FIRST.as_secs()).checked_ilog2();
        let is_due = doublings(elapsed) > doublings(std::mem::replace(&mut self.elapsed, elapsed));
        is_due.then(|| format!("down to {size} after {}s", elapsed.as_secs()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_come_ever_more_seldom_and_start_again_with_the_next_shrink() {
        let mut bulletins = Bulletins::default();
        let is_due =
            |seconds: &u64| bulletins.line(Duration::from_secs(*seconds), Size { faults: 1, ops: 2 }).is_some();
        assert_eq!(Vec::from_iter((0..20).chain(0..3).filter(is_due)), [2, 4, 8, 16, 2]);
    }
}
