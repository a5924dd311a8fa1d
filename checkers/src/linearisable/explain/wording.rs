//! The sentences of a violation's summary.

use crate::linearisable::problem::Action;
use crate::value::Escaped;
use crate::{Operation, Outcome, Value};

pub(super) const EXCERPT: &str = " The full proof reaches far back, so the witness shows only its end.";

/// What the culprit did, and what it could have done. `possible` are states, and all of them if `complete`.
pub(super) fn charge(culprit: &Operation<'_>, action: Action, possible: &[String], complete: bool) -> String {
    let key: String = culprit.key.map(|key| format!(" on key {}", key.brief())).unwrap_or_default();
    let subject: String =
        format!("Process {}'s {}{key} {}", culprit.process, name(culprit, action), result(culprit, action));
    let states: String = match possible {
        [] => return format!("{subject}, which no order of the operations allows."),
        [only] => only.clone(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    };
    let is_plain_read: bool =
        matches!((action, culprit.outcome), (Action::Read(_), Outcome::Ok(_))) && culprit.f != "cas";
    match (is_plain_read, complete) {
        (true, true) => format!("{subject}, but it could only have returned {states}."),
        (true, false) => format!("{subject}, which is impossible. It could have returned, for example, {states}."),
        (false, true) => format!("{subject}, but the state could only have been {states}."),
        (false, false) => format!("{subject}, which is impossible. The state could have been, for example, {states}."),
    }
}

/// The same, for a read or an update that another search blames, with one state that it could have found.
pub(crate) fn impossible(culprit: &Operation<'_>, is_read: bool, example: Option<String>) -> String {
    charge(culprit, if is_read { Action::Read(0) } else { Action::Update(0) }, example.as_slice(), false)
}

pub(super) fn never_stored(value: &str, failed: Option<&Operation<'_>>) -> String {
    match failed {
        Some(failed) => {
            let name: String = name(failed, Action::Update(0));
            format!(" Process {}'s {name} would have stored {value}, but it failed.", failed.process)
        }
        None => format!(" Nothing had stored {value}."),
    }
}

pub(super) fn displaced(later: &Operation<'_>, action: Action) -> String {
    format!(" Before it began, process {}'s {} had {}.", later.process, name(later, action), result(later, action))
}

/// The function and its argument. A read's invocation may carry a value, which means nothing.
fn name(operation: &Operation<'_>, action: Action) -> String {
    let is_read: bool = matches!(action, Action::Read(_)) && operation.f != "cas";
    match operation.input {
        input if is_read || *input == Value::Nil || returned(operation).is_some() => Escaped(operation.f).to_string(),
        input => format!("{} {}", Escaped(operation.f), input.brief()),
    }
}

fn result(operation: &Operation<'_>, action: Action) -> String {
    match (operation.outcome, action, returned(operation)) {
        (Outcome::Ok(value), Action::Read(_), _) if operation.f != "cas" => format!("returned {}", value.brief()),
        (_, _, Some(value)) => format!("returned {}", value.brief()),
        (Outcome::Fail(Some(observed)), ..) => format!("failed on finding {}", observed.brief()),
        (Outcome::Fail(None), ..) => "failed".to_owned(),
        (Outcome::Ok(_) | Outcome::Info, ..) => "succeeded".to_owned(),
    }
}

/// The completion's value, unless it only repeats the invocation's or is nil.
fn returned<'a>(operation: &Operation<'a>) -> Option<&'a Value> {
    if let Outcome::Ok(value) = operation.outcome {
        Some(value).filter(|&value| value != operation.input && !value.is_nil())
    } else {
        None
    }
}
