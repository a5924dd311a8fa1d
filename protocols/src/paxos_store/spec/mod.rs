//! The TLA+ spec, and the steps of it that participants report. Each slot of each key has a trace of its own.

use faultline_harness::spec::{Spec, Step};
use serde::Serialize;

use super::messages::State;
use super::row::{Ballot, Command, Row, Vote};

pub(super) fn spec() -> Spec {
    Spec::new(include_str!("PaxosStore.tla"), include_str!("PaxosStoreTrace.tla"))
}

#[derive(Serialize)]
struct SpecRow {
    #[serde(rename = "maxBal")]
    promise: i128,
    #[serde(rename = "maxVBal")]
    voted: i128,
    #[serde(rename = "maxVVal")]
    value: Option<String>,
}

fn row(row: &Row) -> SpecRow {
    let number = |ballot: Option<Ballot>| ballot.map_or(-1, |ballot| ballot.0.into());
    SpecRow { promise: number(row.promise), voted: number(row.voted()), value: row.vote.map(|it| value(it.command)) }
}

/// A request's id is unique, so it stands for the whole command.
fn value(command: Command) -> String {
    command.id.to_string()
}

/// An action with no arguments, which has left a node in this state.
pub(super) fn step(action: &str, own: &State) -> Step {
    Step::new(action).of(format!("{:?}", own.slot)).state(row(own.row()))
}

pub(super) fn prepare(own: &State, ballot: Ballot) -> Step {
    step("Prepare", own).arg("ballot", ballot)
}

pub(super) fn on_message(own: &State, sender: &State) -> Step {
    let copy = row(&own.matrix[sender.node.index()]);
    step("OnMessage", own).arg("from", sender.node).arg("row", row(sender.row())).arg("copy", copy)
}

/// `Accept` or `Learn`.
pub(super) fn on_vote(action: &str, own: &State, vote: Vote) -> Step {
    step(action, own).arg("ballot", vote.ballot).arg("value", value(vote.command))
}
