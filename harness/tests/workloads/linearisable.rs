//! Each workload on a system that does one thing at a time.

use faultline_harness::checkers::{Budget, Builtin, HistoryFile, Settings, Verdict};
use faultline_harness::workload::*;
use faultline_harness::{Run, System};

use crate::systems::hub;
use crate::{assert_sound, caught, run, scenario};

/// Each system, with the model that it is judged by and that model's property.
fn systems() -> [(System, &'static str, &'static str); 9] {
    [
        (hub::<ListAppend>(), "list-append", "strict-serialisability"),
        (hub::<RwRegister>(), "rw-register", "strict-serialisability"),
        (hub::<Sets>(), "set", "set-contents"),
        (hub::<FullSets>(), "set-full", "set-contents"),
        (hub::<Counters>(), "counter", "counter-bounds"),
        (hub::<GrowOnlyCounters>(), "counter", "counter-bounds"),
        (hub::<Queues>(), "queue", "queue-contents"),
        (hub::<AtLeastOnceQueues>(), "queue", "queue-contents"),
        (hub::<UniqueIds>(), "unique-ids", "unique-ids"),
    ]
}

fn verdict_of_file(run: &Run, model: &str) -> Verdict {
    let mut jsonl = Vec::new();
    run.history.write_jsonl(&mut jsonl).unwrap();
    let checker = Builtin::named(model).unwrap().checker(&Settings::default()).unwrap();
    checker.check(&HistoryFile::read(&jsonl[..]).unwrap().history, &Budget::steps(10_000_000)).unwrap()
}

#[test]
fn a_sound_system_passes_under_every_fault_and_so_does_its_saved_history() {
    for (system, model, _) in systems() {
        assert_sound(&system, "");
        assert_eq!(verdict_of_file(&run(&system, &scenario(&system, ""), 0), model), Verdict::Valid, "{model}");
    }
}

#[test]
fn a_lost_update_is_found_and_shrunk() {
    for (system, model, property) in systems() {
        assert_eq!(verdict_of_file(&caught(&system, "no-sync", property), model).name(), "invalid", "{model}");
    }
}

#[test]
fn an_update_made_twice_is_found() {
    caught(&hub::<Counters>(), "repeats", "counter-bounds");
    caught(&hub::<Queues>(), "repeats", "queue-contents");
    caught(&hub::<ListAppend>(), "repeats", "strict-serialisability");
}

#[test]
fn the_closing_reads_show_a_loss_that_no_other_read_does() {
    let crash = "\n[[step]]\nat = \"50ms\"\nfor = \"10ms\"\nfault.crash.target = \"n0\"";
    for (system, op, property) in [
        (hub::<ListAppend>(), "txn = [{ append = { key = 77, value = 1 } }]", "strict-serialisability"),
        (hub::<RwRegister>(), "txn = [{ write = { key = 77, value = 1 } }]", "strict-serialisability"),
        (hub::<Sets>(), "add = { key = 8, value = 1 }", "set-contents"),
        (hub::<FullSets>(), "add = { key = 8, value = 1 }", "set-contents"),
        (hub::<Counters>(), "add = { key = 8, amount = -1 }", "counter-bounds"),
        (hub::<Queues>(), "enqueue = { key = 8, value = 1 }", "queue-contents"),
    ] {
        let lines = format!("bug = \"no-sync\"\nworkload.keys = 9\n[[op]]\nclient = \"c0\"\nop.{op}{crash}");
        let run = run(&system, &scenario(&system, &lines), 0);
        assert!(run.failure(property).is_some(), "{}", run.story());
    }
}

#[test]
fn transactions_are_held_to_the_level_that_is_promised() {
    for system in [hub::<ListAppend>(), hub::<RwRegister>()] {
        assert_sound(&system.clone().promises(Level::SERIALISABLE), "bug = \"lags\"");
        let shrunk = caught(&system, "lags", "strict-serialisability");
        let steps = shrunk.plan.ops.iter().flatten().map(|op| op.op["txn"].as_array().unwrap().len());
        assert_eq!(Vec::from_iter(steps), [1, 1], "{}", shrunk.story());
    }
}

#[test]
fn no_list_grows_long() {
    let system = hub::<ListAppend>();
    let run =
        run(&system, &scenario(&system, "clients = 6\nfaults.kinds = []\nworkload = { keys = 1, think = \"0ms\" }"), 0);
    let steps = run.history.events().iter().filter_map(|event| event.value.as_list()).flatten();
    let longest = steps.filter_map(|step| Some(step.as_list()?[2].as_list()?.len())).max().unwrap();
    assert!((32..40).contains(&longest) && run.counts.ops.ok > 200, "{longest} in {:?}", run.counts.ops);
}

#[test]
fn a_calm_phase_too_short_for_the_final_reads_is_unknown_and_not_stuck() {
    let system = hub::<Sets>();
    let run = run(
        &system,
        &scenario(&system, "calm = \"100ms\"\nfaults.kinds = []\nworkload = { keys = 500, think = \"0ms\" }"),
        0,
    );
    assert!(run.failures.is_empty() && run.unknown.as_ref().unwrap().contains("too short"), "{}", run.story());
}

#[test]
fn a_final_read_that_nobody_serves_is_a_stall() {
    let system = hub::<Sets>();
    let run =
        run(&system, &scenario(&system, "[[step]]\nat = \"20ms\"\nfor = \"forever\"\nfault.crash.target = \"n0\""), 0);
    assert!(run.failure("liveness").is_some(), "{}", run.story().at_most(30));
}

#[test]
fn senseless_scripts_and_promises_are_refused() {
    let script = |op: &str| format!("[[op]]\nclient = \"c0\"\nop.{op}");
    for (system, lines, cause) in [
        (hub::<ListAppend>(), script("txn = []"), "at least one step"),
        (hub::<ListAppend>(), script("txn = [{ write = { key = 0, value = 1 } }]"), "unknown variant `write`"),
        (hub::<RwRegister>(), script("txn = [{ write = { key = 0, value = 9007199254740992 } }]"), "below 2^53"),
        (hub::<Sets>(), script("add = { key = 1, value = 1 }"), "key 1 is out of range"),
        (hub::<Queues>(), script("drain.key = 1"), "key 1 is out of range"),
        (hub::<GrowOnlyCounters>(), script("add = { key = 0, amount = -1 }"), "only grow"),
        (hub::<ListAppend>().promises(Consistency::Eventual), String::new(), "for transactions it must be a level"),
        (hub::<Queues>().promises(Consistency::Eventual), String::new(), "for queues it must be linearisable"),
        (hub::<Sets>().promises(Level::READ_COMMITTED), String::new(), "must be linearisable or eventual"),
        (hub::<Sets>().promises(Consistency::Eventual), "settings.promises = \"causal\"".into(), "causal"),
    ] {
        let error = scenario(&system, &lines).plan(&system, 0).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
