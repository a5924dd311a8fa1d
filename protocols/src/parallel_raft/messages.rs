//! What ParallelRaft-SE sends, stores and tells its invariants.

use std::fmt;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{NodeId, Request, RequestId};
use serde::{Deserialize, Serialize};

use super::machine::Machine;

/// Counts elections. Servers start in term 0, which has no leader.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Term(pub u32);

/// A position in the log, from 0.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Index(pub u64);

impl Index {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Command {
    /// Fills a hole, so that execution can pass it.
    NoOp,
    Client(Request<RegisterOp>),
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Entry {
    pub term: Term,
    pub command: Command,
    pub committed: bool,
}

/// What one log holds from some index on.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Suffix {
    /// Stands in for the entries that the log has dropped, if any of them are wanted.
    pub snapshot: Option<Box<Machine>>,
    pub entries: Vec<(Index, Entry)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    Request(Request<RegisterOp>),
    Reply {
        id: RequestId,
        value: Option<u64>,
    },
    /// The sender does not lead, or not yet.
    Redirect {
        id: RequestId,
        leader: Option<NodeId>,
    },
    /// The candidate has executed everything below `from`.
    RequestVote {
        term: Term,
        from: Index,
    },
    Vote {
        term: Term,
        log: Suffix,
    },
    Sync {
        term: Term,
        index: Index,
        entry: Entry,
    },
    Ack {
        term: Term,
        index: Index,
    },
    Commit {
        term: Term,
        index: Index,
    },
    /// A follower should by now have executed everything below `executed`.
    Heartbeat {
        term: Term,
        executed: Index,
    },
    /// Asks for the committed entries from `from` on.
    Fetch {
        term: Term,
        from: Index,
    },
    Repair {
        term: Term,
        log: Suffix,
    },
    /// Answers a message from an earlier term.
    Reject {
        term: Term,
    },
}

impl Message {
    /// The sender's term, if it passes between servers.
    pub fn term(&self) -> Option<Term> {
        match self {
            Self::Request(_) | Self::Reply { .. } | Self::Redirect { .. } => None,
            Self::RequestVote { term, .. }
            | Self::Vote { term, .. }
            | Self::Sync { term, .. }
            | Self::Ack { term, .. }
            | Self::Commit { term, .. }
            | Self::Heartbeat { term, .. }
            | Self::Fetch { term, .. }
            | Self::Repair { term, .. }
            | Self::Reject { term } => Some(*term),
        }
    }

    /// Whether only the leader of its term, or the leader candidate, sends it.
    pub fn is_from_leader(&self) -> bool {
        matches!(self, Self::Sync { .. } | Self::Commit { .. } | Self::Heartbeat { .. } | Self::Repair { .. })
    }
}

#[derive(Serialize, Deserialize)]
pub(super) enum Record {
    Term(Term),
    Entry(Index, Entry),
    /// Never synced for its own sake, since repair restores a flag that is lost.
    Committed(Index),
    /// Comes before any entry.
    Snapshot(Machine),
}

#[derive(Debug)]
pub(super) enum Fact {
    /// A client is about to send this.
    Submitted(Request<RegisterOp>),
    /// This term is on the server's disk.
    Term(Term),
    /// The server has won `term`, and holds these commands at the indices from `from` on.
    Elected { term: Term, from: Index, merged: Vec<Command> },
    /// The server is about to count towards a quorum for `entry` in `term`. Its log has `held` at that index, where an
    /// entry that has been executed and dropped counts as committed.
    Acknowledged { term: Term, index: Index, entry: Entry, held: Option<Entry> },
    /// The server has flagged this command as committed.
    Committed { index: Index, command: Command },
    /// The server has started, or taken another's snapshot, with everything below this index executed.
    Restored(Index),
    /// The server has executed this command, which had no effect unless `applied`.
    Executed { index: Index, command: Command, applied: bool },
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "t{}", self.0)
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "term {}", self.0)
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "i{}", self.0)
    }
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "index {}", self.0)
    }
}

impl fmt::Debug for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoOp => f.write_str("[no-op]"),
            Self::Client(request) => write!(f, "[{request:?}]"),
        }
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} of {}{}", self.command, self.term, if self.committed { ", committed" } else { "" })
    }
}
