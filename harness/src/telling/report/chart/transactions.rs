//! Each transaction's votes and decisions, for histories of atomic commit.

use std::fmt::Display;

use faultline_checkers::Process;
use faultline_checkers::commit::{self, Reported};
use serde::Serialize;

use super::excerpt::{Excerpt, MEGABYTE};
use super::{Source, Stamp};
use crate::telling::report::text::shown;

#[derive(Debug, Serialize)]
pub(super) struct Transaction {
    key: String,
    start: Stamp,
    end: Stamp,
    invoked: Option<usize>,
    /// What its client was told.
    told: Vec<Step>,
    servers: Vec<Part>,
}

#[derive(Debug, Serialize)]
struct Part {
    name: String,
    participant: bool,
    votes: Vec<Step>,
    decisions: Vec<Step>,
}

/// A vote or a decision, and the index of its event.
type Step = (String, usize);

fn steps<T: Display>(reports: &[Reported<T>]) -> Vec<Step> {
    reports.iter().map(|report| (report.what.to_string(), report.event)).collect()
}

fn events(transaction: &commit::Transaction) -> impl Iterator<Item = usize> {
    let votes = transaction.servers.values().flat_map(|part| &part.votes).map(|vote| vote.event);
    let decisions = transaction.servers.values().flat_map(|part| &part.decisions).chain(&transaction.outcomes);
    votes.chain(decisions.map(|decision| decision.event)).chain(transaction.invoked)
}

/// None, unless some server votes or decides.
pub(super) fn of(source: &Source<'_>) -> Excerpt<Transaction> {
    let has_servers: bool = source.history.events().iter().any(|event| matches!(event.process, Process::Named(_)));
    // Another system's `vote` may mean something else, and is still drawn in its server's lane.
    let mut all: Vec<commit::Transaction> = has_servers
        .then(|| commit::transactions(source.history).ok())
        .flatten()
        .filter(|all| all.iter().any(|transaction| !transaction.servers.is_empty()))
        .unwrap_or_default();
    let first = |transaction: &commit::Transaction| -> usize { events(transaction).min().unwrap_or(0) };
    all.sort_by_cached_key(first);

    let needed = (0..all.len()).filter(|position| events(&all[*position]).any(|event| source.is_witness(event)));
    let focus: usize = all.partition_point(|transaction| first(transaction) < source.focus);
    Excerpt::around(all.len(), focus, needed, 6 * MEGABYTE, |position: usize| -> Transaction {
        let transaction: &commit::Transaction = &all[position];
        let part = |(name, part): (&String, &commit::Part)| -> Part {
            let (votes, decisions): (Vec<Step>, Vec<Step>) = (steps(&part.votes), steps(&part.decisions));
            Part { name: shown(name), participant: part.participant, votes, decisions }
        };
        Transaction {
            key: shown(&transaction.id),
            start: source.clock.stamp(first(transaction)),
            end: source.clock.stamp(events(transaction).max().unwrap_or(0)),
            invoked: transaction.invoked,
            told: steps(&transaction.outcomes),
            servers: transaction.servers.iter().map(part).collect(),
        }
    })
}
