//! A protocol's runs are behaviours of its spec, and its trace module is tight.

use std::collections::BTreeSet;

use faultline_harness::spec::{Outcome, Trace, Value};

use crate::{check, test};

/// Each way of changing one number, string or flag in a value. A number falls, as one that has risen across a restart
/// may be a step that the crash kept from being reported.
fn changes(value: &Value) -> Vec<Value> {
    let among = |items: &[Value], rebuild: &dyn Fn(Vec<Value>) -> Value| -> Vec<Value> {
        let with = |at: usize, item| rebuild([&items[..at], &[item], &items[at + 1..]].concat());
        let changed = items.iter().enumerate().flat_map(|(at, item)| changes(item).into_iter().map(move |it| (at, it)));
        changed.map(|(at, item)| with(at, item)).collect()
    };
    match value {
        Value::Bool(flag) => vec![Value::Bool(!flag)],
        Value::Int(number) => vec![Value::Int(number - 1)],
        Value::Str(text) => vec![Value::Str(format!("{text}?"))],
        Value::Seq(items) => among(items, &Value::Seq),
        Value::Set(items) => among(items, &Value::Set),
        Value::Function(pairs) => {
            let (keys, values): (Vec<_>, Vec<_>) = pairs.iter().cloned().unzip();
            among(&values, &|values| Value::Function(keys.iter().cloned().zip(values).collect()))
        }
        _ => Vec::new(),
    }
}

/// Checks some seeds under every fault, and the scripts that expect no failure. In the same batch, it changes each value in
/// the state of the first step of each action.
pub fn conform_until_changed(system: &str) {
    let catalogue = faultline::catalogue();
    let scripts = catalogue.scenario_names().into_iter().filter(|name| {
        let scenario = catalogue.scenario(name).unwrap();
        scenario.system == system && scenario.expect.is_none() && scenario.ops.is_some()
    });
    let drawn = (0..6).flat_map(|seed| test(system).spec_traces(seed));
    let mut traces: Vec<Trace> = scripts.flat_map(|name| test(name).spec_traces(0)).chain(drawn).collect();
    let mut expected = vec![Outcome::Accepted; traces.len()];

    let (mut actions, mut changed) = (BTreeSet::new(), Vec::new());
    for trace in &traces {
        for (at, taken) in trace.steps.iter().enumerate().filter(|(_, taken)| actions.insert(&taken.step.action)) {
            for state in changes(&taken.step.state) {
                let mut wrong = trace.clone();
                wrong.steps.truncate(at + 1);
                wrong.steps[at].step.state = state;
                changed.push(wrong);
                expected.push(Outcome::Rejected(at));
            }
        }
    }
    assert!(changed.len() >= 10, "only {} values of {actions:?} could be changed", changed.len());
    traces.extend(changed);

    for ((trace, outcome), expected) in traces.iter().zip(check(system, &traces)).zip(expected) {
        let at = if let Outcome::Rejected(at) = outcome { at } else { trace.steps.len().saturating_sub(1) };
        assert_eq!(
            outcome,
            expected,
            "in {}, at {:?}",
            trace.instance,
            trace.steps.get(at).map(|it| it.step.to_string())
        );
    }
}
