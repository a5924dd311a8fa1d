//! Each rule of the counter, kept and broken.

use faultline_checkers::EventType::{Fail, Info, Ok};
use faultline_checkers::objects::Counter;
use faultline_checkers::{Event, Value};

use crate::support::{builtin, call, error, verdict, violation};

fn allowed(counter: Counter, events: impl Fn(i32) -> Vec<Event>) -> Vec<i32> {
    (-20..20).filter(|&found| verdict(&counter, events(found)).name() == "valid").collect()
}

#[test]
fn adds_in_doubt_widen_the_bounds_in_their_own_direction() {
    let adds =
        [(5, Ok), (-1, Ok), (2, Info), (-3, Info), (9, Fail), (-9, Fail)].map(|(by, end)| call(0, "add", by, end));
    let events = |found| [adds.concat(), call(1, "read", found, Ok), call(0, "add", 7, Ok)].concat();
    assert_eq!(allowed(Counter::default(), events), Vec::from_iter(1..=6));
    assert_eq!(allowed(Counter::starting_at(-10), events), Vec::from_iter(-9..=-4));
    let violation = violation(&builtin("counter", None), events(0));
    assert_eq!(violation.summary, "Process 1's read returned 0, but the adds allow only from 1 to 6.");
}

#[test]
fn a_read_may_count_any_of_the_adds_that_it_overlaps() {
    let events = |found| {
        let read = call(1, "read", found, Ok);
        [&read[..1], &call(0, "add", 2, Ok), &call(0, "add", -1, Ok), &read[1..]].concat()
    };
    assert_eq!(allowed(Counter::default(), events), [-1, 0, 1, 2]);
}

#[test]
fn sums_do_not_overflow_and_only_integers_count() {
    let counter = Counter::default();
    let adds = [i64::MAX, i64::MAX, i64::MIN, i64::MIN].map(|by| call(0, "add", by, Ok)).concat();
    assert_eq!(
        verdict(&counter, [call(1, "read", Value::Nil, Ok), adds, call(1, "read", -2, Ok)].concat()).name(),
        "valid"
    );
    assert!(error(&counter, call(0, "add", 1.5, Ok)).starts_with("event 0: a counter's add takes an integer"));
    assert!(error(&counter, call(0, "read", [1], Ok)).starts_with("event 1: a counter's read returns an integer"));
}

#[test]
fn an_eventual_counter_has_only_to_converge() {
    let counter = Counter::default().eventual(true);
    let adds = [call(0, "add", 3, Ok), call(0, "add", -1, Ok), call(0, "add", 1, Info)].concat();
    let then =
        |reads: [(&'static str, i32); 2]| [adds.clone(), reads.map(|(f, it)| call(1, f, it, Ok)).concat()].concat();
    assert_eq!(allowed(counter, |found| then([("read", found), ("final-read", 2)])), Vec::from_iter(-1..=4));
    assert_eq!(allowed(counter, |found| then([("final-read", found); 2])), [2, 3]);
    assert_eq!(allowed(counter, |found| then([("final-read", 3), ("final-read", found)])), [3]);
    assert_eq!(verdict(&counter, then([("read", 2); 2])).name(), "unknown");
    let then_an_add = |found| [then([("final-read", 3), ("final-read", found)]), call(0, "add", 1, Ok)].concat();
    assert_eq!(allowed(counter, then_an_add), [3]);
}
