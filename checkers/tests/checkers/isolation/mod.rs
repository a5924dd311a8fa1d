//! Transactions on lists and on registers.

#[cfg(feature = "bench-adya")]
mod adya;
mod anomalies;
mod database;
mod definitions;
mod input;
mod long;

use faultline_checkers::isolation::{Explanation, Level, Transactions};
use faultline_checkers::{Budget, Checker, Examination, History};

fn checker(has_lists: bool, level: Level) -> Transactions {
    if has_lists { Transactions::list_append() } else { Transactions::rw_register() }.promising([level])
}

fn examine(history: &History, has_lists: bool, level: Level) -> Examination {
    checker(has_lists, level).examine(history, &Budget::steps(200_000_000)).unwrap()
}

fn words(examination: &Examination, fact: &str) -> Vec<String> {
    let words = examination.fact(fact).unwrap().as_list().unwrap();
    words.iter().map(|word| word.as_str().unwrap().to_owned()).collect()
}

fn listing(history: &History) -> String {
    history.iter().take(60).enumerate().map(|(index, event)| format!("{index}: {event}\n")).collect()
}

/// Asserts that a violation's cycle closes, and that its witness is invalid for more than the writers that it lacks.
#[track_caller]
fn assert_shown_alone(history: &History, has_lists: bool, level: Level, found: &Examination) {
    let Some(violation) = found.verdict.violation() else { return };
    let Explanation { anomaly, cycle, .. } = Explanation::of(violation, history).unwrap();
    assert!(cycle.iter().zip(cycle.iter().cycle().skip(1)).all(|(edge, next)| edge.to == next.from), "{violation}");
    assert!(!violation.summary.contains("  "), "a value is missing from {violation}");
    let alone = words(&examine(&history.select(&violation.witness), has_lists, level), "anomalies");
    let is_shown = alone.iter().any(|other| other != "garbage-read" || other == anomaly);
    assert!(is_shown, "{violation}\n{:?} shows only {alone:?} in\n{}", violation.witness, listing(history));
}
