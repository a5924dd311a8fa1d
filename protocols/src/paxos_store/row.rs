//! One node's part in one instance of Paxos: the spec's `State`.

use std::fmt;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{NodeId, Request};
use serde::{Deserialize, Serialize};

/// What an instance chooses: the spec's `Value`.
pub(super) type Command = Request<RegisterOp>;

/// Node `i` of `n` owns the ballots that equal `i` modulo `n`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Ballot(pub u64);

impl Ballot {
    /// The ballot that `owner` has in this round, counting from 0.
    pub fn in_round(round: u64, owner: NodeId, nodes: usize) -> Self {
        Self(round * nodes as u64 + u64::from(owner.0))
    }

    /// The lowest of `owner`'s ballots that is above `promise`.
    pub fn above(promise: Option<Self>, owner: NodeId, nodes: usize) -> Self {
        let round: u64 = promise.map_or(0, |it| it.0 / nodes as u64 + u64::from(it.owner(nodes) >= owner));
        Self::in_round(round, owner, nodes)
    }

    pub fn owner(self, nodes: usize) -> NodeId {
        NodeId((self.0 % nodes as u64) as u8)
    }
}

/// The spec's `maxVBal` and `maxVVal`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Vote {
    pub ballot: Ballot,
    pub command: Command,
}

/// A node's highest promise and latest vote. `None` is the spec's -1.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Row {
    /// The spec's `maxBal`.
    pub promise: Option<Ballot>,
    pub vote: Option<Vote>,
}

impl Row {
    /// The ballot of its vote.
    pub fn voted(&self) -> Option<Ballot> {
        self.vote.map(|vote| vote.ballot)
    }

    /// Whether `other` has a higher promise or a later vote.
    pub fn lags(&self, other: &Self) -> bool {
        self.promise < other.promise || self.voted() < other.voted()
    }

    /// Takes the higher promise and the later vote.
    pub fn merge(&mut self, other: &Self) {
        self.promise = self.promise.max(other.promise);
        if self.voted() < other.voted() {
            self.vote = other.vote;
        }
    }
}

impl fmt::Debug for Ballot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "b{}", self.0)
    }
}

impl fmt::Debug for Vote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({:?}) in {:?}", self.command, self.ballot)
    }
}

/// Short, as a trace has a whole matrix on a line: `b4 b2:c0#1` promised `b4`, and voted for `c0#1` in `b2`.
impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.promise {
            Some(promise) => promise.fmt(f)?,
            None => f.write_str("-")?,
        }
        self.vote.iter().try_for_each(|vote| write!(f, " {:?}:{}", vote.ballot, vote.command.id))
    }
}

/// In words, for stories and violations.
impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.promise {
            Some(promise) => write!(f, "a promise to {promise:?}")?,
            None => f.write_str("no promise")?,
        }
        match self.vote {
            Some(vote) => write!(f, " and a vote for {vote:?}"),
            None => f.write_str(" and no vote"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_ballot_is_the_lowest_owned_one_above_the_promise() {
        for nodes in 1..=7 {
            for owner in (0..nodes as u8).map(NodeId) {
                for promise in (0..20).map(|number| Some(Ballot(number))).chain([None]) {
                    let lowest = (0..).map(Ballot).find(|it| Some(*it) > promise && it.owner(nodes) == owner);
                    assert_eq!(Some(Ballot::above(promise, owner, nodes)), lowest);
                }
            }
        }
    }
}
