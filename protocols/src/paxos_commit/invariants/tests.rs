//! Each invariant that facts alone can break, fed a sound run that ends in one bad fact.

use faultline_harness::checkers::commit::Decision;
use faultline_harness::{Invariant, NodeId};

use super::atomicity::{CommitNeedsPrepared, Consistent, Transitions};
use super::consensus::{BallotZeroReserved, Monotonic, OneChosenValue, OneValuePerBallot, PreparedOnlyIfVoted, TypeOk};
use super::money::{AuditsAddUp, NoNegativeBalance};
use crate::paxos_commit::bank::BankOp;
use crate::paxos_commit::messages::Fact;
use crate::paxos_commit::operation::Op;
use crate::paxos_commit::server::Server;
use crate::paxos_commit::terms::{AState, Ballot, Instance, Reason, Rm, RmState, Txn, TxnId, Vote};

const PREPARED: Vote = Vote::Prepared(Vec::new());
const ABORTED: Vote = Vote::Aborted(Reason::Missing);

fn ins(rm: u8) -> Instance {
    Instance { id: TxnId::default(), rm: Rm(rm) }
}

fn voted(rm: u8, val: Vote) -> Fact {
    let txn = Txn { id: TxnId::default(), participants: [Rm(0), Rm(1)].into_iter().collect() };
    Fact::Voted { rm: Rm(rm), txn, op: Op::Bank(BankOp::Audit {}), val }
}

fn announced(decision: Decision) -> Fact {
    Fact::Announced(TxnId::default(), decision)
}

fn proposed(bal: u64, val: Vote, by: Option<Rm>) -> Fact {
    Fact::Proposed { ins: ins(0), bal: Ballot(bal), val, by }
}

fn stored(mbal: u64, bal: u64, val: Vote) -> Fact {
    Fact::Stored(ins(0), AState { mbal: Ballot(mbal), accepted: Some((Ballot(bal), val)) })
}

/// What the invariant says of the last fact, having passed the rest. Each comes from the node given.
fn complaint_from(mut invariant: impl Invariant<Node = Server>, facts: &[(u8, &Fact)]) -> String {
    let ((node, last), sound) = facts.split_last().unwrap();
    for (node, fact) in sound {
        assert_eq!(invariant.on_fact(NodeId(*node).into(), fact), Ok(()), "{fact:?}");
    }
    invariant.on_fact(NodeId(*node).into(), last).unwrap_err()
}

fn complaint(invariant: impl Invariant<Node = Server>, facts: &[Fact]) -> String {
    complaint_from(invariant, &facts.iter().map(|fact| (0, fact)).collect::<Vec<_>>())
}

#[test]
fn a_split_outcome_is_inconsistent() {
    let facts =
        [announced(Decision::Commit), Fact::Moved(ins(0), RmState::Committed), Fact::Moved(ins(1), RmState::Aborted)];
    assert_eq!(complaint(Consistent::default(), &facts), "The outcome of c0#0 is commit at n0, but abort at rm1.");
}

#[test]
fn a_manager_may_not_skip_change_or_forget_a_state() {
    let [prepared, committed, aborted] =
        [RmState::Prepared, RmState::Committed, RmState::Aborted].map(|state| move || Fact::Moved(ins(0), state));
    let check = |facts: &[Fact]| complaint(Transitions::default(), facts);
    assert_eq!(check(&[committed()]), "rm0 goes from working to committed in c0#0.");
    assert_eq!(check(&[prepared(), prepared(), committed(), aborted()]), "rm0 goes from committed to aborted in c0#0.");
    assert_eq!(check(&[aborted(), prepared()]), "rm0 goes from aborted to prepared in c0#0.");
    let empty = Fact::ManagerStarted(Rm(0), Default::default());
    assert_eq!(check(&[prepared(), empty]), "rm0 had prepared c0#0, but restarts as working.");
}

#[test]
fn a_commit_needs_every_participant() {
    let check = |facts: &[Fact]| complaint(CommitNeedsPrepared::default(), facts);
    let facts = [voted(0, PREPARED), voted(1, ABORTED), announced(Decision::Commit)];
    assert_eq!(check(&facts), "n0 commits c0#0, which rm1 has not prepared.");
    assert_eq!(check(&facts[2..]), "n0 commits c0#0 before any vote.");
}

#[test]
fn a_ballot_carries_one_value() {
    let facts = [proposed(3, PREPARED, None), proposed(4, ABORTED, None), proposed(3, ABORTED, None)];
    assert!(complaint(OneValuePerBallot::default(), &facts).ends_with("as rm0's vote on c0#0 at ballot 3."));
}

#[test]
fn two_majorities_may_not_differ() {
    let (first, second) = (stored(0, 0, PREPARED), stored(4, 4, ABORTED));
    let facts = [(0, &first), (1, &first), (2, &second), (2, &second), (1, &second)];
    assert!(complaint_from(OneChosenValue::new(2), &facts).contains("prepared at ballot 0, then aborted"));
}

#[test]
fn a_leader_may_not_use_ballot_zero() {
    let facts = [proposed(0, PREPARED, Some(Rm(0))), proposed(3, PREPARED, None), proposed(0, ABORTED, None)];
    assert!(complaint(BallotZeroReserved, &facts).contains("which only rm0 may use"));
}

#[test]
fn a_leader_may_not_invent_prepared() {
    let facts = [voted(0, ABORTED), voted(1, PREPARED), proposed(3, ABORTED, None), proposed(4, PREPARED, None)];
    assert!(complaint(PreparedOnlyIfVoted::default(), &facts).contains("rm0 has not prepared"));
}

#[test]
fn an_acceptor_may_not_go_back() {
    let check = |last: Fact| complaint(Monotonic::default(), &[stored(0, 0, PREPARED), stored(4, 3, PREPARED), last]);
    assert!(check(stored(3, 3, PREPARED)).ends_with("now has (mbal 3, prepared at ballot 3)."));
    assert!(check(stored(4, 0, PREPARED)).ends_with("now has (mbal 4, prepared at ballot 0)."));
    assert!(check(Fact::AcceptorStarted(Default::default())).ends_with("restarts with (mbal 0, nothing accepted)."));
}

#[test]
fn a_vote_may_not_outrun_its_promise() {
    assert!(complaint(TypeOk, &[stored(3, 3, PREPARED), stored(3, 4, PREPARED)]).contains("above its promise"));
}

#[test]
fn an_overdraft_is_caught() {
    let facts = [Fact::Balance(Rm(0), 2, 0), Fact::Balance(Rm(0), 2, -1)];
    assert_eq!(complaint(NoNegativeBalance, &facts), "rm0 overdraws account 2, which now holds -1.");
}

#[test]
fn an_audit_must_add_up_once_it_commits() {
    let reads = |rm: u8, balance: i64| voted(rm, Vote::Prepared(vec![(rm.into(), balance)]));
    let facts = [reads(0, 70), reads(1, 100), announced(Decision::Commit)];
    assert!(complaint(AuditsAddUp::new(200), &facts).contains("having read 170 in all"));
}
