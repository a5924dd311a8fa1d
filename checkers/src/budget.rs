//! Limits on what a check may spend.

/// What a check may spend before it answers unknown.
#[derive(Clone, Debug)]
pub struct Budget {
    pub(crate) steps: u64,
}

impl Budget {
    /// At most `steps` steps of search for each key, on one thread and with no clock, so that the verdict replays.
    pub fn steps(steps: u64) -> Budget {
        Budget { steps }
    }
}
