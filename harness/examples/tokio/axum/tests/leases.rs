use std::time::Duration;

use faultline_harness::{Test, TestError};
use leased_cache::{COUNTS_TICKS, FORGETS_LEASES, READS_TORN_LINE, system};

#[track_caller]
fn assert_is_caught(test: Test) {
    match test.seeds(0..3000).shrink_for(Duration::ZERO).try_run() {
        Err(TestError::Broken { property, .. }) => assert_eq!(property, "linearisability"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn is_linearisable_under_every_fault() {
    let faults = Test::new(system()).run().faults;
    assert_eq!(Vec::from_iter(faults.keys()), ["clock", "crash", "delay", "disk", "loss", "partition", "pause"]);
}

#[test]
fn only_a_pause_shows_that_ticks_are_no_clock() {
    let test = Test::new(system()).bug(COUNTS_TICKS.name);
    test.clone().faults(["clock", "crash", "delay", "disk", "loss", "partition"]).run();
    assert_is_caught(test.faults(["pause"]));
}

#[test]
fn an_origin_that_restarts_must_wait_out_its_leases() {
    assert_is_caught(Test::new(system()).bug(FORGETS_LEASES.name).faults(["crash"]));
}

#[test]
fn a_power_cut_tears_the_log() {
    assert_is_caught(Test::new(system()).bug(READS_TORN_LINE.name).faults(["disk"]));
}
