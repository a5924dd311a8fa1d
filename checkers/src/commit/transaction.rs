//! A history's votes and decisions, gathered by transaction.

use std::collections::BTreeMap;

use super::{DECIDE, Decision, PARTICIPANTS, VOTE, Vote};
use crate::{CheckError, EventRef, EventType, History, Operation, Outcome, Process, Value};

/// A vote or a decision, and where the history has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reported<T> {
    /// The vote or decision.
    pub what: T,
    /// The index of its event.
    pub event: usize,
}

/// One server's part in a transaction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// Whether the transaction needs its vote. A server that only leads is not a participant.
    pub participant: bool,
    /// Its votes in order, without repeats. A sound participant has one.
    pub votes: Vec<Reported<Vote>>,
    /// Its decisions in order, without repeats. A sound server has at most one.
    pub decisions: Vec<Reported<Decision>>,
    /// The first vote that names it as a participant, which may be its own.
    pub(super) named: Option<usize>,
    /// Its first `prepared` after it had aborted, though that be a repeat.
    pub(super) prepared_late: Option<usize>,
}

impl Part {
    /// Where it first voted or decided to abort.
    pub(super) fn aborted(&self) -> Option<usize> {
        find(&self.votes, Vote::Aborted).into_iter().chain(find(&self.decisions, Decision::Abort)).min()
    }

    fn join(&mut self, event: usize) {
        self.participant = true;
        self.named.get_or_insert(event);
    }
}

/// The first event that reports `what`.
pub(super) fn find<T: PartialEq>(reports: &[Reported<T>], what: T) -> Option<usize> {
    reports.iter().filter(|report| report.what == what).map(|report| report.event).min()
}

/// All that a history says about one transaction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transaction {
    /// Its id.
    pub id: Value,
    /// The index of its first invocation by a client.
    pub invoked: Option<usize>,
    /// What clients were told. Empty if they timed out.
    pub outcomes: Vec<Reported<Decision>>,
    /// Each participant and each server that decided, by name.
    pub servers: BTreeMap<String, Part>,
    /// Whether clients invoked it more than once.
    pub(crate) is_retried: bool,
}

impl Transaction {
    /// The servers' earliest decision, provided that none of them contradicts it.
    pub fn decision(&self) -> Option<Reported<Decision>> {
        let decisions = || self.servers.values().flat_map(|part| part.decisions.iter().copied());
        let first: Reported<Decision> = decisions().min_by_key(|decision| decision.event)?;
        decisions().all(|decision| decision.what == first.what).then_some(first)
    }

    fn part(&mut self, server: &str) -> &mut Part {
        self.servers.entry(server.to_owned()).or_default()
    }

    fn add_vote(&mut self, server: &str, value: &Value, event: usize) -> Option<()> {
        let what: Vote = match value.get(VOTE)?.as_str()? {
            "prepared" => Vote::Prepared,
            "aborted" => Vote::Aborted,
            _ => return None,
        };
        for participant in value.get(PARTICIPANTS)?.as_list()? {
            self.part(participant.as_str()?).join(event);
        }
        let part: &mut Part = self.part(server);
        part.join(event);
        if what == Vote::Prepared && part.aborted().is_some() {
            part.prepared_late.get_or_insert(event);
        }
        push_unless_repeated(&mut part.votes, Reported { what, event });
        Some(())
    }

    fn add_decision(&mut self, server: &str, value: &Value, event: usize) -> Option<()> {
        let what: Decision = match value.as_str()? {
            "commit" => Decision::Commit,
            "abort" => Decision::Abort,
            _ => return None,
        };
        push_unless_repeated(&mut self.part(server).decisions, Reported { what, event });
        Some(())
    }
}

fn push_unless_repeated<T: PartialEq>(reports: &mut Vec<Reported<T>>, report: Reported<T>) {
    if reports.iter().all(|earlier| earlier.what != report.what) {
        reports.push(report);
    }
}

/// The id of the transaction that a client's operation runs.
pub(crate) fn id_of<'a>(operation: &Operation<'a>) -> Option<&'a Value> {
    operation.key.or_else(|| operation.input.get("txn"))
}

/// Every transaction that a client or a server names, in order of id.
pub fn transactions(history: &History) -> Result<Vec<Transaction>, CheckError> {
    gather(history, &history.operations()?)
}

/// The [`transactions`] of a history that has `operations`.
pub(crate) fn gather(history: &History, operations: &[Operation<'_>]) -> Result<Vec<Transaction>, CheckError> {
    let mut by_id: BTreeMap<&Value, Transaction> = BTreeMap::new();
    for operation in operations {
        let Some(id) = id_of(operation) else { continue };
        if let (None, Outcome::Ok(reply), Some(completed)) = (operation.key, operation.outcome, operation.completed)
            && let Some(other) = reply.get("txn").filter(|&other| other != id)
        {
            let cause = format!("process {} invoked transaction {id} but completes {other}", operation.process);
            return Err(CheckError::new(completed, cause));
        }
        let transaction: &mut Transaction = by_id.entry(id).or_default();
        transaction.is_retried = transaction.invoked.is_some();
        transaction.invoked.get_or_insert(operation.invoked);
        let what: Decision = match operation.outcome {
            Outcome::Ok(_) => Decision::Commit,
            Outcome::Fail(_) => Decision::Abort,
            Outcome::Info => continue,
        };
        transaction.outcomes.extend(operation.completed.map(|event| Reported { what, event }));
    }
    for (index, event) in history.iter().enumerate() {
        let EventRef { process: Process::Named(server), kind: EventType::Info, f, key, value, .. } = event else {
            continue;
        };
        if f != VOTE && f != DECIDE {
            continue;
        }
        let id: &Value =
            key.ok_or_else(|| CheckError::new(index, format!("{f} needs its transaction's id as `key`")))?;
        let transaction: &mut Transaction = by_id.entry(id).or_default();
        let (added, expected): (Option<()>, &str) = if f == VOTE {
            (transaction.add_vote(server, value, index), "{vote: prepared or aborted, participants: [names]}")
        } else {
            (transaction.add_decision(server, value, index), "commit or abort")
        };
        added.ok_or_else(|| CheckError::new(index, format!("the value of {f} must be {expected}, not {value}")))?;
    }
    Ok(by_id.into_iter().map(|(id, transaction)| Transaction { id: id.clone(), ..transaction }).collect())
}
