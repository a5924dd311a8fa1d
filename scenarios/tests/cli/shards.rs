//! `--shard` and `merge`.

use serde_json::Value;

use crate::workspace::{QUIET, STALE, Workspace};

/// Runs each shard of a sweep, into `NAME1`, `NAME2` and so on.
fn shard(space: &Workspace, name: &str, count: u32, sweep: &str) {
    for index in 1..=count {
        space.write(&format!("{name}{index}"), space.run(&format!("run {sweep} --shard {index}/{count} --json")).out);
    }
}

/// Each shard saves its own first failure, so more are saved than by the whole.
fn without_folders(mut json: Value) -> Value {
    for failure in json["failures"].as_array_mut().unwrap() {
        (failure["dir"], failure["shrunk"]) = (Value::Null, Value::Null);
    }
    json
}

#[test]
fn shards_add_up_to_exactly_the_whole() {
    let one_seed = QUIET.replace("0..6", "4..5");
    let space = Workspace::new().with("quiet.toml", QUIET).with("stale.toml", STALE).with("one.toml", one_seed);
    for (sweep, status) in [("stale.toml quiet.toml", 1), ("one.toml", 0), ("quiet.toml --vary lease=50ms,90ms", 0)] {
        shard(&space, "s", 3, sweep);
        let whole = space.run(&format!("run {sweep} --json")).exits(status).json();
        assert_eq!(
            without_folders(space.run("merge s3 s1 s2 --json").exits(status).json()),
            without_folders(whole.clone())
        );
        space.run("merge s1 s2 s3").exits(status).says(whole["digest"].as_str().unwrap());
    }
}

#[test]
fn merged_junit_has_one_case_for_each_scenario_of_the_whole() {
    let space = Workspace::new().with("quiet.toml", QUIET).with("stale.toml", STALE);
    shard(&space, "s", 2, "quiet.toml stale.toml");
    space.run("merge s1 s2 --junit new/all.xml --json").exits(1);
    let xml = space.read("new/all.xml");
    assert_eq!((xml.matches("<testcase ").count(), xml.matches("<failure ").count()), (2, 1), "{xml}");
    assert!(xml.contains("quiet: valid, 6 runs") && xml.contains("Replay: "), "{xml}");
    space.run("merge s1 s2 --junit new").refuses("it is a folder");

    space.run("merge s1 --junit new/all.xml").refuses("missing: 2/2");
    space.run("merge --junit s1 s2").refuses("missing: 1/2");
    assert!(space.list("new").is_empty() && space.path("s1").exists());
}

#[test]
fn a_shard_with_nothing_to_run_is_unknown() {
    Workspace::new().run("run blue --seed 0 --shard 2/2").exits(3).says("nothing was run");
}

#[test]
fn merge_refuses_what_is_not_one_whole_sweep() {
    let space = Workspace::new().with("quiet.toml", QUIET).with("other.toml", QUIET).with("empty", "");
    shard(&space, "s", 2, "quiet.toml");
    space.run("merge s1").refuses("missing: 2/2");
    space.run("merge s1 s2 s1").refuses("shard 1/2 is repeated");
    space.run("merge s1 absent").refuses("absent: ");
    space.run("merge s1 empty").refuses("empty: it is damaged");
    for (count, sweep, reason) in [
        (3, "quiet.toml", "it is shard 2/3"),
        (2, "other.toml", "it ran other, and that ran quiet"),
        (2, "quiet.toml --seeds 0..4", "its seeds are 0..4"),
        (2, "quiet.toml --nodes 3", "`quiet` was run with other flags"),
    ] {
        shard(&space, "t", count, sweep);
        space.run("merge s1 t2").refuses(&format!("t2: it is not from the same sweep as s1: {reason}"));
    }
    for (from, to) in [("\"runs\":3", "\"runs\":2"), ("\"valid\"", "\"invalid\"")] {
        space.write("edited", space.read("s2").replace(from, to));
        space.run("merge s1 edited").refuses("edited: it is damaged");
    }
}

#[test]
fn a_shard_that_ran_out_of_time_leaves_the_whole_unknown() {
    let space = Workspace::new().with("quiet.toml", QUIET);
    shard(&space, "s", 2, "quiet.toml --seeds 0..100000000 --for 20ms --jobs 1");
    space.run("merge s1 s2").exits(3).says("time ran out");
}
