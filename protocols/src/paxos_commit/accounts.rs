//! One resource manager's accounts, and the locks on them.

use std::collections::{BTreeMap, BTreeSet};

use faultline_harness::workload::Key;

use super::bank::{BankOp, Layout, OPENING_BALANCE};
use super::terms::{Readings, Rm, TxnId};

/// A transfer locks its accounts for itself alone. An audit locks every account, and shares them with other audits.
#[derive(Default)]
pub(super) struct Locks {
    transfers: BTreeMap<Key, TxnId>,
    audits: BTreeSet<TxnId>,
}

impl Locks {
    pub fn holders(&self) -> impl Iterator<Item = TxnId> {
        self.transfers.values().chain(&self.audits).copied()
    }
}

pub(super) struct Accounts {
    pub balances: BTreeMap<Key, i64>,
    pub locks: Locks,
}

impl Accounts {
    pub fn opening(rm: Rm, layout: Layout) -> Self {
        let held = (0..layout.accounts).filter(|account| layout.holder(*account) == rm);
        Self { balances: held.map(|account| (account, OPENING_BALANCE)).collect(), locks: Locks::default() }
    }

    /// A transaction whose locks stand in the way of `op`.
    pub fn blocker(&self, op: BankOp) -> Option<TxnId> {
        let Locks { transfers, audits } = &self.locks;
        match op {
            BankOp::Audit {} => transfers.values().next().copied(),
            BankOp::Transfer { from, to, .. } => {
                transfers.get(&from).or(transfers.get(&to)).or(audits.first()).copied()
            }
        }
    }

    pub fn covers(&self, op: BankOp) -> bool {
        op.changes().all(|(account, change)| self.balances.get(&account).is_none_or(|balance| balance + change >= 0))
    }

    /// What `op` reads here.
    pub fn read(&self, op: BankOp) -> Readings {
        match op {
            BankOp::Audit {} => self.balances.iter().map(|(account, balance)| (*account, *balance)).collect(),
            BankOp::Transfer { .. } => Readings::new(),
        }
    }

    pub fn lock(&mut self, id: TxnId, op: BankOp) {
        self.locks.audits.extend(matches!(op, BankOp::Audit {}).then_some(id));
        let held = op.changes().filter(|(account, _)| self.balances.contains_key(account));
        self.locks.transfers.extend(held.map(|(account, _)| (account, id)));
    }

    pub fn unlock(&mut self, id: TxnId) {
        self.locks.audits.remove(&id);
        self.locks.transfers.retain(|_, holder| *holder != id);
    }

    pub fn apply(&mut self, op: BankOp) {
        for (account, change) in op.changes() {
            self.balances.entry(account).and_modify(|balance| *balance += change);
        }
    }
}
