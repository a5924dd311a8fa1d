//! The bugs that can be planted in ParallelRaft-SE.

use faultline_harness::Bug;

pub(super) const COMMIT_ANY_TERM: Bug =
    Bug::new("commit-any-term", "committed-is-chosen", "a commit notice flags the entry at its index, of any term");
pub(super) const MERGE_FIRST_SEEN: Bug =
    Bug::new("merge-first-seen", "leader-completeness", "the merge keeps the first entry it sees, not the latest");
pub(super) const MERGE_KEEPS_TERM: Bug =
    Bug::new("merge-keeps-term", "no-stale-store", "merged entries keep their old terms");
pub(super) const VOLATILE_TERM: Bug = Bug::new(
    "volatile-term",
    "terms-never-fall",
    "the term is never written, so a restart takes it from the log's entries",
);
pub(super) const SKIP_HOLES: Bug = Bug::new("skip-holes", "no-gaps", "execution skips to the next committed entry");
pub(super) const LOCAL_READ: Bug =
    Bug::new("local-read", "linearisability", "a leader answers reads from its own state, without the log");
pub(super) const NO_SEQ_CHECK: Bug =
    Bug::new("no-seq-check", "at-most-once", "a request that has been executed is executed again");
pub(super) const SECOND_VOTE: Bug =
    Bug::new("second-vote", "one-leader-per-term", "a server votes in its present term as well as in a greater one");
pub(super) const REPLY_BY_INDEX: Bug = Bug::new(
    "reply-by-index",
    "linearisability",
    "a client is answered by whatever is executed at its request's index",
);
pub(super) const NO_OWN_VOTE: Bug =
    Bug::new("no-own-vote", "liveness", "as in the spec, a candidate does not count its own vote");
pub(super) const PHANTOM_FILL: Bug =
    Bug::new("phantom-fill", "validity", "as in the spec, the merge fills a hole with an arbitrary command");
pub(super) const STALE_ACK: Bug =
    Bug::new("stale-ack", "committed-is-chosen", "a leader counts an acknowledgement from an earlier term of its own");
pub(super) const STUCK_RETRY: Bug =
    Bug::new("stuck-retry", "liveness", "a leader takes a request that it proposed in an earlier term to be in hand");

pub(super) const ALL: [Bug; 13] = [
    COMMIT_ANY_TERM,
    MERGE_FIRST_SEEN,
    MERGE_KEEPS_TERM,
    VOLATILE_TERM,
    SKIP_HOLES,
    LOCAL_READ,
    NO_SEQ_CHECK,
    SECOND_VOTE,
    REPLY_BY_INDEX,
    NO_OWN_VOTE,
    PHANTOM_FILL,
    STALE_ACK,
    STUCK_RETRY,
];
