//! Each invariant passes a run of facts, then fires on the one that breaks it.

use std::rc::Rc;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{ClientId, Invariant, NodeId, RequestId};

use super::agreement::{Consistency, OneValuePerBallot, SameBase};
use super::commands::{AtMostOnce, Validity};
use super::rows::{CopiesLag, Monotonic, PromiseKept, VoteWithinPromise};
use crate::paxos_store::base::{Base, Slot};
use crate::paxos_store::messages::{Fact, Stored};
use crate::paxos_store::row::{Ballot, Command, Row, Vote};
use crate::paxos_store::server::Server;

fn slot(index: u64) -> Slot {
    Slot { key: 0, index }
}

fn write(value: u64) -> Command {
    Command { id: RequestId { client: ClientId::default(), seq: value }, op: RegisterOp::Write { key: 0, value } }
}

/// A vote is a ballot and the value to write.
fn row(promise: u64, vote: Option<(u64, u64)>) -> Row {
    let vote = vote.map(|(ballot, value)| Vote { ballot: Ballot(ballot), command: write(value) });
    Row { promise: Some(Ballot(promise)), vote }
}

fn stores(index: u64, row: Row) -> Fact {
    Fact::Stored(Stored { slot: slot(index), base: Rc::default(), row })
}

fn promises(ballot: u64) -> Fact {
    stores(0, row(ballot, None))
}

fn votes(ballot: u64, value: u64) -> Fact {
    stores(0, row(ballot, Some((ballot, value))))
}

/// The complaint about the last of these facts, each from the node numbered. The others must pass.
#[track_caller]
fn complaint<const N: usize>(mut invariant: impl Invariant<Node = Server>, facts: [(u8, Fact); N]) -> String {
    let mut results: Vec<_> = facts.iter().map(|(node, fact)| invariant.on_fact(NodeId(*node).into(), fact)).collect();
    let last = results.pop().unwrap();
    assert_eq!(results, vec![Ok(()); N - 1]);
    last.unwrap_err()
}

#[test]
fn consistency_counts_votes_that_were_later_replaced() {
    let facts = [(0, votes(0, 1)), (0, votes(3, 2)), (0, votes(3, 2)), (1, votes(0, 1)), (2, votes(3, 2))];
    assert_eq!(
        complaint(Consistency::new(2), facts),
        "Two values were chosen for slot k0/0: c0#1 write k0 1 at {n0, n1} in b0, then c0#2 write k0 2 at {n0, n2} in b3."
    );
}

#[test]
fn consistency_holds_learners_to_the_votes_of_one_ballot() {
    let learns = Fact::Learnt(slot(0), write(2));
    let facts = [(0, votes(0, 2)), (1, votes(1, 2)), (2, votes(2, 1)), (1, votes(2, 1)), (0, learns)];
    assert!(complaint(Consistency::new(2), facts).ends_with("then c0#2 write k0 2 at n0."));
}

#[test]
fn same_base_compares_nodes_in_one_slot() {
    let after = |index, value| {
        let mut base = Base::default();
        base.apply(write(value));
        Fact::Stored(Stored { slot: slot(index), base: base.into(), row: Row::default() })
    };
    let facts = [(0, after(1, 1)), (1, after(1, 1)), (1, after(2, 2)), (2, after(1, 2))];
    assert_eq!(
        complaint(SameBase::default(), facts),
        "n2 starts slot k0/1 from 2 after [c0#2], but n0 started it from 1 after [c0#1]."
    );
}

#[test]
fn a_ballot_has_one_value_which_its_owner_picks() {
    let second_value = [(1, votes(4, 1)), (0, votes(4, 1)), (1, votes(4, 2))];
    assert!(complaint(OneValuePerBallot::new(3), second_value).contains("already stands for (c0#1 write k0 1)"));
    assert!(complaint(OneValuePerBallot::new(3), [(0, votes(4, 1))]).contains("before the ballot's owner, n1"));
}

#[test]
fn validity_wants_a_command_that_was_submitted_for_the_key() {
    let submitted = || (0, Fact::Submitted(write(1)));
    let invented = [submitted(), (0, Fact::Learnt(slot(0), write(1))), (0, Fact::Learnt(slot(1), write(2)))];
    assert!(complaint(Validity::default(), invented).contains("no client submitted that for k0"));
    let misplaced = [submitted(), (0, Fact::Learnt(Slot::first(1), write(1)))];
    assert!(complaint(Validity::default(), misplaced).contains("no client submitted that for k1"));
}

#[test]
fn at_most_once_lets_every_node_apply_the_same_slot() {
    let applies = |index| Fact::Applied(slot(index), write(1));
    let facts = [(0, applies(0)), (1, applies(0)), (1, applies(1))];
    assert!(complaint(AtMostOnce::default(), facts).contains("already taken effect in slot k0/0"));
}

#[test]
fn a_vote_may_not_exceed_the_promise() {
    let facts = [(0, votes(1, 1)), (0, stores(0, row(1, Some((2, 1)))))];
    assert!(complaint(VoteWithinPromise, facts).contains("above its promise"));
}

#[test]
fn only_a_new_slot_may_lower_a_row() {
    let slot_falls = [(0, votes(2, 1)), (0, stores(1, Row::default())), (0, votes(2, 1))];
    assert_eq!(complaint(Monotonic::default(), slot_falls), "n0 goes back from slot k0/1 to slot k0/0.");
    let promise_falls = [(0, promises(2)), (1, promises(1)), (0, promises(1))];
    assert!(complaint(Monotonic::default(), promise_falls).ends_with("to a promise to b1 and no vote."));
    let vote_falls = [(0, votes(2, 1)), (0, promises(2))];
    assert!(complaint(Monotonic::default(), vote_falls).ends_with("to a promise to b2 and no vote."));
}

#[test]
fn a_forgotten_promise_still_binds() {
    let votes_then_promises = || (0, stores(0, row(4, Some((0, 1)))));
    let facts = [votes_then_promises(), votes_then_promises(), (0, votes(0, 1)), (0, votes(2, 2))];
    assert_eq!(
        complaint(PromiseKept::default(), facts),
        "n0 votes for (c0#2 write k0 2) in b2 of slot k0/0, having promised b4."
    );
}

#[test]
fn a_copy_may_neither_overtake_its_original_nor_be_left_ahead() {
    let copies = |promise| (1, Fact::Copied { slot: slot(0), owner: NodeId(0), row: row(promise, None) });
    let overtakes = [(0, promises(2)), (0, stores(1, Row::default())), copies(2), copies(3)];
    assert!(complaint(CopiesLag::default(), overtakes).starts_with("Peers have seen n0 with a promise to b3"));
    let left_ahead = [(0, promises(2)), copies(2), (0, promises(1))];
    assert!(complaint(CopiesLag::default(), left_ahead).ends_with("but it has a promise to b1 and no vote."));
}
