//! The rules of a history, and what a violation says.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::models::{CasRegister, Kv, MultiRegister, Mutex};
use faultline_checkers::{Builtin, Event, History, Linearisable, Process, Settings, Value, Verdict};

use crate::support::{call, error, event, verdict, violation};

fn register() -> Linearisable<CasRegister> {
    Linearisable::default()
}

fn on(key: i32, events: Vec<Event>) -> Vec<Event> {
    events.into_iter().map(|event| event.with_key(key)).collect()
}

#[test]
fn a_stale_read_is_told_plainly_with_only_what_forces_it() {
    let noise = (10..30).flat_map(|value| [call(0, "write", value, Ok), call(1, "read", value, Ok)].concat()).collect();
    let events =
        [noise, call(0, "write", 1, Ok), call(1, "write", 2, Ok), call(2, "read", 1, Ok), call(2, "read", 9, Ok)];
    let violation = violation(&register(), on(7, events.concat()));
    assert_eq!(
        violation.to_string(),
        "linearisability: Process 2's read on key 7 returned 1, but it could only have returned 2. \
         Before it began, process 1's write 2 had succeeded."
    );
    assert_eq!((violation.witness, violation.culprit), ((80..86).collect(), Some(85)));
}

#[test]
fn other_violations_are_told_plainly() {
    let failed_cas =
        vec![event(1, Invoke, "cas", [5, 6]), Event { observed: Some(Value::Nil), ..event(1, Fail, "cas", [5, 6]) }];
    for (events, summary) in [
        (
            [call(0, "write", 3, Fail), call(1, "read", 3, Ok)],
            "Process 1's read returned 3, but it could only have returned nil. \
             Process 0's write 3 would have stored 3, but it failed.",
        ),
        (
            [call(0, "write", 3, Ok), call(1, "cas", [4, 5], Ok)],
            "Process 1's cas [4 5] succeeded, but the state could only have been 3. Nothing had stored 4.",
        ),
        (
            [call(0, "write", 3, Ok), failed_cas],
            "Process 1's cas [5 6] failed on finding nil, but the state could only have been 3. \
             Before it began, process 0's write 3 had succeeded.",
        ),
    ] {
        assert_eq!(violation(&register(), events.concat()).summary, summary);
    }
    let appends = [call(0, "append", "a", Ok), call(0, "append", "b", Ok), call(1, "get", "a", Ok)].concat();
    assert!(violation(&Linearisable::new(Kv::default()), appends).summary.ends_with(r#"for example, "ab"."#));
}

#[test]
fn a_proof_that_needs_the_whole_history_is_cut_short() {
    // Every acquire is invoked before the release that lets it in, so only counting from the start shows the fault.
    let mut events = [call(0, "acquire", (), Ok), vec![event(1, Invoke, "acquire", ())]].concat();
    for holder in 0..40 {
        events.push(event(holder + 2, Invoke, "acquire", ()));
        events.extend(call(holder, "release", (), Ok));
        events.push(event(holder + 1, Ok, "acquire", ()));
    }
    events.push(event(41, Ok, "acquire", ()));
    let violation = violation(&Linearisable::new(Mutex), events);
    assert!(violation.witness.len() <= 12, "{violation:?}");
}

#[test]
fn a_crashed_write_takes_effect_once_at_any_later_time_or_never() {
    let crashed = [event(0, Invoke, "write", 1), event(0, Info, "write", "timed-out")];
    let reads = |values: &[Option<i32>]| values.iter().flat_map(|&value| call(1, "read", value, Ok)).collect();
    for (rest, expected) in [
        (reads(&[None, None]), "valid"),
        (reads(&[None, Some(1)]), "valid"),
        (reads(&[Some(1), None]), "invalid"),
        ([call(1, "write", 2, Ok), reads(&[Some(2), Some(1)])].concat(), "valid"),
        ([reads(&[Some(1)]), call(1, "write", 2, Ok), reads(&[Some(1)])].concat(), "invalid"),
    ] {
        assert_eq!(verdict(&register(), [&crashed[..], &rest].concat()).name(), expected);
        assert_eq!(verdict(&register(), [&crashed[..1], &rest].concat()).name(), expected);
    }
}

#[test]
fn keys_are_separate_and_other_processes_are_ignored() {
    let others = [Process::Nemesis, Process::Named("n1".into())].map(|process| Event::new(process, Info, "write", 9));
    let events = [on(0, call(0, "write", 1, Ok)), others.into(), on(1, call(0, "read", (), Ok))].concat();
    assert_eq!(verdict(&register(), events), Verdict::Valid);
}

#[test]
fn a_client_may_have_a_name() {
    let named = |event| Event { process: Process::Named("c1".into()), ..event };
    let events: Vec<Event> = call(0, "read", 3, Ok).into_iter().map(named).collect();
    assert!(violation(&register(), events).summary.starts_with("Process c1's read"));
}

#[test]
fn initial_states_and_lenient_nil_reads_apply() {
    let lost = [call(0, "write", 1, Ok), call(0, "read", (), Ok)].concat();
    assert_eq!(verdict(&register(), lost.clone()).name(), "invalid");
    assert_eq!(
        verdict(&Linearisable::new(CasRegister::default().nil_reads_match_anything(true)), lost),
        Verdict::Valid
    );
    assert_eq!(verdict(&Linearisable::new(CasRegister::new(4)), call(0, "read", 4, Ok)), Verdict::Valid);

    let read_x = |value: Value| call(0, "txn", [[Value::from("r"), Value::Keyword("x".into()), value]], Ok);
    let registers = MultiRegister::new([("x", 0)]);
    assert_eq!(verdict(&Linearisable::new(registers.clone()), read_x(0.into())), Verdict::Valid);
    assert_eq!(verdict(&Linearisable::new(registers.clone()), read_x(Value::Nil)).name(), "invalid");
    assert_eq!(
        verdict(&Linearisable::new(registers.nil_reads_match_anything(true)), read_x(Value::Nil)),
        Verdict::Valid
    );
}

#[test]
fn ill_formed_histories_are_errors() {
    let invoke = event(3, Invoke, "write", 1).with_key(0);
    for (events, cause) in [
        (vec![event(3, Ok, "read", 1)], "event 0: process 3 completes `read` with no invocation"),
        (vec![event(3, Info, "read", 1)], "event 0: process 3 completes `read` with no invocation"),
        (vec![invoke.clone(), event(3, Ok, "read", 1)], "event 1: process 3 invoked `write` but completes `read`"),
        (vec![invoke.clone(), invoke.clone()], "event 1: process 3 invokes `write` while its `write` is open"),
        (
            vec![invoke, event(3, Ok, "write", 1).with_key(1)],
            "event 1: process 3 invoked on key 0 but completes on key 1",
        ),
        (call(3, "pop", 1, Fail), "event 0: a cas-register has no operation `pop`"),
        (call(3, "cas", 1, Ok), "event 0: a cas takes [from to], not 1"),
    ] {
        assert_eq!(error(&register(), events), cause);
    }
}

#[test]
fn pairs_are_noticed_and_split() {
    let read = vec![event(0, Invoke, "read", [Some(1), None]), event(0, Ok, "read", [Some(1), None])];
    let crashed = vec![event(1, Invoke, "write", [1, 6]), event(1, Info, "write", "timed-out")];
    let history = History::from([call(0, "write", [0, 5], Ok), read, crashed].concat());
    assert_eq!(history.sign_of_pairs(), Some(2));
    assert_eq!(verdict(&register(), history.split_pairs().unwrap()), Verdict::Valid);

    let of_lists = History::from([call(0, "write", [0, 5], Ok), call(0, "read", [0, 5], Ok)].concat());
    assert_eq!(of_lists.sign_of_pairs(), None);
    assert_eq!(of_lists.split_pairs().unwrap_err().to_string(), "event 2: nil is not a [key value] pair");
}

#[test]
fn builtins_fit_by_function_and_refuse_settings_they_cannot_use() {
    let fitting = |f| Builtin::fitting(&call(0, f, (), Ok).into()).map(|builtin| builtin.name);
    assert_eq!(["append", "acquire", "transfer", "pop"].map(fitting), [Some("kv"), Some("mutex"), Some("bank"), None]);
    let mut settings = Settings::default();
    settings.init = Some(true.into());
    for builtin in Builtin::ALL {
        assert_eq!(builtin.checker(&settings).is_ok(), matches!(builtin.name, "cas-register" | "rw-register"));
    }
}
