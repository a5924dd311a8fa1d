use std::time::Duration;

use faultline_harness::{Scenario, Test, TestError};
use openraft_store::{FORGETS_COMMITTED, system};

#[test]
fn is_linearisable_under_every_fault() {
    let counts = Test::new(system()).seeds(0..60).run();
    assert_eq!(counts.faults.len(), 8, "{counts:?}");
    assert!(counts.probes["snapshot-installed"] > 0 && counts.probes["voters-changed"] > 0);
}

#[test]
fn a_leader_that_forgets_what_is_committed_serves_stale_reads() {
    let test = Test::new(system()).bug(FORGETS_COMMITTED.name).faults(["crash"]).seeds(0..2000);
    let outcome = test.shrink_for(Duration::ZERO).try_run();
    assert!(
        matches!(&outcome, Err(TestError::Broken { property, .. }) if property == "linearisability"),
        "{outcome:?}"
    );
}

#[test]
fn each_defect_shows_unless_it_is_worked_round() {
    for name in ["early-purge", "gap", "leader-leaves"] {
        let text = std::fs::read_to_string(format!("scenarios/{name}.toml")).unwrap();
        let mut scenario = Scenario::from_toml(name, &text).unwrap();
        Test::new(system()).scenario(scenario.clone()).run();
        scenario.expect = None;
        Test::new(system()).scenario(scenario).setting("expose", "none").run();
    }
}
