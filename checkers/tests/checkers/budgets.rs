//! A budget that runs out gives unknown, never a guess.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use faultline_checkers::EventType::{Invoke, Ok};
use faultline_checkers::models::{CasRegister, MultiRegister};
use faultline_checkers::{Budget, Checker, Event, History, HistoryFile, Linearisable, ReadError, Value, Verdict};

use crate::support::{call, event};
use crate::synthetic::Recipe;

fn txn(f: &str, register: u64) -> Value {
    [[Value::from(f), register.into(), 1.into()]].into()
}

/// Forty concurrent writes to different registers, then an impossible read: 2⁴⁰ states to rule out.
fn hopeless() -> Vec<Event> {
    let writes = [Invoke, Ok]
        .into_iter()
        .flat_map(|kind| (0..40).map(move |process| event(process, kind, "txn", txn("w", process))));
    writes.chain(call(0, "txn", txn("r", 99), Ok)).map(|event| event.with_key("hard")).collect()
}

fn check(events: Vec<Event>, budget: &Budget) -> Verdict {
    Linearisable::new(MultiRegister::default()).check(&events.into(), budget).unwrap()
}

#[test]
fn each_limit_gives_unknown_and_is_named() {
    for (budget, resource) in [
        (Budget::steps(20_000), "steps"),
        (Budget::time(Duration::from_millis(20)), "time"),
        (Budget::steps(u64::MAX).memory(1 << 20), "memory"),
    ] {
        let reason = format!("the search ran out of {resource} on key \"hard\"");
        assert_eq!(check(hopeless(), &budget), Verdict::Unknown(reason));
    }
}

#[test]
fn an_empty_budget_decides_nothing() {
    for budget in [Budget::steps(0), Budget::time(Duration::ZERO)] {
        assert_eq!(check(call(0, "txn", txn("w", 0), Ok), &budget).name(), "unknown");
    }
}

#[test]
fn a_hard_key_does_not_hide_a_violation_on_an_easy_one() {
    let events = [hopeless(), call(0, "txn", txn("r", 0), Ok)].concat();
    assert_eq!(check(events, &Budget::steps(u64::MAX)).name(), "invalid");
}

#[test]
fn progress_is_reported() {
    let steps = Arc::new(AtomicU64::new(0));
    let seen = Arc::clone(&steps);
    let budget = Budget::steps(40_000).on_progress(move |progress| seen.store(progress.steps, Ordering::Relaxed));
    check(hopeless(), &budget);
    assert!((20_000..=40_000).contains(&steps.load(Ordering::Relaxed)));
}

#[test]
fn threads_do_not_change_the_verdict() {
    let history = Recipe { keys: 20, crash: 0.02, stale: true, ..Recipe::new(3_000, 10) }.history(0);
    let checker = Linearisable::new(CasRegister::default());
    let [alone, together] =
        [1, 4].map(|threads| checker.check(&history, &Budget::steps(u64::MAX).threads(threads)).unwrap());
    assert_eq!(alone.name(), "invalid");
    assert_eq!(alone, together);
}

#[test]
fn reading_stops_at_the_memory_allowed() {
    let mut text = Vec::new();
    History::from(hopeless()).write_jsonl(&mut text).unwrap();
    assert!(matches!(HistoryFile::read_within(&text[..], 1_000), Err(ReadError::TooLarge)));
}
