//! Systems that promise only to converge.

use faultline_harness::System;
use faultline_harness::workload::{Counters, FullSets, ReadWriteRegisters, Sets};

use crate::systems::peers;
use crate::{assert_sound, caught, run, scenario};

fn systems() -> [System; 4] {
    [peers::<Sets>(), peers::<FullSets>(), peers::<Counters>(), peers::<ReadWriteRegisters>()]
}

#[test]
fn stale_reads_pass_however_slowly_the_replicas_converge() {
    for system in systems() {
        assert_sound(&system, "");
        assert_sound(&system, "settings.interval = \"5s\"");
    }
}

#[test]
fn the_same_systems_are_not_linearisable() {
    for system in systems() {
        let strict = scenario(&system, "settings = { promises = \"linearizable\", interval = \"5s\" }");
        let failures = Vec::from_iter((0..10).flat_map(|seed| run(&system, &strict, seed).failures));
        assert!(
            failures.len() >= 5 && failures.iter().all(|it| it.violation.property != "convergence"),
            "{failures:?}"
        );
    }
}

#[test]
fn a_replica_that_never_catches_up_is_found_and_shrinks_to_a_run_that_still_has_its_calm() {
    for system in systems() {
        let shrunk = caught(&system, "mute", "convergence");
        let story = shrunk.story().to_string();
        assert!(story.contains("the calm phase begins") && story.contains("have yet to converge"), "{story}");
        assert!(story.lines().count() < 30, "{story}");
    }
}

#[test]
fn a_replica_that_cannot_be_read_leaves_the_verdict_unknown_unless_it_is_down() {
    let system = peers::<Sets>();
    let forever = |fault: &str| {
        let add = "[[op]]\nclient = \"c0\"\nop.add = { key = 0, value = 1 }";
        run(
            &system,
            &scenario(&system, &format!("{add}\n[[step]]\nfor = \"forever\"\nfault.{fault}.target = \"n2\"")),
            0,
        )
    };
    let (cut_off, down) = (forever("partition"), forever("crash"));
    assert!(cut_off.failures.is_empty() && cut_off.unknown.unwrap().starts_with("n2 is up but served no final read"));
    assert!(down.failures.is_empty() && down.unknown.is_none(), "{}", down.story());
}
