//! Every protocol's default scenario, with and without its planted bugs.

use faultline_harness::nemesis::fault::KINDS;
use faultline_harness::run::{Counts, Judgement};
use faultline_harness::{Run, Scenario, System};

fn defaults() -> Vec<(System, Scenario)> {
    let with_scenario = |system: System| (system.clone(), faultline::catalogue().scenario(system.name()).unwrap());
    faultline_protocols::systems().into_iter().map(with_scenario).collect()
}

fn run(system: &System, scenario: &Scenario, seed: u64) -> Run {
    system.run(&scenario.plan(system, seed).unwrap()).unwrap()
}

#[test]
fn each_protocol_is_valid_at_any_size_while_every_fault_takes_effect_and_most_operations_succeed() {
    for (system, mut scenario) in defaults() {
        let mut counts = Counts::default();
        for seed in 0..60 {
            scenario.nodes = [3, 5, 2, 4, 7, 1][seed as usize % 6].into();
            let run = run(&system, &scenario, seed);
            assert_eq!(run.verdict(), Judgement::Valid, "seed {seed}: {}", run.story().at_most(30));
            counts.add(&run.counts);
        }
        assert!(KINDS.iter().all(|kind| counts.faults.contains_key(*kind)), "{}: {counts:?}", system.name());
        assert!(counts.ops.ok * 2 > counts.ops.total(), "{}: {counts:?}", system.name());
    }
}

#[test]
fn each_protocol_is_valid_on_ordered_links() {
    for (system, mut scenario) in defaults() {
        scenario.network.ordered = true.into();
        for seed in 0..20 {
            let run = run(&system, &scenario, seed);
            assert_eq!(run.verdict(), Judgement::Valid, "seed {seed}: {}", run.story().at_most(30));
        }
    }
}

/// The whole hunt takes a release build; here each protocol shows that a search finds a bug and shrinks it.
#[test]
fn a_planted_bug_is_found_and_shrinks_to_a_run_that_replays() {
    for (system, mut scenario) in defaults() {
        let mut runs =
            (0..200).flat_map(|seed| system.known_bugs().iter().map(move |bug| (seed, bug))).map(|(seed, bug)| {
                scenario.bug = Some(bug.name.to_owned());
                run(&system, &scenario, seed)
            });
        let failed = runs.find(|run| !run.failures.is_empty()).unwrap();
        let property = &failed.failures[0].violation.property;
        let shrunk = system.shrink(&failed, property);
        assert!(shrunk.failure(property).is_some() && shrunk.history.len() < failed.history.len());
        let file = Scenario::from(&shrunk.plan).to_toml().unwrap();
        assert_eq!(run(&system, &Scenario::from_toml("again", &file).unwrap(), shrunk.plan.seed).digest, shrunk.digest);
    }
}

#[test]
fn each_bug_names_a_property_that_is_checked() {
    for (system, _) in defaults() {
        assert!(system.known_bugs().len() >= 6);
        for bug in system.known_bugs() {
            let by_history =
                ["linearisability", "liveness", "commit-agreement", "strict-serialisability"].contains(&bug.breaks);
            assert!(by_history || system.invariant_names().any(|name| name == bug.breaks), "{bug:?}");
        }
    }
}
