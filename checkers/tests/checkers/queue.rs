//! Each rule of the queue, kept and broken.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::objects::Queue;
use faultline_checkers::{Event, Value};

use crate::support::{call, counts, event, json, verdict, violation};

fn drain(items: &str) -> Vec<Event> {
    call(2, "drain", json(items), Ok)
}

#[test]
fn what_goes_in_comes_out_once() {
    let enqueues = [(1, Ok), (2, Ok), (2, Ok), (3, Info), (4, Fail)].map(|(item, end)| call(0, "enqueue", item, end));
    let nothing = |end| call(1, "dequeue", Value::Nil, end);
    let refused = Vec::from_iter(nothing(Fail).into_iter().map(|it| Event { error: Some("no leader".into()), ..it }));
    for (rest, expected, tally) in [
        (drain("[2,1]"), "valid", ""),
        (drain("[3,2,1]"), "valid", ""),
        (drain("[4,2,1]"), "invalid", "unexpected 1"),
        (drain("[2]"), "invalid", "lost 1"),
        (drain("[1]"), "invalid", "lost 1"),
        (drain("[1,2,2]"), "invalid", "duplicated 1"),
        (drain("[1,2,5]"), "invalid", "unexpected 1"),
        ([drain("[1,2,5]"), call(0, "enqueue", 5, Ok)].concat(), "invalid", "unexpected 1"),
        (nothing(Ok), "invalid", "lost 2"),
        (nothing(Fail), "invalid", "lost 2"),
        (refused, "unknown", "never_drained 2"),
        ([nothing(Info), drain("[1]")].concat(), "valid", "perhaps_taken 1"),
        ([nothing(Info), drain("[]")].concat(), "invalid", "lost 2"),
        ([call(1, "drain", Value::Nil, Info), drain("[]")].concat(), "unknown", "perhaps_taken 2"),
    ] {
        let events = [enqueues.concat(), call(1, "dequeue", 2, Ok), rest.clone()].concat();
        let found = (verdict(&Queue::default(), events.clone()).name(), counts(&Queue::default(), events.clone()));
        assert_eq!(found, (expected, tally.to_owned()), "{rest:?}");
        let lenient = verdict(&Queue::default().allow_duplicates(true), events);
        assert_eq!(lenient.name(), if tally == "duplicated 1" { "valid" } else { expected });
    }
}

#[test]
fn a_violation_names_the_item() {
    let summary = |items| violation(&Queue::default(), [call(0, "enqueue", 1, Ok), drain(items)].concat()).summary;
    assert_eq!(summary("[]"), "Process 2's drain left it empty, but 1, which process 0 had enqueued, never came out.");
    assert_eq!(summary("[1,1]"), "Process 2's drain took 1, which process 2 took as well.");
    assert_eq!(summary("[1,2]"), "Process 2's drain took 2, which nothing had enqueued.");
}

#[test]
fn what_is_in_doubt_excuses_only_what_it_could_have_done() {
    let ending = |f, end, value| vec![event(1, Invoke, f, Value::Nil), event(1, end, f, json(value))];
    for (rest, expected) in [
        ([drain("[]"), ending("dequeue", Info, "null")].concat(), "invalid"),
        ([drain("[]"), ending("drain", Info, "null")].concat(), "invalid"),
        ([ending("drain", Info, "[1]"), drain("[]")].concat(), "valid"),
        ([ending("drain", Info, "[1]"), drain("[1]")].concat(), "invalid"),
        (ending("drain", Info, "[1,9]"), "invalid"),
        ([ending("enqueue", Info, "2"), drain("[1,2]")].concat(), "valid"),
        (ending("dequeue", Fail, r#"["timeout","x"]"#), "unknown"),
    ] {
        let events = [call(0, "enqueue", 1, Ok), rest.clone()].concat();
        assert_eq!(verdict(&Queue::default(), events).name(), expected, "{rest:?}");
    }
}

#[test]
fn a_failure_is_read_through_its_key() {
    for (reason, expected) in [(r#"[7,"timeout"]"#, "unknown"), (r#"[7,"empty"]"#, "invalid"), ("[7,null]", "invalid")]
    {
        let dequeue = [event(1, Invoke, "dequeue", Value::Nil), event(1, Fail, "dequeue", json(reason))];
        let events = call(0, "enqueue", 1, Ok).into_iter().chain(dequeue).map(|it| Event { key: Some(7.into()), ..it });
        assert_eq!(verdict(&Queue::default(), Vec::from_iter(events)).name(), expected, "{reason}");
    }
}
