//! What Paxos Commit sends, stores and tells its invariants.

use std::rc::Rc;

use faultline_harness::checkers::commit::Decision;
use faultline_harness::workload::Key;
use faultline_harness::{NodeId, Request};
use serde::{Deserialize, Serialize};

use super::operation::Op;
use super::terms::{AState, Ballot, Instance, Readings, Reason, Rm, RmState, Txn, TxnId, Vote};
use crate::common::Table;

/// How a transaction ended: with what it read, or aborted.
pub(super) type Ending = Result<Readings, Reason>;

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    Request(Request<Op>),
    Reply {
        id: TxnId,
        ending: Ending,
    },
    Prepare {
        txn: Txn,
        op: Op,
    },
    /// A resource manager's phase 2a at ballot 0, which acceptors answer to `leader`.
    Vote {
        txn: Txn,
        val: Vote,
        leader: NodeId,
    },
    /// A prepared resource manager wants the outcome.
    Ask {
        txn: Txn,
    },
    Phase1a {
        ins: Instance,
        bal: Ballot,
    },
    Phase1b {
        ins: Instance,
        state: AState,
    },
    Phase2a {
        ins: Instance,
        bal: Ballot,
        val: Vote,
    },
    Phase2b {
        ins: Instance,
        bal: Ballot,
        val: Vote,
    },
    /// The acceptor has promised a higher ballot.
    Refused {
        ins: Instance,
        mbal: Ballot,
    },
    Commit {
        id: TxnId,
    },
    Abort {
        id: TxnId,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) enum Record {
    /// An acceptor's state. The latest of each instance counts.
    Acceptor(Instance, AState),
    /// The highest ballot that a leader has used.
    Leader(Ballot),
    Manager(Entry),
}

/// A step of a resource manager. Its data and locks follow from these.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Entry {
    Voted { txn: Txn, op: Op, val: Vote },
    Committed(TxnId),
    Aborted(TxnId),
}

#[derive(Debug)]
pub(super) enum Fact {
    /// This vote is on its resource manager's disk.
    Voted { rm: Rm, txn: Txn, op: Op, val: Vote },
    /// This state is on the resource manager's disk.
    Moved(Instance, RmState),
    /// A commit has left an account with this balance.
    Balance(Rm, Key, i64),
    /// All that a resource manager found on its disk as it started.
    ManagerStarted(Rm, Table<TxnId, RmState>),
    /// A phase 2a is about to go out, from this resource manager or else from a leader.
    Proposed { ins: Instance, bal: Ballot, val: Vote, by: Option<Rm> },
    /// This is on the acceptor's disk.
    Stored(Instance, AState),
    /// All that an acceptor found on its disk as it started.
    AcceptorStarted(Rc<Table<Instance, AState>>),
    /// A leader is about to announce this, or a client has been told it.
    Announced(TxnId, Decision),
}
