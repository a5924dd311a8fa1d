//! The terms of the spec: resource managers, ballots, votes and an acceptor's state.

use std::fmt;

use faultline_harness::workload::Key;
use faultline_harness::{NodeId, RequestId, Setup};
use serde::{Deserialize, Serialize};

/// Each request is one transaction, so trying again after an abort takes a new id.
pub(super) type TxnId = RequestId;

/// What a transaction read: accounts with their balances, or lists with each of their elements in turn.
pub(super) type Readings = Vec<(Key, i64)>;

/// A resource manager, counted from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Rm(pub u8);

impl Rm {
    /// The manager that runs on a server, unless that is a replica.
    pub fn on(node: NodeId, setup: &Setup) -> Option<Self> {
        node.0.checked_sub(setup.extra(0).0).map(Self)
    }

    pub fn node(self, setup: &Setup) -> NodeId {
        setup.extra(self.0.into())
    }
}

/// A set of resource managers.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Participants(u32);

impl Participants {
    pub const MAX: u8 = u32::BITS as u8;

    pub fn contains(self, rm: Rm) -> bool {
        self.0 >> rm.0 & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = Rm> {
        (0..(u32::BITS - self.0.leading_zeros()) as u8).map(Rm).filter(move |rm| self.contains(*rm))
    }
}

impl FromIterator<Rm> for Participants {
    fn from_iter<I: IntoIterator<Item = Rm>>(managers: I) -> Self {
        Self(managers.into_iter().fold(0, |bits, rm| bits | 1 << rm.0))
    }
}

/// All that a leader needs to know in order to finish a transaction.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Txn {
    pub id: TxnId,
    pub participants: Participants,
}

/// The Paxos instance that decides one participant's vote on one transaction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Instance {
    pub id: TxnId,
    pub rm: Rm,
}

/// Ballot 0 belongs to an instance's resource manager. The rest are shared out among the leaders.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Ballot(pub u64);

impl Ballot {
    pub const ZERO: Self = Self(0);

    /// The ballot that `leader` owns in the round after this one's.
    pub fn next(self, leader: NodeId, leaders: usize) -> Self {
        let leaders: u64 = leaders as u64;
        Self((self.0 / leaders + 1) * leaders + u64::from(leader.0))
    }
}

/// Why a participant's vote is to abort.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Reason {
    Locked,
    Funds,
    /// A leader found no vote, and voted in the participant's place.
    Missing,
    ListLocked,
}

impl Reason {
    pub fn text(self) -> &'static str {
        match self {
            Self::Locked => "an account was locked",
            Self::ListLocked => "a list was locked",
            Self::Funds => "insufficient funds",
            Self::Missing => "a vote was missing",
        }
    }
}

/// The value that an instance chooses.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Vote {
    /// It carries what the participant read, so that any leader that decides can also answer.
    Prepared(Readings),
    Aborted(Reason),
}

impl Vote {
    pub fn is_prepared(&self) -> bool {
        matches!(self, Self::Prepared(_))
    }
}

/// The spec's `rmState`, for one transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RmState {
    Working,
    Prepared,
    Committed,
    Aborted,
}

/// The spec's `aState`, for one instance at one acceptor.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct AState {
    pub mbal: Ballot,
    /// The spec's `bal` and `val`, or none for its -1 and "none".
    pub accepted: Option<(Ballot, Vote)>,
}

impl AState {
    pub fn bal(&self) -> Option<Ballot> {
        self.accepted.as_ref().map(|(bal, _)| *bal)
    }
}

impl fmt::Display for Rm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rm{}", self.0)
    }
}

impl fmt::Debug for Rm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Txn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at ", self.id)?;
        f.debug_set().entries(self.participants.iter()).finish()
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.id, self.rm)
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}'s vote on {}", self.rm, self.id)
    }
}

impl fmt::Debug for Ballot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Ballot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ballot {}", self.0)
    }
}

impl fmt::Debug for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text())
    }
}

impl fmt::Display for Vote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_prepared() { "prepared" } else { "aborted" })
    }
}

impl fmt::Debug for Vote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Prepared(read) if read.is_empty() => write!(f, "{self}"),
            Self::Prepared(read) => write!(f, "{self} {read:?}"),
            Self::Aborted(reason) => write!(f, "{self} ({reason:?})"),
        }
    }
}

impl fmt::Display for RmState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Working => "working",
            Self::Prepared => "prepared",
            Self::Committed => "committed",
            Self::Aborted => "aborted",
        })
    }
}

impl fmt::Debug for AState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.accepted {
            Some((bal, val)) => write!(f, "(mbal {:?}, {val} at {bal})", self.mbal),
            None => write!(f, "(mbal {:?}, nothing accepted)", self.mbal),
        }
    }
}
