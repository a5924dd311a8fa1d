//! What a campaign asks of the real machine. It decides how many runs there are, and never what happens in one.

use std::num::NonZeroUsize;
use std::thread;
use std::time::Instant;

/// The real time.
#[expect(clippy::disallowed_methods, reason = "no run depends on it")]
pub(crate) fn wall_clock() -> Instant {
    Instant::now()
}

/// How many threads to use: as many as were asked for, or else one for each core.
pub(crate) fn job_count(asked: Option<NonZeroUsize>) -> NonZeroUsize {
    asked.or_else(|| thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN)
}
