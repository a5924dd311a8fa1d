//! What goes in the timeline's lanes: clients' operations, and what servers report.

use std::collections::BTreeSet;

use faultline_checkers::{Event, EventType, Operation, Outcome, Process, Value};
use serde::Serialize;

use super::excerpt::{Excerpt, MEGABYTE};
use super::lanes::Lanes;
use super::{Source, Stamp};
use crate::telling::report::text::shown;

#[derive(Debug, Serialize)]
pub(super) struct Op {
    lane: usize,
    process: String,
    outcome: &'static str,
    /// What the violation calls it, such as `T1`.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    f: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Option<String>,
    /// What an `ok` returned, unless it repeats the input, or what a `fail` observed.
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    start: Stamp,
    end: Option<Stamp>,
}

/// A server's event, such as a vote.
#[derive(Debug, Serialize)]
pub(super) struct Report {
    lane: usize,
    f: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    start: Stamp,
}

fn unless_nil(value: &Value) -> Option<String> {
    (!value.is_nil()).then(|| shown(value))
}

pub(super) fn operations(source: &Source<'_>, paired: &[Operation<'_>], lanes: &mut Lanes) -> Excerpt<Op> {
    let is_needed = |position: &usize| -> bool {
        let Operation { invoked, completed, .. } = paired[*position];
        source.is_witness(invoked) || completed.is_some_and(|event| source.is_witness(event))
    };
    let focus: usize = paired.partition_point(|operation| operation.invoked < source.focus);
    Excerpt::around(paired.len(), focus, (0..paired.len()).filter(is_needed), 12 * MEGABYTE, |position: usize| -> Op {
        let Operation { process, f, key, input, outcome, invoked, completed, .. } = paired[position];
        let (outcome, output): (EventType, Option<&Value>) = match outcome {
            // A read that found nothing must still say so.
            Outcome::Ok(value) => (EventType::Ok, Some(value).filter(|value| *value != input || f == "read")),
            Outcome::Fail(observed) => (EventType::Fail, observed),
            Outcome::Info => (EventType::Info, None),
        };
        let explanation = source.explanation.as_ref().filter(|_| source.is_witness(invoked));
        Op {
            lane: lanes.of(process, true),
            process: shown(process),
            outcome: outcome.name(),
            name: explanation.and_then(|it| it.number(invoked)).map(|number| format!("T{number}")),
            f: shown(f),
            key: key.map(shown),
            input: unless_nil(input),
            output: output.map(shown),
            error: completed.and_then(|event| source.history.events()[event].error.as_ref()).map(shown),
            start: source.clock.stamp(invoked),
            end: completed.map(|event| source.clock.stamp(event)),
        }
    })
}

pub(super) fn reports(source: &Source<'_>, paired: &[Operation<'_>], lanes: &mut Lanes) -> Excerpt<Report> {
    let events: &[Event] = source.history.events();
    let by_name = paired.iter().filter(|operation| matches!(operation.process, Process::Named(_)));
    let completions: BTreeSet<usize> = by_name.filter_map(|operation| operation.completed).collect();
    let is_report = |index: &usize| -> bool {
        matches!(events[*index], Event { process: Process::Named(_), kind: EventType::Info, .. })
            && !completions.contains(index)
    };
    let indices: Vec<usize> = (0..events.len()).filter(is_report).collect();
    let needed = source.witness.iter().filter_map(|event| indices.binary_search(event).ok());
    let focus: usize = indices.partition_point(|index| *index < source.focus);
    Excerpt::around(indices.len(), focus, needed, 8 * MEGABYTE, |position: usize| -> Report {
        let Event { process, f, key, value, .. } = &events[indices[position]];
        Report {
            lane: lanes.of(process, false),
            f: shown(f),
            key: key.as_ref().map(shown),
            value: unless_nil(value),
            start: source.clock.stamp(indices[position]),
        }
    })
}
