//! Strict serialisability for a bank in which many transfers timed out.
//!
//! The general search tries such transfers one at a time, so each can double its work. But an audit shows the whole
//! state. This [`search`] goes from audit to audit by [`moves`], each of which finds one of the [`subsets`] of
//! transfers that make up the difference, and an order that gives them [`cover`]. Where those are too many, it
//! makes a [`guess`].

mod bits;
mod cover;
mod decide;
mod explain;
mod guess;
mod moves;
mod position;
mod problem;
mod quota;
mod search;
mod subsets;

use explain::Explanation;
use problem::{Audit, NEVER, Problem, Transfer};
use search::Answer;

use super::SERIALISABILITY;
use super::ledger::{Entry, Ledger};
use crate::linearisable::{UNEXPLAINED, impossible};
use crate::meter::Account;
use crate::{Budget, CheckError, Model, Operation, Outcome, Verdict, Violation};

/// The verdict on `operations`, or `None` if their amounts are too large to add up.
pub(super) fn check<'a>(
    ledger: &Ledger,
    operations: impl Iterator<Item = Operation<'a>>,
    budget: &Budget,
    account: &Account<'_>,
) -> Result<Option<Verdict>, CheckError> {
    let mut calls = Vec::new();
    for operation in operations {
        let entry = ledger.parse(&operation).map_err(|cause| CheckError::new(operation.invoked, cause))?;
        calls.extend(entry.map(|entry| (operation, entry)));
    }
    calls.sort_by_key(|(operation, _)| operation.invoked);
    let opening = ledger.init();
    let problem = pose(&calls, &opening, ledger.allows_overdrafts);
    if !problem.is_in_range() {
        return Ok(None);
    }
    let account = account.for_keys(1);
    Ok(Some(match decide::decide(&problem, &mut account.meter(0, 1)) {
        Ok(Answer::Serialisable(_)) => Verdict::Valid,
        Ok(Answer::RefutedBy(_)) if !budget.explains => Verdict::Invalid(Violation::new(SERIALISABILITY, UNEXPLAINED)),
        Ok(Answer::RefutedBy(time)) => {
            Verdict::Invalid(violation(ledger, &calls, explain::explain(&problem, time, budget.memory)))
        }
        Err(stop) => Verdict::Unknown(match problem.optional.len() {
            0 | 1 => format!("the search ran out of {}", stop.resource()),
            count => format!(
                "the search ran out of {} while working out which of {count} timed-out transfers took effect",
                stop.resource()
            ),
        }),
    }))
}

fn pose<'a>(calls: &'a [(Operation<'_>, Entry)], opening: &'a [i64], allows_overdrafts: bool) -> Problem<'a> {
    let (mut audits, mut required, mut optional) = (Vec::new(), Vec::new(), Vec::new());
    for &(Operation { invoked, completed, outcome, .. }, ref entry) in calls {
        let deadline = completed.filter(|_| outcome != Outcome::Info).unwrap_or(NEVER);
        match *entry {
            Entry::Audit(ref found) => audits.push(Audit { found, invoked, deadline }),
            Entry::Transfer { from, to, amount } => {
                let transfer = Transfer { from, to, amount, invoked, deadline };
                if deadline != NEVER {
                    required.push(transfer);
                } else if transfer.moved() > 0 {
                    optional.push(transfer);
                }
            }
        }
    }
    audits.sort_by_key(|audit| audit.deadline);
    Problem { opening, allows_overdrafts, audits, required, optional }
}

fn violation(ledger: &Ledger, calls: &[(Operation<'_>, Entry)], explanation: Explanation) -> Violation {
    let Explanation { culprit, forcing, possible } = explanation;
    let call = |invoked| &calls[calls.partition_point(|(operation, _)| operation.invoked < invoked)];
    let (operation, entry) = call(culprit);
    let summary = impossible(operation, matches!(entry, Entry::Audit(_)), possible.map(|state| ledger.show(&state)));
    let events = forcing.into_iter().chain([culprit]).flat_map(|invoked| call(invoked).0.events());
    Violation::new(SERIALISABILITY, summary).blaming(operation.end(), events)
}
