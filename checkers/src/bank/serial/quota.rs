//! A share of the budget, for one attempt that may be given up.

use crate::meter::{Meter, Stop};

/// A step here is a few nanoseconds: one look at an account or a transfer. A byte that is kept costs a step too, so
/// that a budget of steps also bounds the memory.
pub(super) struct Quota<'m, 'a> {
    pub meter: &'m mut Meter<'a>,
    limit: u64,
}

impl<'m, 'a> Quota<'m, 'a> {
    pub fn new(meter: &'m mut Meter<'a>, steps: u64) -> Self {
        Quota { limit: meter.steps.saturating_add(steps), meter }
    }

    #[inline]
    pub fn charge(&mut self, steps: usize) -> Result<(), Stop> {
        self.meter.charge(steps)?;
        if self.meter.steps > self.limit { Err(Stop::Allowance) } else { Ok(()) }
    }
}

/// Gives `None` for an attempt that used up its quota. The end of the whole budget is still an error.
pub(super) fn within_quota<T>(result: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match result {
        Err(Stop::Allowance) => Ok(None),
        result => result.map(Some),
    }
}
