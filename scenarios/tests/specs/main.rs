//! The five protocols against their specs. These need Java, and TLC's jar in `TLA2TOOLS`:
//! `cargo test --test specs -- --ignored`.

mod bugs;
mod models;
mod traces;

use std::path::{Path, PathBuf};

use faultline_harness::spec::{Outcome, Taken, Tlc, Trace};
use faultline_harness::{System, Test};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn system(name: &str) -> System {
    faultline::catalogue().system(name).unwrap().clone()
}

/// A built-in scenario, as a test.
fn test(scenario: &str) -> Test {
    let scenario = faultline::catalogue().scenario(scenario).unwrap();
    Test::new(system(&scenario.system)).scenario(scenario)
}

fn check(name: &str, traces: &[Trace]) -> Vec<Outcome> {
    Tlc::find().unwrap().check(system(name).declared_spec().unwrap(), traces).unwrap()
}

macro_rules! protocols {
    ($($module:ident: $name:literal),*) => {$(
        mod $module {
            #[test]
            #[ignore = "needs TLC"]
            fn its_models_pass_unless_a_repair_is_off() {
                crate::models::check_all(stringify!($module));
            }

            #[test]
            #[ignore = "needs TLC"]
            fn its_runs_conform_until_one_value_is_changed() {
                crate::traces::conform_until_changed($name);
            }

            #[test]
            #[ignore = "needs TLC"]
            fn its_page_says_which_bugs_are_rejected() {
                crate::bugs::match_the_page($name);
            }
        }
    )*};
}

protocols!(paxos_commit: "paxos-commit", paxos_store: "paxos-store", blue: "blue", parallel_raft: "parallel-raft", jit_paxos: "jit-paxos");

#[test]
fn every_system_names_a_spec() {
    for system in faultline_protocols::systems() {
        system.declared_spec().unwrap();
    }
}

#[test]
#[ignore = "needs TLC"]
fn a_setting_that_undoes_a_repair_is_rejected() {
    for (name, script) in [("jit-paxos", "jit-paxos-half-quorum"), ("parallel-raft", "parallel-raft-early-answer")] {
        assert!(matches!(check(name, &test(script).spec_traces(0))[..], [Outcome::Rejected(_)]), "{script}");
    }
}

/// What these steps send is in their arguments, which the test above leaves alone.
#[test]
#[ignore = "needs TLC"]
fn paxos_commit_rejects_a_message_that_was_not_due() {
    let traces = test("paxos-commit-recovery").spec_traces(0);
    let changed = |action: &str, name: &str, value: &str| {
        let is_it = |taken: &Taken| taken.step.action == action;
        let mut trace = traces.iter().find(|trace| trace.steps.iter().any(is_it)).unwrap().clone();
        let at = trace.steps.iter().position(is_it).unwrap();
        trace.steps[at].step = trace.steps[at].step.clone().arg(name, value);
        (trace, Outcome::Rejected(at))
    };
    let (traces, expected): (Vec<_>, Vec<_>) = [
        changed("Phase1a", "rm", "rm9"),
        changed("Phase2a", "val", "aborted"),
        changed("Phase2b", "val", "aborted"),
        changed("PCDecide", "outcome", "Abort"),
    ]
    .into_iter()
    .unzip();
    assert_eq!(check("paxos-commit", &traces), expected);
}
