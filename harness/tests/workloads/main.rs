//! The ready workloads, on small systems that are sound until a bug is planted.

mod convergence;
mod hosts;
mod linearisable;
mod systems;
mod telling;

use std::time::Duration;

use faultline_harness::run::Judgement;
use faultline_harness::{Run, Scenario, System};

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// A scenario of short runs, with these lines added.
fn scenario(system: &System, lines: &str) -> Scenario {
    Scenario::from_toml("test", &format!("system = \"{}\"\nduration = \"150ms\"\n{lines}", system.name())).unwrap()
}

fn run(system: &System, scenario: &Scenario, seed: u64) -> Run {
    system.run(&scenario.plan(system, seed).unwrap()).unwrap()
}

#[track_caller]
fn assert_sound(system: &System, lines: &str) {
    for seed in 0..20 {
        let run = run(system, &scenario(system, lines), seed);
        assert_eq!(run.verdict(), Judgement::Valid, "seed {seed}: {}", run.story().at_most(40));
        assert!(run.counts.ops.ok > 0);
    }
}

/// Finds and shrinks a run that `bug` breaks. The shrunk plan must replay from a file, and must need the bug.
#[track_caller]
fn caught(system: &System, bug: &str, property: &str) -> Run {
    let planted = scenario(system, &format!("bug = \"{bug}\""));
    let failed = (0..200).map(|seed| run(system, &planted, seed)).find(|run| run.failure(property).is_some());
    let shrunk = system.shrink(&failed.unwrap_or_else(|| panic!("{bug} never breaks {property}")), property);
    let scripted = shrunk.plan.ops.as_ref().map(Vec::len);
    assert!(shrunk.failure(property).is_some() && scripted.is_some_and(|ops| ops <= 4), "{}", shrunk.story());

    let mut again = Scenario::from_toml("again", &Scenario::from(&shrunk.plan).to_toml().unwrap()).unwrap();
    assert_eq!(run(system, &again, shrunk.plan.seed).digest, shrunk.digest);
    again.bug = None;
    let repaired = run(system, &again, shrunk.plan.seed);
    assert!(repaired.failures.is_empty(), "{}", repaired.story());
    shrunk
}
