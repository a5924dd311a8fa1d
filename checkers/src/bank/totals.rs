//! Jepsen's rules for banks.

use std::collections::BTreeSet;

use super::balances;
use crate::value::Escaped;
use crate::{Budget, CheckError, Checker, History, Operation, Outcome, Value, Verdict, Violation};

const ACCOUNTS: &str = "known-accounts";
const TOTAL: &str = "audit-total";
const OVERDRAFT: &str = "no-overdraft";

/// Checks that every `read` (or `audit`) has the same total (`audit-total`) and no negative balance (`no-overdraft`).
///
/// By default the total is that of the first read. Money may be only in accounts that the first read or a transfer
/// names (`known-accounts`).
#[derive(Clone, Copy, Debug, Default)]
pub struct BankTotals {
    total: Option<i128>,
    allows_negative_balances: bool,
}

impl BankTotals {
    /// Expects every read to add up to `total`.
    pub fn with_total(total: i128) -> BankTotals {
        BankTotals { total: Some(total), ..BankTotals::default() }
    }

    /// Lets accounts be overdrawn, as Jepsen's `:negative-balances?` does.
    #[must_use]
    pub fn allow_negative_balances(self, allowed: bool) -> BankTotals {
        BankTotals { allows_negative_balances: allowed, ..self }
    }

    /// The earliest violation. If `accounts` are given, in order, there are no others.
    pub(super) fn violation(
        &self,
        operations: &[Operation<'_>],
        accounts: Option<&[Value]>,
    ) -> Result<Option<Violation>, CheckError> {
        let mut audits = Vec::new();
        for operation in operations {
            match (operation.f, operation.outcome, operation.completed) {
                ("read" | "audit", Outcome::Ok(value), Some(completed)) => {
                    let audit = Audit::new(operation, value, completed, accounts);
                    audits.push(audit.map_err(|why| CheckError::new(completed, why))?);
                }
                ("read" | "audit" | "transfer", ..) => {}
                _ => return Err(CheckError::new(operation.invoked, operation.unknown_to("a bank"))),
            }
        }
        audits.sort_by_key(|audit| audit.completed);
        let by_audit = audits.iter().find_map(|audit| self.judge(audit, &audits[0]));
        let by_account = match accounts {
            Some(accounts) => stray_transfer(operations, accounts),
            None => stray_money(operations, &audits),
        };
        Ok(by_audit.into_iter().chain(by_account).min_by_key(|violation| violation.culprit))
    }

    fn judge(&self, audit: &Audit<'_>, first: &Audit<'_>) -> Option<Violation> {
        let expected = self.total.unwrap_or(first.total);
        if let Some(account) = &audit.unknown {
            Some(audit.violation(ACCOUNTS, format!("but the bank has no account {account}")))
        } else if let Some(account) = &audit.nil {
            Some(audit.violation(TOTAL, format!("in which account {account} has no balance")))
        } else if audit.total != expected {
            let source = if self.total.is_some() { "the bank holds" } else { "the first read found" };
            let violation = audit.violation(TOTAL, format!("a total of {}, but {source} {expected}", audit.total));
            Some(violation.including(first.operation.events().filter(|_| self.total.is_none())))
        } else {
            let account = audit.overdrawn.as_ref().filter(|_| !self.allows_negative_balances)?;
            Some(audit.violation(OVERDRAFT, format!("in which account {account} is overdrawn")))
        }
    }
}

impl Checker for BankTotals {
    fn check(&self, history: &History, _: &Budget) -> Result<Verdict, CheckError> {
        Ok(self.violation(&history.operations()?, None)?.map_or(Verdict::Valid, Verdict::Invalid))
    }

    fn properties(&self) -> Option<Vec<String>> {
        Some([TOTAL, OVERDRAFT, ACCOUNTS].map(str::to_owned).into())
    }
}

struct Audit<'a> {
    operation: &'a Operation<'a>,
    value: &'a Value,
    completed: usize,
    total: i128,
    /// The first account that does not exist, that has no balance, and that is overdrawn.
    unknown: Option<Value>,
    nil: Option<Value>,
    overdrawn: Option<Value>,
}

impl<'a> Audit<'a> {
    fn new(
        operation: &'a Operation<'a>,
        value: &'a Value,
        completed: usize,
        accounts: Option<&[Value]>,
    ) -> Result<Audit<'a>, String> {
        let mut audit = Audit { operation, value, completed, total: 0, unknown: None, nil: None, overdrawn: None };
        for (account, found) in balances(value)? {
            audit.total += i128::from(found.as_int().unwrap_or(0));
            let flaw = match found {
                _ if accounts.is_some_and(|accounts| accounts.binary_search(&account).is_err()) => &mut audit.unknown,
                Value::Nil => &mut audit.nil,
                Value::Int(..0) => &mut audit.overdrawn,
                Value::Int(_) => continue,
                _ => return Err(format!("the balance of account {account} must be a whole number, not {found}")),
            };
            flaw.get_or_insert(account);
        }
        Ok(audit)
    }

    fn violation(&self, property: &str, flaw: String) -> Violation {
        let Operation { process, f, invoked, .. } = *self.operation;
        let summary = format!("Process {process}'s {} returned {}, {flaw}.", Escaped(f), self.value.brief());
        Violation::new(property, summary).blaming(self.completed, [invoked])
    }
}

/// The two accounts of a transfer, if its value names them.
fn ends(transfer: &Operation<'_>) -> Option<[Value; 2]> {
    Some([transfer.argument().get("from")?.as_name(), transfer.argument().get("to")?.as_name()])
}

/// The first transfer to succeed although the bank lacks one of its accounts.
fn stray_transfer(operations: &[Operation<'_>], accounts: &[Value]) -> Option<Violation> {
    let done = operations.iter().filter(|it| it.f == "transfer" && matches!(it.outcome, Outcome::Ok(_)));
    let strays = done.filter_map(|transfer| {
        let account = ends(transfer)?.into_iter().find(|account| accounts.binary_search(account).is_err())?;
        Some((transfer.completed?, transfer, account))
    });
    let (completed, transfer, account) = strays.min_by_key(|(completed, ..)| *completed)?;
    let (process, what) = (transfer.process, transfer.argument().brief());
    let summary = format!("Process {process}'s transfer {what} succeeded, but the bank has no account {account}.");
    Some(Violation::new(ACCOUNTS, summary).blaming(completed, [transfer.invoked]))
}

/// The first read with money in an account that the first read lacks and no transfer touches.
///
/// A read may leave out empty accounts, so one alone does not say which there are.
fn stray_money(operations: &[Operation<'_>], audits: &[Audit<'_>]) -> Option<Violation> {
    let first = audits.first()?;
    let mut named: BTreeSet<Value> = balances(first.value).ok()?.into_iter().map(|(account, _)| account).collect();
    for transfer in operations.iter().filter(|operation| operation.f == "transfer") {
        named.extend(ends(transfer)?);
    }
    audits.iter().find_map(|audit| {
        let mut funded = balances(audit.value).ok()?.into_iter().filter(|(_, found)| **found != Value::Int(0));
        let (account, _) = funded.find(|(account, _)| !named.contains(account))?;
        let flaw = format!("but neither the first read nor any transfer names account {account}");
        Some(audit.violation(ACCOUNTS, flaw).including(first.operation.events()))
    })
}
