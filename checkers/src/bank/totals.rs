//! Jepsen's rule for banks.

use super::balances;
use crate::value::Escaped;
use crate::{Budget, CheckError, Checker, History, Operation, Outcome, Value, Verdict, Violation};

/// Checks that every `read` (or `audit`) has the same total (`audit-total`) and no negative balance (`no-overdraft`).
///
/// By default the total is that of the first read.
#[derive(Clone, Copy, Debug, Default)]
pub struct BankTotals {
    total: Option<i128>,
}

impl BankTotals {
    /// Expects every read to add up to `total`.
    pub fn with_total(total: i128) -> BankTotals {
        BankTotals { total: Some(total) }
    }
}

impl Checker for BankTotals {
    fn check(&self, history: &History, _: &Budget) -> Result<Verdict, CheckError> {
        let mut audits: Vec<Audit<'_>> = Vec::new();
        for operation in history.operations()? {
            match (operation.f, operation.outcome, operation.completed) {
                ("read" | "audit", Outcome::Ok(value), Some(completed)) => {
                    audits
                        .push(Audit::new(operation, value, completed).map_err(|why| CheckError::new(completed, why))?);
                }
                ("read" | "audit" | "transfer", ..) => {}
                _ => return Err(CheckError::new(operation.invoked, operation.unknown_to("a bank"))),
            }
        }
        audits.sort_by_key(|audit| audit.completed);
        Ok(audits.iter().try_for_each(|audit| audit.check(self.total, &audits[0])).into())
    }

    fn properties(&self) -> Option<Vec<String>> {
        Some(vec!["audit-total".to_owned(), "no-overdraft".to_owned()])
    }
}

struct Audit<'a> {
    operation: Operation<'a>,
    value: &'a Value,
    completed: usize,
    total: i128,
    /// An account whose balance is negative, or nil.
    flaw: Option<(Value, Option<i64>)>,
}

impl<'a> Audit<'a> {
    fn new(operation: Operation<'a>, value: &'a Value, completed: usize) -> Result<Audit<'a>, String> {
        let mut audit: Audit<'a> = Audit { operation, value, completed, total: 0, flaw: None };
        for (account, found) in balances(value)? {
            let balance: Option<i64> = found.as_int();
            if balance.is_none() && !found.is_nil() {
                return Err(format!("the balance of account {account} must be a whole number, not {found}"));
            }
            audit.total += i128::from(balance.unwrap_or(0));
            if balance.is_none_or(i64::is_negative) {
                audit.flaw.get_or_insert((account, balance));
            }
        }
        Ok(audit)
    }

    fn check(&self, total: Option<i128>, first: &Audit<'_>) -> Result<(), Violation> {
        let expected: i128 = total.unwrap_or(first.total);
        let mut others: Vec<usize> = vec![self.operation.invoked];
        let (property, flaw): (&str, String) = match &self.flaw {
            Some((account, None)) => ("audit-total", format!("in which account {account} has no balance")),
            _ if self.total != expected => {
                let source: &str = if total.is_some() { "the bank holds" } else { "the first read found" };
                others.extend([first.operation.invoked, first.completed].into_iter().filter(|_| total.is_none()));
                ("audit-total", format!("a total of {}, but {source} {expected}", self.total))
            }
            Some((account, Some(_))) => ("no-overdraft", format!("in which account {account} is overdrawn")),
            None => return Ok(()),
        };
        let Operation { process, f, .. } = self.operation;
        let summary: String = format!("Process {process}'s {} returned {}, {flaw}.", Escaped(f), self.value.brief());
        Err(Violation::new(property, summary).blaming(self.completed, others))
    }
}
