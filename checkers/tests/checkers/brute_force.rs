//! Whole verdicts, witnesses and summaries against the definition of linearisability.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::models::{CasRegister, Kv, MultiRegister, Mutex};
use faultline_checkers::{Event, History, Linearisable, Model, Outcome, Value, Verdict, Violation};
use proptest::prelude::*;

use crate::support::{event, only, verdict};

/// Whether some order explains every completion before the index `end`.
fn brute_force<M: Model>(model: &M, history: &History, end: usize) -> bool {
    fn search<M: Model>(model: &M, state: &M::State, left: &[(M::Op, usize, usize)], end: usize) -> bool {
        let due = left.iter().map(|call| call.2).min().unwrap_or(usize::MAX);
        due >= end
            || (0..left.len()).filter(|&index| left[index].1 < due).any(|index| {
                let rest = [&left[..index], &left[index + 1..]].concat();
                model.step(state, &left[index].0).is_some_and(|next| search(model, &next, &rest, end))
            })
    }
    let operations = history.operations().unwrap();
    let calls = operations.iter().filter_map(|operation| {
        let deadline = operation.completed.filter(|_| operation.outcome != Outcome::Info).unwrap_or(usize::MAX);
        Some((model.parse(operation).unwrap()?, operation.invoked, deadline))
    });
    search(model, &model.init(), &calls.collect::<Vec<_>>(), end)
}

/// Histories of up to eight operations, each drawn by `draw` from three small numbers. A third of them crash.
fn histories(draw: fn([u8; 3]) -> (&'static str, Value)) -> impl Strategy<Value = History> {
    let operation = ([0..6_u8, 0..3, 0..3], 0..40_u32, 1..12_u32, 0..9_u8);
    prop::collection::vec(operation, 1..9).prop_map(move |operations| {
        let mut events: Vec<(u32, Event)> = Vec::new();
        for (process, (numbers, start, length, fate)) in (0..).zip(operations) {
            let (f, value) = draw(numbers);
            events.push((start, event(process, Invoke, f, value.clone())));
            let kind = [Info, Info, Info, Fail, Ok, Ok, Ok, Ok, Ok][usize::from(fate)];
            let observed = (kind == Fail && f == "cas").then(|| small(numbers[2]));
            events.extend((fate > 0).then(|| (start + length, Event { observed, ..event(process, kind, f, value) })));
        }
        events.sort_by_key(|(time, _)| *time);
        events.into_iter().map(|(_, event)| event).collect()
    })
}

fn small(number: u8) -> Value {
    (number > 0).then_some(u32::from(number)).into()
}

#[track_caller]
fn assert_agrees<M: Model + Clone>(model: M, history: &History) -> Option<Violation> {
    let verdict = verdict(&Linearisable::new(model.clone()), history.clone());
    let Verdict::Invalid(violation) = verdict else {
        assert_eq!(verdict, Verdict::Valid);
        assert!(brute_force(&model, history, history.len()), "a false pass");
        return None;
    };
    let culprit = violation.culprit.unwrap();
    assert!(!brute_force(&model, history, culprit + 1), "a false alarm");
    assert!(brute_force(&model, history, culprit), "an earlier event is to blame");
    assert!(violation.witness.contains(&culprit) && violation.witness.is_sorted());
    assert!(!brute_force(&model, &only(history, &violation.witness), history.len()), "the witness is valid alone");
    Some(violation)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3_000,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn cas_register(history in histories(|[kind, a, b]| match kind {
        0 | 1 => ("read", small(a)),
        2 | 3 => ("write", small(a)),
        _ => ("cas", [small(a), small(b)].into()),
    })) {
        let Some(Violation { summary, culprit: Some(culprit), .. }) = assert_agrees(CasRegister::default(), &history) else {
            return Result::Ok(());
        };
        if let Some((_, rest)) = summary.split_once("could only have returned ") {
            let listed: Vec<&str> = rest.split('.').next().unwrap().split([' ', ',']).collect();
            for value in (0..3).map(small) {
                let mut events = history.events().to_vec();
                events[culprit].value = value.clone();
                let is_possible = brute_force(&CasRegister::default(), &events.into(), culprit + 1);
                assert_eq!(listed.contains(&value.to_string().as_str()), is_possible, "{summary}");
            }
        }
    }

    #[test]
    fn mutex(history in histories(|[kind, ..]| (if kind < 4 { "acquire" } else { "release" }, Value::Nil))) {
        assert_agrees(Mutex, &history);
    }

    #[test]
    fn kv(history in histories(|[kind, a, b]| {
        let [a, b] = [a, b].map(|letter| ["", "x", "y"][usize::from(letter)]);
        match kind {
            0 | 1 => ("get", format!("{a}{b}").into()),
            2 => ("put", a.into()),
            _ => ("append", a.into()),
        }
    })) {
        let Some(Violation { summary, culprit: Some(culprit), .. }) = assert_agrees(Kv::default(), &history) else {
            return Result::Ok(());
        };
        if let Some((_, example)) = summary.split_once("for example, \"") {
            let mut events = history.events().to_vec();
            events[culprit].value = example.split('"').next().into();
            assert!(brute_force(&Kv::default(), &events.into(), culprit + 1), "{summary}");
        }
    }

    #[test]
    fn multi_register(history in histories(|[kind, a, b]| {
        let step = |f: &str, key: &str, value: u8| Value::from([f.into(), key.into(), small(value)]);
        let [first, second] = [["r", "r"], ["w", "w"], ["w", "w"], ["r", "w"], ["w", "r"], ["r", "w"]][usize::from(kind)];
        ("txn", [step(first, "x", a), step(second, if kind == 5 { "x" } else { "y" }, b)].into())
    })) {
        assert_agrees(MultiRegister::default(), &history);
    }
}
