//! A completion has to answer its invocation.

use faultline_checkers::EventType::{Info, Invoke, Ok};
use faultline_checkers::models::{CasRegister, Kv, MultiRegister};
use faultline_checkers::{Bank, Caveat, Checker, CommitAgreement, Event, Linearisable, Trust, Value, Verdict};

use crate::support::{call, error, event, json, verdict};

fn answered(f: &'static str, asked: &str, reply: &str) -> Vec<Event> {
    vec![event(0, Invoke, f, json(asked)), event(0, Ok, f, json(reply))]
}

fn read(f: &'static str, found: &str) -> Vec<Event> {
    call(1, f, json(found), Ok)
}

/// The verdicts with no choice made, by invocations, and by completions.
fn readings<C: Checker>(checker: impl Fn(Option<Trust>) -> C, events: &[Vec<Event>]) -> String {
    let trusts = [None, Some(Trust::Invocation), Some(Trust::Completion)];
    trusts.map(|trust| verdict(&checker(trust), events.concat()).name()).join(" ")
}

fn register(trust: Option<Trust>) -> Linearisable<CasRegister> {
    Linearisable::new(CasRegister::new(0)).trusting(trust)
}

#[test]
fn a_verdict_that_depends_on_the_reading_needs_a_choice() {
    for (found, expected) in
        [("4", "unknown valid invalid"), ("5", "unknown invalid valid"), ("6", "invalid invalid invalid")]
    {
        assert_eq!(readings(register, &[answered("write", "4", "5"), read("read", found)]), expected);
        assert_eq!(readings(register, &[answered("cas", "[0,4]", "[0,5]"), read("read", found)]), expected);

        let kv = |trust| Linearisable::new(Kv::default()).trusting(trust);
        for f in ["put", "append"] {
            let events = [answered(f, r#""4""#, r#""5""#), read("get", &format!("\"{found}\""))];
            assert_eq!(readings(kv, &events), expected);
        }

        let [asked, reply] = [4, 5].map(|amount| format!(r#"{{"from":0,"to":1,"amount":{amount}}}"#));
        let moved: i64 = found.parse().unwrap();
        let events = [answered("transfer", &asked, &reply), read("read", &format!("[{},{moved}]", 9 - moved))];
        assert_eq!(readings(|trust| Bank::new([(0, 9), (1, 0)]).trusting(trust), &events), expected);
    }
    assert_eq!(readings(register, &[answered("write", "4", "5")]), "valid valid valid");
    assert_eq!(readings(register, &[answered("cas", "[3,4]", "false")]), "unknown invalid valid");
}

#[test]
fn the_reason_names_the_completion() {
    let events = [answered("write", "1", "2"), answered("write", "4", "5"), read("read", "5")].concat();
    let Verdict::Unknown(reason) = verdict(&register(None), events) else { panic!("it has two readings") };
    let caveat = Caveat::from_reason(&reason);
    assert_eq!(caveat.event, Some(3));
    assert!(caveat.text.starts_with("process 0's write 4 completes with 5, and the history is invalid by"), "{reason}");
}

#[test]
fn an_acknowledgement_says_nothing() {
    for reply in ["true", "null", r#""OK""#, r#""committed""#, "200", r#"{"status":"fine"}"#] {
        let updates = [answered("write", "3", reply), answered("write", "4", reply), answered("cas", "[4,5]", reply)];
        for (found, expected) in [("5", "valid"), ("3", "invalid")] {
            let events = [updates.concat(), read("read", found)].concat();
            assert_eq!(verdict(&register(None), events).name(), expected, "{reply}");
        }
    }
    // A constant that is then read was more than an acknowledgement.
    let events = [answered("write", "3", "9"), answered("write", "4", "9"), read("read", "9")];
    assert_eq!(readings(register, &events), "unknown invalid valid");
}

#[test]
fn a_transaction_answers_every_step_and_no_other() {
    let registers = Linearisable::new(MultiRegister::default());
    let asked = r#"[["r","x",null],["r","y",null],["w","x",1]]"#;
    for reply in [
        r#"[["r","x",null],["r","z",null],["w","x",1]]"#,
        r#"[["r","x",null],["w","x",1]]"#,
        r#"[["r","x",null],["r","x",null],["w","x",1]]"#,
        r#"[["r","y",null],["w","x",1],["r","x",1]]"#,
        r#"[["r","x",null],["r","y",null],["w","x",2]]"#,
        "[]",
        "true",
    ] {
        assert!(error(&registers, answered("txn", asked, reply)).contains("other reads or writes"), "{reply}");
    }
    let reordered = r#"[["read","y",null],["read","x",null],["write","x",1]]"#;
    assert_eq!(verdict(&registers, answered("txn", asked, reordered)), Verdict::Valid);

    let written = answered("write", r#"[["w","x",1]]"#, "true");
    let crashed = vec![event(2, Invoke, "read", ()), event(2, Info, "read", ())];
    for (found, expected) in [(1, "valid"), (2, "invalid")] {
        let events = [written.clone(), crashed.clone(), read("read", &format!(r#"[["r","x",{found}]]"#))].concat();
        assert_eq!(verdict(&registers, events.clone()).name(), expected);
        assert!(error(&register(None), events).contains("is a transaction"));
    }
}

#[test]
fn a_commit_answers_for_its_own_transaction() {
    let events = [(Invoke, 1), (Ok, 2)].map(|(kind, id)| event(0, kind, "pay", Value::map([("txn", id)])));
    assert_eq!(error(&CommitAgreement, events.to_vec()), "event 1: process 0 invoked transaction 1 but completes 2");
}
