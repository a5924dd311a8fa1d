//! The bank neither makes nor loses money. Live balances need not add up, since participants commit one by one.

use std::collections::BTreeMap;

use faultline_harness::checkers::History;
use faultline_harness::checkers::commit::Decision;
use faultline_harness::workload::Key;
use faultline_harness::{Address, Invariant, View};

use super::{claim, managers};
use crate::common::{Table, ensure};
use crate::paxos_commit::bank::{BankOp, OPENING_BALANCE};
use crate::paxos_commit::messages::Fact;
use crate::paxos_commit::operation::Op;
use crate::paxos_commit::server::Server;
use crate::paxos_commit::terms::{Rm, TxnId, Vote};

/// No commit overdraws an account.
pub(super) struct NoNegativeBalance;

impl Invariant for NoNegativeBalance {
    type Node = Server;

    fn on_fact(&mut self, _: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Balance(rm, account, balance) = fact {
            ensure!(*balance >= 0, "{rm} overdraws account {account}, which now holds {balance}.");
        }
        Ok(())
    }
}

/// Every audit that commits has read the opening total, even if its client never hears.
pub(super) struct AuditsAddUp {
    total: i64,
    /// What each audit has read at each participant.
    sums: Table<TxnId, BTreeMap<Rm, i64>>,
}

impl AuditsAddUp {
    pub fn new(total: i64) -> Self {
        Self { total, sums: Table::default() }
    }
}

impl Invariant for AuditsAddUp {
    type Node = Server;

    fn on_fact(&mut self, _: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Voted { rm, txn, op: Op::Bank(BankOp::Audit {}), val: Vote::Prepared(balances) } = fact {
            self.sums.entry(txn.id).or_default().insert(*rm, balances.iter().map(|(_, balance)| balance).sum());
        }
        if let Some((id, Decision::Commit)) = claim(fact)
            && let Some(sums) = self.sums.get(&id)
        {
            let (read, total): (i64, i64) = (sums.values().sum(), self.total);
            ensure!(
                read == total,
                "The audit {id} commits having read {read} in all, {sums:?}, but the bank holds {total}."
            );
        }
        Ok(())
    }
}

/// In the end each account holds its opening balance, changed once by each transfer that committed.
#[derive(Default)]
pub(super) struct FinalBalances {
    /// Every transaction that was voted on, and whether it has committed.
    ops: Table<TxnId, (BankOp, bool)>,
    changes: BTreeMap<Key, i64>,
}

impl Invariant for FinalBalances {
    type Node = Server;

    fn on_fact(&mut self, _: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Voted { txn, op: Op::Bank(op), .. } = fact {
            self.ops.entry(txn.id).or_insert((*op, false));
        }
        if let Some((id, Decision::Commit)) = claim(fact)
            && let Some((op, committed @ false)) = self.ops.get_mut(&id)
        {
            *committed = true;
            op.changes().for_each(|(account, change)| *self.changes.entry(account).or_default() += change);
        }
        Ok(())
    }

    fn at_end(&mut self, view: &View<'_, Server>, _: &History) -> Result<(), String> {
        for manager in managers(view) {
            for (account, balance) in &manager.store.accounts.balances {
                let due: i64 = OPENING_BALANCE + self.changes.get(account).copied().unwrap_or(0);
                ensure!(
                    *balance == due,
                    "Account {account} ends with {balance} at {}, but the committed transfers leave it {due}.",
                    manager.rm
                );
            }
        }
        Ok(())
    }
}
