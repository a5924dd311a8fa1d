//! Shorthand for writing histories.

use faultline_checkers::{
    Budget, Builtin, Checker, Event, EventType, History, Process, Settings, Value, Verdict, Violation,
};

pub fn event(process: u64, kind: EventType, f: &'static str, value: impl Into<Value>) -> Event {
    Event::new(Process::Client(process), kind, f, value)
}

pub fn json(text: &str) -> Value {
    Value::from_json(text).unwrap()
}

pub fn builtin(name: &str, init: Option<&str>) -> Box<dyn Checker> {
    let mut settings = Settings::default();
    settings.init = init.map(json);
    Builtin::named(name).unwrap().checker(&settings).unwrap()
}

pub fn verdict(checker: &impl Checker, history: impl Into<History>) -> Verdict {
    checker.check(&history.into(), &Budget::steps(50_000_000)).unwrap()
}

#[track_caller]
pub fn violation(checker: &impl Checker, history: impl Into<History>) -> Violation {
    match verdict(checker, history) {
        Verdict::Invalid(violation) => violation,
        other => panic!("expected a violation, got {other:?}"),
    }
}

/// The facts that are not 0, such as `lost 2, stale 1`.
pub fn counts(checker: &impl Checker, history: impl Into<History>) -> String {
    let facts = checker.examine(&history.into(), &Budget::steps(0)).unwrap().facts;
    let counts = facts.iter().filter(|(_, count)| *count != Value::Int(0));
    Vec::from_iter(counts.map(|(name, count)| format!("{name} {count}"))).join(", ")
}

pub fn error(checker: &impl Checker, history: impl Into<History>) -> String {
    checker.check(&history.into(), &Budget::steps(1_000)).unwrap_err().to_string()
}

/// An invocation and its completion, with nothing between them.
pub fn call(process: u64, f: &'static str, value: impl Into<Value>, end: EventType) -> Vec<Event> {
    let value = value.into();
    let input = if matches!(f, "read" | "final-read" | "get" | "dequeue" | "drain" | "generate") {
        Value::Nil
    } else {
        value.clone()
    };
    vec![event(process, EventType::Invoke, f, input), event(process, end, f, value)]
}

pub fn only(history: &History, indices: &[usize]) -> History {
    indices.iter().map(|&index| history.events()[index].clone()).collect()
}
