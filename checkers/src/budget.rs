//! Limits on what a check may spend.

use std::fmt::{self, Debug, Formatter};
use std::sync::Arc;
use std::time::Duration;

/// What a check may spend before it answers unknown.
///
/// Until [`Budget::time`] is given no clock is read, and until [`Budget::threads`] is no thread is started. Without
/// those two, the same history and budget always get the same verdict.
#[derive(Clone)]
pub struct Budget {
    pub(crate) steps: u64,
    pub(crate) time: Option<Duration>,
    pub(crate) memory: usize,
    pub(crate) threads: usize,
    pub(crate) explains: bool,
    pub(crate) on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

/// How far a check has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of keys. A history without keys has one.
    pub keys: usize,
    /// How many of them have their verdict.
    pub keys_decided: usize,
    /// The steps of search so far, on all keys.
    pub steps: u64,
}

impl Budget {
    const DEFAULT_MEMORY: usize = 1 << 30;

    /// At most `steps` steps of search for each key, in 1 GiB of memory.
    ///
    /// An easy history takes a few steps for each operation, and a step some tens of nanoseconds.
    pub fn steps(steps: u64) -> Budget {
        Budget { steps, time: None, memory: Budget::DEFAULT_MEMORY, threads: 1, explains: true, on_progress: None }
    }

    /// Any number of steps for `time` on the wall clock, in 1 GiB of memory.
    pub fn time(time: Duration) -> Budget {
        Budget { time: Some(time), ..Budget::steps(u64::MAX) }
    }

    /// Lets the search hold about `bytes` bytes, on top of the history itself.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Budget {
        Budget { memory: bytes, ..self }
    }

    /// Checks up to `threads` keys at once. They share the memory equally.
    #[must_use]
    pub fn threads(self, threads: usize) -> Budget {
        Budget { threads: threads.max(1), ..self }
    }

    /// Spends nothing on explaining a search's violation, which then has only its property.
    #[must_use]
    pub fn without_witness(self) -> Budget {
        Budget { explains: false, ..self }
    }

    /// Calls `report` many times a second while the search runs, from any of its threads.
    #[must_use]
    pub fn on_progress(self, report: impl Fn(Progress) + Send + Sync + 'static) -> Budget {
        Budget { on_progress: Some(Arc::new(report)), ..self }
    }
}

impl Debug for Budget {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.debug_struct("Budget")
            .field("steps", &self.steps)
            .field("time", &self.time)
            .field("memory", &self.memory)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
