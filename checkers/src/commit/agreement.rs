//! The rules of atomic commit.

use std::fmt::{self, Display, Formatter};

use super::transaction::find;
use super::{Decision, Part, Reported, Transaction, Vote, gather, id_of};
use crate::value::Escaped;
use crate::{Budget, CheckError, Checker, History, Operation, Verdict, Violation};

/// Checks atomic commit, as the property `commit-agreement`, on [histories with votes and decisions](super).
///
/// - No transaction is both committed and aborted, among servers' decisions, votes to abort and clients' outcomes.
///   So no decision changes, and the client's outcome agrees.
/// - A transaction commits only after every participant has prepared.
/// - A participant that has prepared does not refuse on its own, and one that has aborted does not prepare, nor
///   repeat its earlier vote to.
#[derive(Clone, Copy, Debug, Default)]
pub struct CommitAgreement;

impl Checker for CommitAgreement {
    fn check(&self, history: &History, _: &Budget) -> Result<Verdict, CheckError> {
        check_rules(history, &[split, unprepared, changed_vote])
    }

    /// Without the votes, all that can be asked is that clients are not told both outcomes.
    fn check_clients(&self, history: &History, _: &Budget) -> Result<Verdict, CheckError> {
        check_rules(history, &[split])
    }

    fn properties(&self) -> Option<Vec<String>> {
        Some(vec!["commit-agreement".to_owned()])
    }
}

fn check_rules(history: &History, rules: &[fn(&Transaction) -> Option<Violation>]) -> Result<Verdict, CheckError> {
    let operations = history.operations()?;
    if let Some(operation) = operations.iter().find(|operation| id_of(operation).is_none()) {
        let cause: String =
            format!("{} names no transaction: it needs a `key`, or `txn` in its value", Escaped(operation.f));
        return Err(CheckError::new(operation.invoked, cause));
    }
    let transactions = gather(history, &operations)?;
    let violations = transactions.iter().flat_map(|transaction| {
        rules.iter().filter_map(move |rule| rule(transaction)).map(move |violation| (violation, transaction))
    });
    Ok(match violations.min_by_key(|(violation, _)| violation.culprit) {
        Some((violation, transaction)) => Verdict::Invalid(with_invocations(violation, transaction, &operations)),
        None => Verdict::Valid,
    })
}

/// An event which says that a transaction committed, or that it aborted.
#[derive(Clone, Copy)]
enum Claim<'a> {
    Decided(&'a str, Decision),
    Refused(&'a str),
    Told(Decision),
}

impl Display for Claim<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Claim::Decided(server, decision) => write!(out, "{} decided to {decision}", Escaped(server)),
            Claim::Refused(server) => write!(out, "{} voted to abort", Escaped(server)),
            Claim::Told(Decision::Commit) => out.write_str("the client was told that it committed"),
            Claim::Told(Decision::Abort) => out.write_str("the client was told that it aborted"),
        }
    }
}

fn first_claim(transaction: &Transaction, decision: Decision) -> Option<Reported<Claim<'_>>> {
    let told = find(&transaction.outcomes, decision).map(|event| Reported { what: Claim::Told(decision), event });
    let by_servers = transaction.servers.iter().flat_map(|(server, part)| {
        let refused: Option<usize> = find(&part.votes, Vote::Aborted).filter(|_| decision == Decision::Abort);
        [
            find(&part.decisions, decision).map(|event| Reported { what: Claim::Decided(server, decision), event }),
            refused.map(|event| Reported { what: Claim::Refused(server), event }),
        ]
    });
    by_servers.chain([told]).flatten().min_by_key(|claim| claim.event)
}

fn violation(transaction: &Transaction, what: String, culprit: usize, others: &[usize]) -> Violation {
    Violation::new("commit-agreement", format!("Transaction {} {what}.", transaction.id))
        .blaming(culprit, others.iter().copied())
}

/// Adds the invocations whose completions the witness has, or else the transaction's first.
fn with_invocations(violation: Violation, transaction: &Transaction, operations: &[Operation<'_>]) -> Violation {
    let told = operations.iter().filter(|it| it.completed.is_some_and(|event| violation.witness.contains(&event)));
    let invocations: Vec<usize> = told.map(|operation| operation.invoked).collect();
    let first = transaction.invoked.filter(|_| invocations.is_empty());
    violation.including(invocations.into_iter().chain(first))
}

fn split(transaction: &Transaction) -> Option<Violation> {
    let mut claims: [Reported<Claim<'_>>; 2] =
        [first_claim(transaction, Decision::Commit)?, first_claim(transaction, Decision::Abort)?];
    claims.sort_by_key(|claim| claim.event);
    let [first, second] = claims;
    let what: String = format!("both committed and aborted: {}, then {}", first.what, second.what);
    Some(violation(transaction, what, second.event, &[first.event]))
}

fn unprepared(transaction: &Transaction) -> Option<Violation> {
    let commit: Reported<Claim<'_>> = first_claim(transaction, Decision::Commit)?;
    let prepared = |part: &Part| find(&part.votes, Vote::Prepared).filter(|&event| event < commit.event);
    let mut votes: Vec<usize> = transaction.servers.values().filter_map(prepared).collect();
    let missing: String =
        match transaction.servers.iter().find(|(_, part)| part.participant && prepared(part).is_none()) {
            Some((server, part)) => {
                votes.extend(part.named);
                format!("{} had not", Escaped(server))
            }
            None if votes.is_empty() => "no participant had".to_owned(),
            None => return None,
        };
    Some(violation(
        transaction,
        format!("committed although {missing} prepared: {}", commit.what),
        commit.event,
        &votes,
    ))
}

fn changed_vote(transaction: &Transaction) -> Option<Violation> {
    let changes = transaction.servers.iter().filter_map(|(server, part)| {
        let (prepared, aborted, server) = (find(&part.votes, Vote::Prepared)?, part.aborted()?, Escaped(server));
        // Once it knows of the abort, a participant may answer a late request with a refusal.
        if prepared < aborted && find(&part.votes, Vote::Aborted) == Some(aborted) {
            let what = format!("was prepared at {server}, which then voted to abort it");
            return Some(violation(transaction, what, aborted, &[prepared]));
        }
        let late = part.prepared_late?;
        Some(violation(transaction, format!("was aborted at {server}, which then prepared it"), late, &[aborted]))
    });
    changes.min_by_key(|violation| violation.culprit)
}
