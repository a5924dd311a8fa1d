//! What a leader has heard from the acceptors about one open transaction. A crash may lose all of it.

use std::collections::BTreeMap;

use faultline_harness::NodeId;

use super::messages::Ending;
use super::terms::{AState, Ballot, Readings, Rm, Txn, Vote};
use crate::common::NodeSet;

/// The phase 1b messages of one ballot.
#[derive(Default)]
pub(super) struct Promises {
    pub from: NodeSet,
    /// The vote accepted at the highest ballot among them.
    pub highest: Option<(Ballot, Vote)>,
}

#[derive(Default)]
struct Tally {
    /// None unless phase 1 is under way, so that a ballot has only one phase 2a.
    promises: Option<Promises>,
    /// Who has sent phase 2b, by ballot.
    accepts: BTreeMap<Ballot, NodeSet>,
    chosen: Option<Vote>,
}

pub(super) struct Progress {
    pub txn: Txn,
    /// The leader's latest ballot for it, or zero while it waits for the participants' own votes.
    pub ballot: Ballot,
    /// How many ballots the leader has run for it.
    pub attempts: u32,
    tallies: BTreeMap<Rm, Tally>,
    majority: usize,
}

impl Progress {
    pub fn new(txn: Txn, majority: usize) -> Self {
        let tallies: BTreeMap<Rm, Tally> = txn.participants.iter().map(|rm| (rm, Tally::default())).collect();
        Self { txn, ballot: Ballot::ZERO, attempts: 0, tallies, majority }
    }

    /// The participants whose instances are not known to have chosen.
    pub fn unsettled(&self) -> impl Iterator<Item = Rm> {
        self.tallies.iter().filter(|(_, tally)| tally.chosen.is_none()).map(|(rm, _)| *rm)
    }

    pub fn start_ballot(&mut self, ballot: Ballot) {
        (self.ballot, self.attempts) = (ballot, self.attempts + 1);
        self.tallies.values_mut().for_each(|tally| tally.promises = Some(Promises::default()));
    }

    /// Counts a phase 1b, and gives the promises if it completes a majority.
    pub fn promise(&mut self, rm: Rm, acceptor: NodeId, state: AState) -> Option<Promises> {
        let tally: &mut Tally = self.tallies.get_mut(&rm).filter(|tally| tally.chosen.is_none())?;
        let promises: &mut Promises = tally.promises.as_mut().filter(|_| state.mbal == self.ballot)?;
        promises.from = promises.from.with(acceptor);
        if state.bal() > promises.highest.as_ref().map(|(bal, _)| *bal) {
            promises.highest = state.accepted;
        }
        tally.promises.take_if(|promises| promises.from.len() >= self.majority)
    }

    /// Counts a phase 2b, and gives the acceptors if it completes a majority at its ballot.
    pub fn accept(&mut self, rm: Rm, acceptor: NodeId, bal: Ballot) -> Option<NodeSet> {
        let tally: &mut Tally = self.tallies.get_mut(&rm).filter(|tally| tally.chosen.is_none())?;
        let acceptors: &mut NodeSet = tally.accepts.entry(bal).or_default();
        *acceptors = acceptors.with(acceptor);
        (acceptors.len() >= self.majority).then_some(*acceptors)
    }

    pub fn settle(&mut self, rm: Rm, chosen: Vote) {
        self.tallies.entry(rm).and_modify(|tally| tally.chosen = Some(chosen));
    }

    /// Abort once any instance has chosen "aborted", and commit once all have chosen "prepared".
    pub fn ending(&self) -> Option<Ending> {
        let mut readings = Readings::new();
        for chosen in self.tallies.values().filter_map(|tally| tally.chosen.as_ref()) {
            match chosen {
                Vote::Prepared(read) => readings.extend(read),
                Vote::Aborted(reason) => return Some(Err(*reason)),
            }
        }
        self.unsettled().next().is_none().then_some(Ok(readings))
    }
}
