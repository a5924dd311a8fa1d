//! Each row moves as an acceptor's may, restarts included.

use faultline_harness::workload::Key;
use faultline_harness::{Address, Invariant, NodeId};

use super::stored;
use crate::common::{Table, ensure};
use crate::paxos_store::base::Slot;
use crate::paxos_store::messages::{Fact, Stored};
use crate::paxos_store::row::Row;
use crate::paxos_store::server::Server;

/// The spec's `maxVBal` is at most its `maxBal`.
pub(super) struct VoteWithinPromise;

impl Invariant for VoteWithinPromise {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Stored(Stored { slot, row, .. }) = fact {
            ensure!(row.voted() <= row.promise, "{from}'s vote is above its promise in slot {slot:?}: it has {row}.");
        }
        Ok(())
    }
}

/// A node's slot never falls, and within a slot nor does its promise or the ballot of its vote.
#[derive(Default)]
pub(super) struct Monotonic(Table<(NodeId, Key), (Slot, Row)>);

impl Invariant for Monotonic {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Some((node, Stored { slot, row, .. })) = stored(from, fact) else { return Ok(()) };
        if let Some((old_slot, old)) = self.0.insert((node, slot.key), (*slot, *row)) {
            ensure!(*slot >= old_slot, "{node} goes back from slot {old_slot:?} to slot {slot:?}.");
            ensure!(*slot > old_slot || !row.lags(&old), "In slot {slot:?}, {node} goes back from {old} to {row}.");
        }
        Ok(())
    }
}

/// No node votes below a promise that it made earlier, whether or not it remembers making it.
#[derive(Default)]
pub(super) struct PromiseKept(Table<(Slot, NodeId), Row>);

impl Invariant for PromiseKept {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Some((node, Stored { slot, row, .. })) = stored(from, fact) else { return Ok(()) };
        let past: &mut Row = self.0.entry((*slot, node)).or_default();
        if let (Some(vote), Some(promise)) = (row.vote.filter(|_| row.vote != past.vote), past.promise) {
            ensure!(vote.ballot >= promise, "{node} votes for {vote:?} of slot {slot:?}, having promised {promise:?}.");
        }
        *past = Row { promise: past.promise.max(row.promise), vote: row.vote };
        Ok(())
    }
}

/// A copy of a row is never ahead of its owner's row for that slot.
#[derive(Default)]
pub(super) struct CopiesLag(Table<(Slot, NodeId), Copies>);

#[derive(Default)]
struct Copies {
    original: Row,
    /// Every copy that peers have taken, merged.
    furthest: Row,
}

impl Invariant for CopiesLag {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let (slot, owner, row): (Slot, NodeId, &Row) = match (fact, from) {
            (Fact::Stored(Stored { slot, row, .. }), Address::Node(node)) => (*slot, node, row),
            (Fact::Copied { slot, owner, row }, _) => (*slot, *owner, row),
            _ => return Ok(()),
        };
        let Copies { original, furthest } = self.0.entry((slot, owner)).or_default();
        if from == owner.into() {
            *original = *row;
        } else {
            furthest.merge(row);
        }
        ensure!(
            !original.lags(furthest),
            "Peers have seen {owner} with {furthest} in slot {slot:?}, but it has {original}."
        );
        Ok(())
    }
}
