//! Guesses at the initial state of a history that is invalid from the one it was given. Each still has to be tried.

use std::collections::BTreeMap;

use crate::models::{TxnStep, steps};
use crate::table::Numbering;
use crate::{EventType, History, Value, Violation};

/// Initial states show early, so guesses look no further than this many events.
const EVENTS_MAX: usize = 100_000;

pub(super) fn none(_: &History, _: &Violation) -> Vec<Value> {
    Vec::new()
}

/// What the witness's operations found in the register, the culprit's first.
pub(super) fn register(history: &History, violation: &Violation) -> Vec<Value> {
    if follows(history, violation, "write") {
        return Vec::new();
    }
    let events = violation.culprit.iter().chain(&violation.witness).map(|&index| history.event(index));
    let found = events.filter_map(|event| match (event.f, event.kind) {
        ("read", EventType::Ok) => Some(event.value),
        ("cas", EventType::Fail) => event.observed,
        ("cas", _) => event.value.as_list()?.first(),
        _ => None,
    });
    found.collect::<Numbering<_>>().into_iter().take(3).cloned().collect()
}

/// Whether the witness has an `f` that succeeded before the culprit began, and so replaced any initial state.
fn follows(history: &History, violation: &Violation, f: &str) -> bool {
    let Some(culprit) = violation.culprit else { return false };
    let earlier = violation.witness.iter().rev().filter(|&&index| index < culprit).map(|&index| history.event(index));
    let mut before = earlier.skip_while(|event| event.process != history.event(culprit).process);
    before.any(|event| event.kind == EventType::Ok && event.f == f)
}

/// What the culprit found, less ever more of what was appended. The shortest comes first.
pub(super) fn string(history: &History, violation: &Violation) -> Vec<Value> {
    let Some(index) = violation.culprit.filter(|_| !follows(history, violation, "put")) else { return Vec::new() };
    let get = history.event(index);
    let appends = history.iter().take(index.min(EVENTS_MAX)).filter(|it| it.f == "append" && it.key == get.key);
    let suffixes: Vec<&str> = appends.filter_map(|it| it.value.as_str()).filter(|it| !it.is_empty()).collect();
    let shorter =
        std::iter::successors(get.value.as_str(), |text| suffixes.iter().find_map(|it| text.strip_suffix(it)));
    let prefixes: Vec<&str> = shorter.take(100).collect();
    prefixes.into_iter().rev().take(4).map(Value::from).collect()
}

/// Each register's first value that nothing had written. Then the same, with the other registers starting alike.
pub(super) fn registers(history: &History, _: &Violation) -> Vec<Value> {
    let mut written = Numbering::default();
    let mut found: BTreeMap<Value, Option<Value>> = BTreeMap::new();
    for event in history.iter().take(EVENTS_MAX) {
        for step in steps(event.value).unwrap_or_default() {
            match step {
                TxnStep::Write(register, value) => drop(written.insert((event.key, register, value))),
                TxnStep::Read(register, value) if event.kind == EventType::Ok => {
                    let is_unwritten = !written.contains(&(event.key, register.clone(), value.clone()));
                    let first = found.entry(register).or_default();
                    *first = first.take().or(is_unwritten.then_some(value));
                }
                TxnStep::Read(..) => {}
            }
        }
    }
    let Some(usual) = found.values().flatten().find(|value| !value.is_nil()) else { return Vec::new() };
    let with = |others: &Value| {
        let entries = found.iter().map(|(register, value)| (register, value.as_ref().unwrap_or(others)));
        Value::map(entries.filter(|(_, value)| !value.is_nil()).map(|(key, value)| (key.clone(), value.clone())))
    };
    vec![with(&Value::Nil), with(usual)]
}

/// As [`registers`], but first the one value that they might all start with.
pub(super) fn registers_alike(history: &History, violation: &Violation) -> Vec<Value> {
    let by_key = registers(history, violation);
    let usual = by_key.first().and_then(|init| Some(init.as_map()?.first()?.1.clone()));
    usual.into_iter().chain(by_key).collect()
}

/// What the first read found.
pub(super) fn balances(history: &History, _: &Violation) -> Vec<Value> {
    let read = history.iter().find(|event| event.kind == EventType::Ok && matches!(event.f, "read" | "audit"));
    read.map(|read| read.value.clone()).into_iter().collect()
}
