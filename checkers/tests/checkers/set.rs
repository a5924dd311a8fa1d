//! Each rule of the sets, kept and broken.

use faultline_checkers::Event;
use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::objects::{Set, SetFull};

use crate::support::{builtin, call, counts, error, event, json, verdict, violation};

#[test]
fn the_final_read_has_what_was_added_and_nothing_else() {
    let set = builtin("set", None);
    let adds = [call(0, "add", 1, Ok), call(1, "read", [9], Ok), call(0, "add", 2, Info), call(1, "add", 3, Fail)];
    for (found, fault) in [
        ("[1]", None),
        ("[2,1]", None),
        ("[2]", Some("lacks 1, which process 0 had added")),
        ("null", Some("lacks 1, which process 0 had added")),
        ("[1,3]", Some("has 3, whose add failed")),
        ("[1,4]", Some("has 4, which nothing had added")),
    ] {
        let verdict = verdict(&set, [adds.concat(), call(1, "read", json(found), Ok)].concat());
        assert_ne!(verdict.name(), "unknown");
        let summary = verdict.violation().map(|violation| violation.summary.clone());
        assert_eq!(summary, fault.map(|fault| format!("Process 1's final read {fault}.")));
    }
    assert!(error(&set, call(0, "read", 3, Ok)).contains("a set or a list"));
}

#[test]
fn an_add_that_no_read_follows_is_unknown() {
    for events in [call(0, "add", 1, Ok), [call(0, "read", (), Ok), call(0, "add", 1, Ok)].concat()] {
        assert_eq!(verdict(&builtin("set", None), events).name(), "unknown");
    }
}

#[test]
fn an_add_that_completes_with_another_element_is_unknown() {
    for (replies, expected) in [([1, 2], "valid"), ([1, 1], "valid"), ([1, 3], "unknown")] {
        let adds = (1..).zip(replies).flat_map(|(it, reply)| [event(0, Invoke, "add", it), event(0, Ok, "add", reply)]);
        let events: Vec<_> = adds.chain(call(0, "read", [1, 2], Ok)).collect();
        assert_eq!(verdict(&builtin("set", None), events).name(), expected);
    }
}

fn reads(f: &'static str, found: &[&str]) -> Vec<Event> {
    (1..).zip(found).flat_map(|(process, found)| call(process, f, json(found), Ok)).collect()
}

#[test]
fn a_full_set_follows_each_element_through_every_read() {
    let adds = [call(0, "add", 1, Ok), call(0, "add", 2, Info), call(0, "add", 3, Fail)].concat();
    for (found, tally, fault) in [
        (&["[1]", "[1,2]"][..], "", None),
        (&["[1]"], "never_read 1", None),
        (&["[]", "[1,2]"], "stale 1", None),
        (&["[1,2]", "[1]", "[1,2]"], "stale 1", None),
        (&["[1,2]", "[2]"], "lost 1", Some("lacks 1, which process 0 had added, and no later read has it")),
        (&["[1,2]", "[1]"], "lost 1", Some("lacks 2, which process 1 had read, and no later read has it")),
        (&["[1]", "[1,2,7]", "[1,2]"], "unexpected 1", Some("has 7, which nothing had added")),
        (&["[1]", "[1,2,3]"], "unexpected 1", Some("has 3, whose add failed")),
        (&["[1]", "[1,2,1]"], "duplicated 1", Some("has 1 more often than it was added")),
    ] {
        let events = [adds.clone(), reads("read", found)].concat();
        assert_eq!(counts(&SetFull::default(), events.clone()), tally, "{found:?}");
        let lenient = verdict(&SetFull::default(), events.clone());
        assert_eq!(lenient.name(), if fault.is_some() { "invalid" } else { "valid" });
        assert_eq!(lenient.violation().map(|it| it.summary.clone()), fault.map(|it| format!("Process 2's read {it}.")));
        let is_strictly_valid = verdict(&SetFull::default().linearisable(true), events).name() == "valid";
        assert_eq!(is_strictly_valid, fault.is_none() && !tally.contains("stale"), "{found:?}");
    }
}

#[test]
fn a_read_that_overlaps_an_add_shows_nothing_lost() {
    let (add, read) = (call(0, "add", 1, Ok), call(1, "read", json("[]"), Ok));
    let events = [&add[0], &read[0], &add[1], &read[1]].map(Event::clone).to_vec();
    assert_eq!(counts(&SetFull::default(), events.clone()), "never_read 1");
    assert_eq!(verdict(&SetFull::default(), events).name(), "unknown");
}

#[test]
fn an_eventual_set_has_only_to_converge() {
    let set = Set::default().eventual(true);
    let early = [call(0, "add", 1, Ok), call(0, "add", 2, Info), reads("read", &["[1,2]", "[]"])].concat();
    let then = |found: &[&str]| [early.clone(), reads("final-read", found)].concat();
    assert_eq!([&[][..], &["[1]", "[1]"]].map(|found| verdict(&set, then(found)).name()), ["unknown", "valid"]);
    assert_eq!(
        violation(&set, then(&["[]", "[1]"])).summary,
        "Process 1's final read lacks 1, which process 0 had added."
    );
    assert_eq!(
        violation(&set, then(&["[1,2]", "[1]"])).summary,
        "Process 2's final read lacks 2, which process 1's has."
    );
    assert_eq!(violation(&set, reads("read", &["[3]", "[]"])).property, "convergence");
}

#[test]
fn only_the_last_round_of_final_reads_is_final() {
    let round = |number: u32, found: [&'static str; 2]| {
        found
            .into_iter()
            .flat_map(move |it| [event(1, Invoke, "final-read", number), event(1, Ok, "final-read", json(it))])
    };
    for (first, second, expected) in [(["[]", "[1]"], ["[1]"; 2], "valid"), (["[1]"; 2], ["[1]", "[]"], "invalid")] {
        let events = call(0, "add", 1, Ok).into_iter().chain(round(1, first)).chain(round(2, second));
        assert_eq!(verdict(&Set::default().eventual(true), Vec::from_iter(events)).name(), expected);
    }
}

#[test]
fn an_add_after_the_final_reads_need_not_be_read() {
    let events = [reads("final-read", &["[]"]), call(0, "add", 1, Ok)].concat();
    for model in ["set", "set-full"] {
        assert_eq!(verdict(&builtin(model, None), events.clone()).name(), "valid");
    }
}
