//! All that a resource manager holds. A run uses either the accounts or the lists.

use faultline_harness::Setup;

use super::accounts::{Accounts, Locks};
use super::bank::Layout;
use super::bugs;
use super::lists::Lists;
use super::operation::Op;
use super::terms::{Readings, Reason, Rm, TxnId};

pub(super) struct Store {
    pub accounts: Accounts,
    lists: Lists,
}

impl Store {
    pub fn opening(rm: Rm, setup: &Setup) -> Self {
        let (layout, locks_reads) = (Layout::of(setup), !setup.has_bug(bugs::NO_READ_LOCKS));
        Self { accounts: Accounts::opening(rm, layout), lists: Lists::empty(rm, layout, locks_reads) }
    }

    /// A transaction whose locks stand in the way of `op`, and the reason to give.
    pub fn blocker(&self, op: &Op) -> Option<(TxnId, Reason)> {
        match op {
            Op::Bank(op) => Some((self.accounts.blocker(*op)?, Reason::Locked)),
            Op::Lists(txn) => Some((self.lists.blocker(txn)?, Reason::ListLocked)),
        }
    }

    /// What `op` reads here, unless it would overdraw an account.
    pub fn read(&self, op: &Op) -> Option<Readings> {
        match op {
            Op::Bank(op) => self.accounts.covers(*op).then(|| self.accounts.read(*op)),
            Op::Lists(txn) => Some(self.lists.read(txn)),
        }
    }

    pub fn lock(&mut self, id: TxnId, op: &Op) {
        match op {
            Op::Bank(op) => self.accounts.lock(id, *op),
            Op::Lists(txn) => self.lists.lock(id, txn),
        }
    }

    pub fn apply(&mut self, op: &Op) {
        match op {
            Op::Bank(op) => self.accounts.apply(*op),
            Op::Lists(txn) => self.lists.apply(txn),
        }
    }

    pub fn unlock(&mut self, id: TxnId) {
        self.accounts.unlock(id);
        self.lists.locks.retain(|(holder, _)| *holder != id);
    }

    pub fn unlock_all(&mut self) {
        self.accounts.locks = Locks::default();
        self.lists.locks.clear();
    }

    pub fn lock_holders(&self) -> impl Iterator<Item = TxnId> {
        self.accounts.locks.holders().chain(self.lists.locks.iter().map(|(holder, _)| *holder))
    }
}
