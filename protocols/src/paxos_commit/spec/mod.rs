//! The TLA+ spec, and the steps of it that servers report. Each transaction has a trace of its own.

use faultline_harness::spec::{Set, Spec, Step};
use serde::Serialize;

use super::messages::{Ending, Entry};
use super::terms::{AState, Ballot, Instance, Rm, RmState, Txn, TxnId, Vote};

pub(super) fn spec() -> Spec {
    Spec::new(include_str!("PaxosCommit.tla"), include_str!("PaxosCommitTrace.tla")).module(include_str!("TCommit.tla"))
}

fn of_txn(action: &str, id: TxnId) -> Step {
    Step::new(action).of(id.to_string())
}

fn of_instance(action: &str, Instance { id, rm }: Instance) -> Step {
    of_txn(action, id).arg("rm", rm.to_string())
}

pub(super) fn begin(txn: Txn) -> Step {
    let participants: Vec<_> = txn.participants.iter().map(|rm| rm.to_string()).collect();
    of_txn("Begin", txn.id).arg("participants", Set(participants))
}

/// The action that a resource manager's entry records.
pub(super) fn action_of(entry: &Entry) -> &'static str {
    match entry {
        Entry::Voted { val: Vote::Prepared(_), .. } => "RMPrepare",
        Entry::Voted { val: Vote::Aborted(_), .. } => "RMChooseToAbort",
        Entry::Committed(_) => "RMRcvCommitMsg",
        Entry::Aborted(_) => "RMRcvAbortMsg",
    }
}

pub(super) fn manager(action: &str, id: TxnId, rm: Rm, state: RmState) -> Step {
    of_instance(action, Instance { id, rm }).state(state.to_string())
}

pub(super) fn acceptor(action: &str, ins: Instance, state: &AState) -> Step {
    #[derive(Serialize)]
    struct State {
        mbal: Ballot,
        bal: i128,
        val: String,
    }
    let (bal, val) =
        state.accepted.as_ref().map_or((-1, "none".to_owned()), |(bal, val)| (bal.0.into(), val.to_string()));
    of_instance(action, ins).state(State { mbal: state.mbal, bal, val })
}

/// With the ballot and the vote that it is about to acknowledge.
pub(super) fn phase2b(ins: Instance, bal: Ballot, val: &Vote, state: &AState) -> Step {
    acceptor("Phase2b", ins, state).arg("bal", bal).arg("val", val.to_string())
}

pub(super) fn phase1a(ins: Instance, bal: Ballot) -> Step {
    of_instance("Phase1a", ins).arg("bal", bal)
}

pub(super) fn proposal(action: &str, ins: Instance, bal: Ballot, val: &Vote) -> Step {
    of_instance(action, ins).arg("bal", bal).arg("val", val.to_string())
}

pub(super) fn pc_decide(id: TxnId, ending: &Ending) -> Step {
    of_txn("PCDecide", id).arg("outcome", if ending.is_ok() { "Commit" } else { "Abort" })
}
