//! Under every model, a witness is a well-formed history, and invalid on its own.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::commit::{self, Decision, Vote};
use faultline_checkers::objects::{Counter, EventualRegister, Queue, Set, SetFull};
use faultline_checkers::{Budget, Builtin, Checker, Event, History, Value};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::support::{builtin, event};

/// An operation's function, its two values and its key.
type Call = (&'static str, Value, Value, Option<u8>);

/// Draws an operation for `model` from small numbers. Some completions differ from their invocations.
fn call(model: &str, [kind, a, b, c]: [u8; 4], serial: u32) -> Call {
    let int = |number: u8| Value::from(u32::from(number));
    let small = |number: u8| if number == 0 { Value::Nil } else { int(number) };
    let text = |number: u8| ["", "x", "y"][usize::from(number)];
    let echo = if kind == 7 { b } else { a };
    let key = Some(c / 2);
    let read = if kind == 0 { "final-read" } else { "read" };
    match (model, kind) {
        ("cas-register", 0..3) => ("read", Value::Nil, small(a), key),
        ("cas-register", 3..5) => ("cas", [small(a), small(b)].into(), [small(a), small(b)].into(), key),
        ("cas-register", _) => ("write", int(a), int(echo), key),
        ("mutex", _) => (if kind < 5 { "acquire" } else { "release" }, Value::Nil, Value::Nil, key),
        ("kv", 0..3) => ("get", Value::Nil, [text(a), text(b)].concat().into(), key),
        ("kv", _) => (if kind % 2 == c % 2 { "put" } else { "append" }, text(a).into(), text(echo).into(), key),
        ("multi-register", _) => {
            let step = |is_read: bool, register: &str, value: u8| {
                Value::from([if is_read { "r" } else { "w" }.into(), register.into(), small(value)])
            };
            let steps = Value::from([step(kind % 2 == 0, "x", a), step(kind % 4 < 2, "y", b)]);
            ("txn", steps.clone(), steps, key)
        }
        ("bank", 0..3) => {
            ("read", Value::Nil, Value::map([(0, i32::from(a) - 1), (1 + i32::from(c / 2), 5 - i32::from(b))]), None)
        }
        ("strict-bank", 0..3) => ("read", Value::Nil, [int(a + b), int(4 - a - b)].into(), Some(3 + c)),
        ("bank" | "strict-bank", _) => {
            let transfer = |more: bool| {
                Value::map(
                    [("from", c % 2), ("to", 1 - c % 2), ("amount", 1 + u8::from(more))]
                        .map(|(name, number)| (name, int(number))),
                )
            };
            ("transfer", transfer(false), transfer(kind == 7), Some(c).filter(|_| a > 0))
        }
        ("commit", _) => ("pay", Value::Nil, Value::Nil, key),
        ("set" | "set-full", 0..3) => (read, Value::Nil, [int(a), int(b)].into(), key),
        ("set" | "set-full", _) => ("add", int(a), int(a), key),
        ("counter", 0..3) => (read, Value::Nil, (i32::from(a + b) - 1).into(), key),
        ("counter", _) => ("add", (i32::from(a + b) - 1).into(), Value::Nil, key),
        ("queue", 0) => ("drain", Value::Nil, Value::set([int(a), int(b)]), key),
        ("queue", 1..3) => ("dequeue", Value::Nil, small(a), key),
        ("queue", _) => ("enqueue", int(a), int(a), key),
        ("eventual-register", 0..4) => (if kind < 3 { "final-read" } else { "read" }, Value::Nil, small(a), key),
        ("eventual-register", _) => ("write", int(a), int(a), key),
        ("unique-ids", _) => ("generate", Value::Nil, int(a + 3 * b), key),
        ("list-append" | "rw-register", _) => {
            // Each write has its own value, and a read finds one that came a little before.
            let earlier = (a > 0).then(|| serial.saturating_sub(u32::from(a + 3 * b)));
            let (f, found) = match model {
                "list-append" => ("append", Vec::from_iter(earlier).into()),
                _ => ("w", earlier.into()),
            };
            let write = Value::from([f.into(), int(kind % 2), serial.into()]);
            let steps = Value::from([["r".into(), int(kind / 4), found].into(), write]);
            ("txn", steps.clone(), steps, key)
        }
        _ => panic!("no operations are drawn for the {model} model"),
    }
}

fn report([kind, server, id, participants]: [u8; 4]) -> Event {
    let (name, id) = (["a", "b", "c"][usize::from(server)], u32::from(id + kind / 7 * 3));
    let participants = &["a", "b", "c"][..=usize::from(participants)];
    match kind {
        0..3 => commit::vote(name, id, Vote::Prepared, participants),
        3 => commit::vote(name, id, Vote::Aborted, participants),
        4 => commit::decide(name, id, Decision::Abort),
        _ => commit::decide(name, id, Decision::Commit),
    }
}

/// Three clients, which go on under the same number after a timeout, and servers' reports.
fn histories(model: &'static str) -> impl Strategy<Value = History> {
    let step = (0..4_usize, [0..8_u8, 0..3, 0..3, 0..3], 0..6_usize);
    prop::collection::vec(step, 1..40).prop_map(move |steps| {
        let mut open: [Option<Event>; 3] = Default::default();
        let events = (0..).zip(steps).map(|(serial, (process, numbers, fate))| {
            let Some(open) = open.get_mut(process) else { return report(numbers) };
            open.take().unwrap_or_else(|| {
                let (f, input, output, key) = call(model, numbers, serial);
                let [invocation, completion] =
                    [(Invoke, input), ([Info, Fail, Ok, Ok, Ok, Ok][fate], output)].map(|(kind, value)| Event {
                        key: key.map(|key| u32::from(key).into()),
                        ..event(process as u64, kind, f, value)
                    });
                *open = Some(completion);
                invocation
            })
        });
        events.collect()
    })
}

#[test]
fn every_models_witness_is_invalid_on_its_own() {
    let mut runner = TestRunner::deterministic();
    let cases = 8 * runner.config().cases;
    let budget = Budget::steps(10_000_000);
    let usual = Builtin::ALL.iter().map(|it| (it.name, (it.name == "strict-bank").then_some("[2,2]")));
    let started = usual.chain([("bank", Some("[2,2]")), ("bank", Some("4")), ("cas-register", Some("1"))]);
    let others: [(&str, Box<dyn Checker>); 5] = [
        ("eventual-register", Box::new(EventualRegister::default())),
        ("set", Box::new(Set::default().eventual(true))),
        ("set-full", Box::new(SetFull::default().linearisable(true))),
        ("counter", Box::new(Counter::default().eventual(true))),
        ("queue", Box::new(Queue::default().allow_duplicates(true))),
    ];
    for (model, checker) in started.map(|(model, init)| (model, builtin(model, init))).chain(others) {
        let strategy = histories(model);
        let mut invalid = 0;
        for _ in 0..cases {
            let history = strategy.new_tree(&mut runner).unwrap().current();
            let verdict = checker.check(&history, &budget).unwrap();
            let Some(violation) = verdict.violation() else { continue };
            invalid += 1;
            let alone = checker.check(&history.select(&violation.witness), &budget);
            let events: Vec<String> = history.iter().enumerate().map(|(index, it)| format!("{index}: {it}")).collect();
            assert!(
                alone.as_ref().is_ok_and(|alone| alone.violation().is_some()),
                "{model}: {violation:?} is {alone:?} alone, in\n{}",
                events.join("\n")
            );
        }
        assert!(invalid > cases / 10, "only {invalid} histories of {model} were invalid");
    }
}
