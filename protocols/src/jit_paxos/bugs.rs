//! The bugs that can be planted in Just-In-Time Paxos.

use faultline_harness::Bug;

pub(super) const MAJORITY_FAST_PATH: Bug =
    Bug::new("majority-fast-path", "commits-survive", "as in the spec, the fast path commits on a bare majority");
pub(super) const MERGE_SYNCED_ONLY: Bug =
    Bug::new("merge-synced-only", "commits-survive", "a new primary keeps only the synced prefix of the votes");
pub(super) const START_VIEW_TWICE: Bug =
    Bug::new("start-view-twice", "synced-stable", "a backup installs a repeated StartView for the view that it is in");
pub(super) const PRIMARY_READ: Bug =
    Bug::new("primary-read", "linearisability", "as in the spec, a read returns on the primary's reply alone");
pub(super) const EARLY_FAIL: Bug =
    Bug::new("early-fail", "linearisability", "a client reports failure on the primary's abort, before it commits");
pub(super) const LAZY_FLUSH: Bug =
    Bug::new("lazy-flush", "synced-stable", "the log is flushed on a timer, after the replies have left");
pub(super) const NO_DUPLICATE_CHECK: Bug =
    Bug::new("no-duplicate-check", "requests-in-order", "a request that the log already holds is taken for a new one");
pub(super) const MERGE_ANY_VIEW: Bug =
    Bug::new("merge-any-view", "commits-survive", "a new primary trusts the longest synced log, however old its view");

pub(super) const ALL: [Bug; 8] = [
    MAJORITY_FAST_PATH,
    MERGE_SYNCED_ONLY,
    START_VIEW_TWICE,
    PRIMARY_READ,
    EARLY_FAIL,
    LAZY_FLUSH,
    NO_DUPLICATE_CHECK,
    MERGE_ANY_VIEW,
];
