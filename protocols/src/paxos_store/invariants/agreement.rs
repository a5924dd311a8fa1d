//! Nodes agree on ballots, on slots and on what the slots add up to.

use std::collections::hash_map::Entry;
use std::fmt;
use std::rc::Rc;

use faultline_harness::checkers::Chosen;
use faultline_harness::{Address, Invariant, NodeId};

use super::stored;
use crate::common::{NodeSet, Table, ensure};
use crate::paxos_store::base::{Base, Slot};
use crate::paxos_store::messages::{Fact, Stored};
use crate::paxos_store::row::{Ballot, Command, Row, Vote};
use crate::paxos_store::server::Server;

/// At most one command is chosen for a slot, counting every vote ever cast and all that any node has learnt.
pub(super) struct Consistency {
    majority: usize,
    voters: Table<(Slot, Vote), NodeSet>,
    chosen: Chosen<Slot, Command, Witness>,
}

enum Witness {
    Quorum(NodeSet, Ballot),
    Learner(Address),
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Quorum(voters, ballot) => write!(f, "{voters:?} in {ballot:?}"),
            Self::Learner(node) => node.fmt(f),
        }
    }
}

impl Consistency {
    pub fn new(majority: usize) -> Self {
        Self { majority, voters: Table::default(), chosen: Chosen::new("Consistency") }
    }
}

impl Invariant for Consistency {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let (slot, command, witness): (Slot, Command, Witness) = match (fact, from) {
            (Fact::Stored(Stored { slot, row: Row { vote: Some(vote), .. }, .. }), Address::Node(node)) => {
                let voters: &mut NodeSet = self.voters.entry((*slot, *vote)).or_default();
                *voters = voters.with(node);
                if voters.len() < self.majority {
                    return Ok(());
                }
                (*slot, vote.command, Witness::Quorum(*voters, vote.ballot))
            }
            (Fact::Learnt(slot, command), _) => (*slot, *command, Witness::Learner(from)),
            _ => return Ok(()),
        };
        self.chosen.record(slot, command, witness).map_err(|violation| violation.summary)
    }
}

/// Equal slots have equal bases.
#[derive(Default)]
pub(super) struct SameBase(Table<Slot, (NodeId, Rc<Base>)>);

impl Invariant for SameBase {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Some((node, Stored { slot, base, .. })) = stored(from, fact) else { return Ok(()) };
        let (first, known): &(NodeId, Rc<Base>) = self.0.entry(*slot).or_insert_with(|| (node, base.clone()));
        ensure!(known == base, "{node} starts slot {slot:?} from {base:?}, but {first} started it from {known:?}.");
        Ok(())
    }
}

/// All votes in a ballot are for one command, and its owner casts the first.
pub(super) struct OneValuePerBallot {
    nodes: usize,
    proposals: Table<(Slot, Ballot), Command>,
}

impl OneValuePerBallot {
    pub fn new(nodes: usize) -> Self {
        Self { nodes, proposals: Table::default() }
    }
}

impl Invariant for OneValuePerBallot {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Some((node, Stored { slot, row: Row { vote: Some(vote), .. }, .. })) = stored(from, fact) else {
            return Ok(());
        };
        match self.proposals.entry((*slot, vote.ballot)) {
            Entry::Vacant(entry) => {
                let owner: NodeId = vote.ballot.owner(self.nodes);
                ensure!(
                    node == owner,
                    "{node} votes for {vote:?} of slot {slot:?} before the ballot's owner, {owner}."
                );
                entry.insert(vote.command);
            }
            Entry::Occupied(entry) => {
                let first: &Command = entry.get();
                ensure!(
                    *first == vote.command,
                    "{node} votes for {vote:?} of slot {slot:?}, but that ballot already stands for ({first:?})."
                );
            }
        }
        Ok(())
    }
}
