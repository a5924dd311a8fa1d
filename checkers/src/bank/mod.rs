//! Banks: transfers move money between accounts, and audits read every balance.

mod ledger;
mod totals;

use ledger::Ledger;
pub use totals::BankTotals;

use crate::commit::{self, Decision, Reported, Transaction};
use crate::{Budget, CheckError, Checker, History, Linearisable, Operation, Outcome, Value, Verdict};

/// Checks a bank whose opening balances are known: the rules of [`BankTotals`], and then `strict-serialisability`.
///
/// That is, transfers and audits seem to happen one at a time, in an order that respects real time, and no transfer
/// overdraws its account. A `transfer` is invoked with `{from, to, amount}`. An `audit` (or `read`) returns a map from
/// account to balance, or a list of the balances of accounts 0, 1, ….
///
/// Where the history holds [servers' decisions](crate::commit), they settle the transfers that timed out: an aborted
/// one never happens, and a committed one has happened by the time of its first decision. This makes the check both
/// stricter and fast. Each transfer left unsettled can double the search.
#[derive(Clone, Debug)]
pub struct Bank {
    totals: BankTotals,
    ledger: Linearisable<Ledger>,
}

impl Bank {
    /// A bank that opens with these accounts and balances.
    pub fn new<A: Into<Value>>(balances: impl IntoIterator<Item = (A, i64)>) -> Bank {
        let ledger: Ledger = Ledger::new(balances.into_iter().map(|(account, balance)| (account.into(), balance)));
        Bank {
            totals: BankTotals::with_total(ledger.total()),
            ledger: Linearisable::new(ledger).named("strict-serialisability"),
        }
    }
}

impl Checker for Bank {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        if let invalid @ Verdict::Invalid(_) = self.totals.check(history, budget)? {
            return Ok(invalid);
        }
        let transactions: Vec<Transaction> = commit::transactions(history)?;
        let operations: Vec<Operation<'_>> =
            history.operations()?.into_iter().map(|operation| settle(operation, &transactions)).collect();
        self.ledger.check_operations(operations.iter().copied().map(Ok), budget)
    }

    fn properties(&self) -> Option<Vec<String>> {
        Some([self.totals.properties()?, self.ledger.properties()?].concat())
    }
}

/// Ends a timed-out transfer as the servers did. Keys are dropped, as they name transactions and not objects.
fn settle<'a>(operation: Operation<'a>, transactions: &[Transaction]) -> Operation<'a> {
    let decision: Option<Reported<Decision>> = commit::id_of(&operation)
        .filter(|_| operation.outcome == Outcome::Info && operation.f == "transfer")
        .and_then(|id| transactions.binary_search_by(|transaction| transaction.id.cmp(id)).ok())
        .and_then(|position| transactions[position].decision())
        .filter(|decision| decision.event > operation.invoked);
    let (outcome, completed): (Outcome<'a>, Option<usize>) = match decision {
        Some(Reported { what: Decision::Commit, event }) => (Outcome::Ok(operation.input), Some(event)),
        Some(Reported { what: Decision::Abort, event }) => (Outcome::Fail(None), Some(event)),
        None => (operation.outcome, operation.completed),
    };
    Operation { key: None, outcome, completed, ..operation }
}

/// An audit's accounts and what it found in each.
pub(crate) fn balances(audit: &Value) -> Result<Vec<(Value, &Value)>, String> {
    match audit {
        Value::Map(entries) => Ok(entries.iter().map(|(account, balance)| (account.as_name(), balance)).collect()),
        Value::List(items) => {
            Ok(items.iter().enumerate().map(|(account, balance)| (account.into(), balance)).collect())
        }
        _ => Err(format!("a bank's read returns a map or a list of balances, not {audit}")),
    }
}
