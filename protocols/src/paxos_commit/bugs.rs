//! The bugs that can be planted in Paxos Commit.

use faultline_harness::Bug;

pub(super) const ABORT_ON_TIMEOUT: Bug =
    Bug::new("abort-on-timeout", "TCConsistent", "a prepared resource manager aborts when it tires of waiting");
pub(super) const RECOVERY_ABORTS: Bug =
    Bug::new("recovery-aborts", "one-chosen-value", "a recovering leader proposes aborted, whatever acceptors report");
pub(super) const COMMIT_ON_VOTES: Bug =
    Bug::new("commit-on-votes", "TCConsistent", "a leader commits on the votes, before a majority has stored them");
pub(super) const VOLATILE_ACCEPTOR: Bug =
    Bug::new("volatile-acceptor", "monotonic", "an acceptor keeps its promises and votes in memory only");
pub(super) const LATE_VOTE_ACCEPTED: Bug =
    Bug::new("late-vote-accepted", "monotonic", "an acceptor takes ballot 0 despite a promise of a higher one");
pub(super) const LOCKS_NOT_RESTORED: Bug = Bug::new(
    "locks-not-restored",
    "audits-add-up",
    "a resource manager restarts without the locks of what it prepared",
);
pub(super) const COMMIT_TWICE: Bug =
    Bug::new("commit-twice", "final-balances", "a resource manager applies a repeated Commit again");
pub(super) const ASKER_ONLY: Bug = Bug::new(
    "asker-only",
    "commit-needs-prepared",
    "a recovering leader takes the resource manager that asked for the only participant",
);

pub(super) const NO_READ_LOCKS: Bug =
    Bug::new("no-read-locks", ISOLATION, "a resource manager reads a list without taking its lock");

const ISOLATION: &str = "strict-serialisability";

/// A bug that the bank has too, as it shows among lists.
const fn in_lists(bug: Bug) -> Bug {
    Bug::new(bug.name, ISOLATION, bug.about)
}

pub(super) const OF_LISTS: [Bug; 6] = [
    NO_READ_LOCKS,
    in_lists(LOCKS_NOT_RESTORED),
    in_lists(COMMIT_TWICE),
    ABORT_ON_TIMEOUT,
    RECOVERY_ABORTS,
    ASKER_ONLY,
];

pub(super) const ALL: [Bug; 8] = [
    ABORT_ON_TIMEOUT,
    RECOVERY_ABORTS,
    COMMIT_ON_VOTES,
    VOLATILE_ACCEPTOR,
    LATE_VOTE_ACCEPTED,
    LOCKS_NOT_RESTORED,
    COMMIT_TWICE,
    ASKER_ONLY,
];
