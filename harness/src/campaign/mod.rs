//! Many runs: sweeping seeds, adding up what came of them, and shrinking and saving the runs that matter.
//!
//! [`Campaign::examine`] does all of that for one scenario. A [`Summary`] gathers several, or the shards of one sweep.

mod compare;
pub(crate) mod conform;
pub(crate) mod determinism;
mod examine;
mod finding;
mod guide;
mod histogram;
mod index;
mod judge;
mod junit;
mod machine;
mod measures;
mod merge;
mod pool;
mod remarks;
mod saved;
mod seeds;
mod shrink;
mod size;
mod summary;
mod sweep;
mod tally;
mod watchdog;

pub(crate) use compare::Comparison;
pub(crate) use examine::{Advance, Campaign, Findings};
pub(crate) use finding::{Finding, Sighting};
pub(crate) use index::index;
pub(crate) use junit::{TestCase, junit};
pub(crate) use machine::{job_count, wall_clock};
pub(crate) use merge::merge;
pub(crate) use remarks::NO_CALM;
pub(crate) use saved::{Saved, prepare_folder, write_atomically};
pub(crate) use seeds::{Selection, Shard};
pub(crate) use shrink::{Effort, shrink};
pub(crate) use summary::{FailedRun, Size, Summary};
pub(crate) use sweep::sweep;
pub(crate) use tally::{Cut, Tally};
pub(crate) use watchdog::Watchdog;
