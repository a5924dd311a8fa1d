//! Banks: transfers move money between accounts, and audits read every balance.

mod attempts;
mod ledger;
mod method;
mod serial;
mod totals;

use attempts::Attempts;
use ledger::Ledger;
pub use totals::BankTotals;

use crate::{Budget, CheckError, Checker, History, Operation, Trust, Value, Verdict, Violation, commit};

/// Checks a bank whose opening balances are known: the rules of [`BankTotals`], and then `strict-serialisability`.
///
/// That is, transfers and audits seem to happen one at a time, in an order that respects real time, and no transfer
/// overdraws its account. A `transfer` is invoked with `{from, to, amount}`. An `audit` (or `read`) returns a map from
/// account to balance, or a list of the balances of accounts 0, 1, ….
///
/// Where the history holds [servers' decisions](crate::commit), they settle the transfers that timed out: an aborted
/// one never happens, and a committed one has happened by the time of its first decision. This makes the check
/// stricter. A transfer left unsettled may happen at any time after it began, or never.
///
/// Attempts that share a transaction's id are one transaction, which happens at most once, after the first began.
#[derive(Clone, Debug)]
pub struct Bank {
    ledger: Ledger,
    trust: Option<Trust>,
}

const SERIALISABILITY: &str = "strict-serialisability";

impl Bank {
    /// A bank that opens with these accounts and balances.
    pub fn new<A: Into<Value>>(balances: impl IntoIterator<Item = (A, i64)>) -> Bank {
        let balances = balances.into_iter().map(|(account, balance)| (account.into(), balance));
        Bank { ledger: Ledger::new(balances), trust: None }
    }

    /// Lets transfers overdraw their accounts.
    #[must_use]
    pub fn allow_negative_balances(mut self, allowed: bool) -> Bank {
        self.ledger.allows_overdrafts = allowed;
        self
    }

    /// As [`Linearisable::trusting`](crate::Linearisable::trusting), for transfers.
    #[must_use]
    pub fn trusting(self, trust: Option<Trust>) -> Bank {
        Bank { trust, ..self }
    }

    fn audit(&self, operations: &[Operation<'_>]) -> Result<Option<Violation>, CheckError> {
        let totals = BankTotals::with_total(self.ledger.total()).allow_negative_balances(self.ledger.allows_overdrafts);
        totals.violation(operations, Some(&self.ledger.accounts))
    }
}

impl Checker for Bank {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        let operations = history.operations()?;
        if let Some(violation) = self.audit(&operations)? {
            return Ok(Verdict::Invalid(violation));
        }
        let transactions = commit::gather(history, &operations)?;
        let attempts = Attempts::new(&operations, &transactions)?;
        let has_decisions = transactions.iter().any(|transaction| transaction.decision().is_some());
        Ok(match method::check(self, &attempts.merged(), has_decisions, budget)? {
            Verdict::Invalid(violation) => {
                let behind = attempts.events_behind(&violation.witness);
                Verdict::Invalid(violation.including(behind))
            }
            verdict => verdict,
        })
    }

    fn properties(&self) -> Option<Vec<String>> {
        Some([BankTotals::default().properties()?, vec![SERIALISABILITY.to_owned()]].concat())
    }
}

/// The rules of [`BankTotals`] alone, on a bank whose accounts are known.
pub(crate) struct Audited(pub Bank);

impl Checker for Audited {
    fn check(&self, history: &History, _: &Budget) -> Result<Verdict, CheckError> {
        Ok(self.0.audit(&history.operations()?)?.map_or(Verdict::Valid, Verdict::Invalid))
    }

    fn properties(&self) -> Option<Vec<String>> {
        BankTotals::default().properties()
    }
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
