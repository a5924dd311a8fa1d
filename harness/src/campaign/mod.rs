//! Many runs: sweeping seeds, adding up what came of them, and saving the runs that matter.

mod saved;
mod summary;
mod sweep;

pub(crate) use saved::{Saved, save};
pub(crate) use summary::{FailedRun, Size, Summary};
pub(crate) use sweep::sweep;
