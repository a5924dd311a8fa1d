//! Which reads are final, and when they settle nothing.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::objects::{FINAL_READ, Set};
use faultline_checkers::{Event, EventType, Value};

use crate::support::{call, event, json, verdict};

fn last(process: u64, round: &str, end: EventType, found: &str) -> Vec<Event> {
    vec![event(process, Invoke, FINAL_READ, json(round)), event(process, end, FINAL_READ, json(found))]
}

fn judged(eventual: bool, rest: &[Vec<Event>]) -> &'static str {
    verdict(&Set::default().eventual(eventual), [call(0, "add", 1, Ok), rest.concat()].concat()).name()
}

#[test]
fn only_numbered_rounds_of_an_eventual_set_replace_earlier_ones() {
    let rounds = |first, second| [last(1, first, Ok, "[]"), last(2, second, Ok, "[1]")];
    assert_eq!(judged(true, &rounds("1", "2")), "valid");
    assert_eq!(judged(false, &rounds("1", "2")), "invalid");
    assert_eq!(judged(true, &rounds(r#""n1""#, r#""n2""#)), "invalid");
}

#[test]
fn a_final_read_does_not_hide_a_later_one() {
    assert_eq!(judged(false, &[last(1, "null", Ok, "[1]"), call(1, "read", json("[]"), Ok)]), "invalid");
}

#[test]
fn a_final_read_with_no_answer_must_be_made_again() {
    for end in [Info, Fail] {
        let round = [last(1, "2", Ok, "[1]"), last(2, "2", end, "null")].concat();
        assert_eq!(judged(true, std::slice::from_ref(&round)), "unknown");
        assert_eq!(judged(true, &[round, last(3, "2", Ok, "[1]")]), "valid");
    }
}

#[test]
fn reads_that_differ_while_an_add_is_open_settle_nothing() {
    let (begin, end) = (vec![event(0, Invoke, "add", 2)], |kind| vec![event(0, kind, "add", 2)]);
    let reads = [last(1, "null", Ok, "[1,2]"), last(2, "null", Ok, "[1]")].concat();
    assert_eq!(judged(true, &[begin.clone(), end(Info), reads.clone()]), "invalid");
    for ending in [Vec::new(), end(Info), end(Ok)] {
        assert_eq!(judged(true, &[begin.clone(), reads.clone(), ending]), "unknown");
    }
}

#[test]
fn an_add_in_doubt_may_name_its_element_late() {
    let add = vec![event(3, Invoke, "add", Value::Nil), event(3, Info, "add", 2)];
    assert_eq!(judged(false, &[add, call(1, "read", json("[1,2]"), Ok)]), "valid");
}
