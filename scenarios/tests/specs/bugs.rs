//! Holds each protocol's page to what TLC makes of its planted bugs.

use std::collections::BTreeSet;
use std::fs;
use std::time::Duration;

use faultline_harness::TestError;
use faultline_harness::spec::{Outcome, Trace};

use crate::{check, root, system, test};

/// The traces of the first seed on which a bug does harm.
fn harmed(system: &str, bug: &str) -> Vec<Trace> {
    let hunt = test(system).bug(bug).seeds(0..3000).replays(0).shrink_for(Duration::ZERO);
    let Err(TestError::Broken { seed, .. }) = hunt.try_run() else { panic!("{bug} was not found") };
    hunt.spec_traces(seed)
}

pub fn match_the_page(name: &str) {
    let page = fs::read_to_string(root().join(format!("docs/protocols/{name}.md"))).unwrap();
    let table = page.split_once("\n## Planted bugs").unwrap().1;
    let bugs: Vec<_> = system(name).known_bugs().iter().map(|bug| bug.name).collect();
    let (owners, traces): (Vec<&str>, Vec<Trace>) =
        bugs.iter().flat_map(|bug| harmed(name, bug).into_iter().map(move |trace| (*bug, trace))).unzip();
    let outcomes = check(name, &traces);

    let mut mistakes = Vec::new();
    for bug in &bugs {
        let row = table.lines().find(|line| line.starts_with(&format!("| `{bug}` |"))).expect(bug);
        let said = row.trim_end_matches(" |").rsplit("| ").next().unwrap();
        let own = owners.iter().zip(traces.iter().zip(&outcomes)).filter(|(owner, _)| *owner == bug);
        let rejected: BTreeSet<_> = own
            .filter_map(|(_, (trace, outcome))| match outcome {
                Outcome::Accepted => None,
                Outcome::Rejected(at) => Some(&trace.steps[*at].step.action),
                other => panic!("{bug}: {other:?}"),
            })
            .collect();
        let is_right = match said.strip_prefix("rejects ") {
            Some(actions) => rejected.iter().any(|action| actions.contains(&format!("`{action}`"))),
            None => said.starts_with("outside the spec") && rejected.is_empty(),
        };
        if !is_right {
            mistakes.push(format!("of {bug} the page says \"{said}\", and TLC rejects {rejected:?}"));
        }
    }
    assert!(mistakes.is_empty(), "{}", mistakes.join("\n"));
}
