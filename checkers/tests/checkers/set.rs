//! Each rule of the set, kept and broken.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};

use crate::support::{builtin, call, error, event, json, verdict};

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
