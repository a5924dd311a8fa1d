//! What a transaction does. The protocol carries it without looking inside.

use std::fmt;

use faultline_harness::workload::{Key, ListStep, Txn, TxnStep};
use serde::{Deserialize, Serialize};

use super::bank::{BankOp, Layout};
use super::terms::Participants;

pub(super) type ListTxn = Txn<ListStep>;

#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Encoded", into = "Encoded")]
pub(super) enum Op {
    Bank(BankOp),
    Lists(ListTxn),
}

/// The bank's operations have no tag of their own, since a run's digest covers the bytes of its messages and saved runs
/// must keep theirs.
#[derive(Serialize, Deserialize)]
enum Encoded {
    Audit,
    Transfer(Key, Key, u32),
    Lists(ListTxn),
}

impl Op {
    pub fn participants(&self, layout: Layout) -> Participants {
        match self {
            Self::Bank(op) => layout.participants(*op),
            Self::Lists(txn) => txn.steps.iter().map(|step| layout.holder(step.key())).collect(),
        }
    }
}

impl From<Encoded> for Op {
    fn from(encoded: Encoded) -> Self {
        match encoded {
            Encoded::Audit => Self::Bank(BankOp::Audit {}),
            Encoded::Transfer(from, to, amount) => Self::Bank(BankOp::Transfer { from, to, amount }),
            Encoded::Lists(txn) => Self::Lists(txn),
        }
    }
}

impl From<Op> for Encoded {
    fn from(op: Op) -> Self {
        match op {
            Op::Bank(BankOp::Audit {}) => Self::Audit,
            Op::Bank(BankOp::Transfer { from, to, amount }) => Self::Transfer(from, to, amount),
            Op::Lists(txn) => Self::Lists(txn),
        }
    }
}

impl fmt::Debug for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bank(op) => op.fmt(f),
            Self::Lists(txn) => txn.fmt(f),
        }
    }
}
