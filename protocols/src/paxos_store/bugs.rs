//! The bugs that can be planted in PaxosStore.

use faultline_harness::Bug;

pub(super) const ACCEPT_BELOW_PROMISE: Bug = Bug::new(
    "accept-below-promise",
    "Consistency",
    "as in the spec, a proposer votes in its ballot even after promising a higher one",
);
pub(super) const IGNORE_EARLIER_VOTES: Bug = Bug::new(
    "ignore-earlier-votes",
    "Consistency",
    "a proposer votes for its own command whatever its quorum voted for",
);
pub(super) const VOTE_NOT_DURABLE: Bug =
    Bug::new("vote-not-durable", "monotonic", "the vote is left out of what is written to the disk");
pub(super) const PROMISE_NOT_DURABLE: Bug =
    Bug::new("promise-not-durable", "monotonic", "a promise is not written until a vote or a new slot is");
pub(super) const LOCAL_READ: Bug =
    Bug::new("local-read", "linearisability", "a read is answered from the node's own base, with no quorum");
pub(super) const NO_SEQ_CHECK: Bug =
    Bug::new("no-seq-check", "at-most-once", "a repeated command is proposed and applied like a new one");
pub(super) const HALF_QUORUM: Bug =
    Bug::new("half-quorum", "Consistency", "half of an even number of nodes is taken for a quorum");
pub(super) const BLANK_COMPACTION: Bug =
    Bug::new("blank-compaction", "monotonic", "compaction writes each key's slot and base, but a blank row");

pub(super) const ALL: [Bug; 8] = [
    ACCEPT_BELOW_PROMISE,
    IGNORE_EARLIER_VOTES,
    VOTE_NOT_DURABLE,
    PROMISE_NOT_DURABLE,
    LOCAL_READ,
    NO_SEQ_CHECK,
    HALF_QUORUM,
    BLANK_COMPACTION,
];
