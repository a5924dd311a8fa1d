//! Randomness follows the seed, and clocks follow the simulation.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_harness::nemesis::Step;
use faultline_harness::nemesis::fault::{Clock, Pause};
use faultline_harness::nemesis::time::Offset;
use faultline_harness::run::What;
use faultline_harness::{Run, System, Test, TestError};
use sealing::sources::{hosts, machines};

use crate::command::Folder;

const NEW_YEAR: i64 = 1_767_225_600_000;

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn quiet(system: System) -> Test {
    Test::new(system).faults([]).duration(ms(450)).calm(ms(0))
}

/// What `n0` read from each source, and at which millisecond.
fn readings(run: &Run) -> BTreeMap<String, Vec<(i64, String)>> {
    let mut readings = BTreeMap::<_, Vec<_>>::new();
    for entry in run.trace.iter().flat_map(|trace| &trace.entries).filter(|entry| entry.who == run.shape.find("n0")) {
        if let What::Note(note) = &entry.what {
            let (source, reading) = note.split_once(' ').unwrap();
            readings.entry(source.to_owned()).or_default().push((entry.at.as_millis() as i64, reading.to_owned()));
        }
    }
    readings
}

#[test]
fn every_source_gives_the_same_for_one_seed_and_differs_between_seeds() {
    for (system, count) in [(machines(), 15), (hosts(), 17)] {
        let [first, others @ .., again] = [1, 2, 3, 4, 1].map(|seed| readings(&quiet(system.clone()).trace(seed)));
        assert_eq!((first.len(), &first), (count, &again));
        let is_fixed = |source: &&String| others.iter().all(|other| other[*source] == first[*source]);
        assert_eq!(Vec::from_iter(first.keys().filter(is_fixed)), ["instant", "static", "system-time"]);
    }
}

#[test]
fn without_sealing_they_differ_for_one_seed() {
    let [first, again] = [1, 1].map(|seed| readings(&quiet(hosts().unsealed()).trace(seed)));
    let same = Vec::from_iter(first.keys().filter(|source| first[*source] == again[*source]));
    assert_eq!(same, ["hashbrown-0.14"], "it alone draws once for the whole process");
    let Err(TestError::Diverged(divergence)) = quiet(machines().unsealed()).try_run() else { panic!("it replayed") };
    assert!(divergence.to_string().contains("the feature `sealed`"), "{divergence}");
}

#[test]
fn a_test_replays_under_every_fault() {
    for system in [machines(), hosts()] {
        Test::new(system).seeds(0..20).replays(20).run();
    }
}

#[test]
fn std_clocks_are_those_of_the_server_that_reads_them() {
    for system in [machines(), hosts()] {
        // Each clock's error, at each reading.
        let errors = |step: Step| {
            let readings = readings(&quiet(system.clone()).step(step).trace(0));
            [("instant", 0), ("system-time", NEW_YEAR)].map(|(source, start)| {
                let error = |(at, micros): &(i64, String)| (*at, micros.parse::<i64>().unwrap() / 1000 - start - at);
                Vec::from_iter(readings[source].iter().map(error))
            })
        };
        let follow = |errors: &[(i64, i64)], expected: fn(i64) -> i64| {
            let is_near = |(at, error): &(i64, i64)| (error - expected(*at)).abs() <= 2;
            assert!(errors.len() >= 3 && errors.iter().all(is_near), "{}: {errors:?}", system.name());
        };

        let [monotonic, wall] = errors(Step::at(ms(0), Clock::drift("n0", 0.1)));
        follow(&monotonic, |at| at / 10);
        follow(&wall, |_| 0);
        let [monotonic, wall] = errors(Step::at(ms(150), Clock::jump("n0", Offset::behind(ms(40)))));
        follow(&monotonic, |_| 0);
        follow(&wall, |at| if at > 150 { -40 } else { 0 });
        for clock in errors(Step::at(ms(0), Clock::drift("n1", 0.1))) {
            follow(&clock, |_| 0);
        }
        for clock in errors(Step::at(ms(150), Pause::of("n0")).lasting(ms(130))) {
            follow(&clock, |_| 0);
            assert_eq!(clock[1].0, 280);
        }
    }
}

#[test]
fn digests_depend_on_neither_the_process_nor_its_jobs_nor_what_else_it_runs() {
    let folder = Folder::with_scenario("");
    let digest = |args: &str| folder.json(&format!("run {args} --seeds 0..20"), 0)["scenarios"][0]["digest"].clone();
    for (system, other) in [("machines", "hosts"), ("hosts", "machines")] {
        let alone = digest(&format!("{system} --jobs 1"));
        assert!(alone.is_string());
        assert_eq!(digest(&format!("{system} {other} --jobs 5 --out {}", "long/".repeat(40))), alone);
    }
}

#[test]
fn digests_do_not_depend_on_where_things_are_in_memory() {
    let folder = Folder::with_scenario("");
    let output = |setting: &str| {
        let script = format!("{setting} && exec '{}' run --seeds 0..3 --json machines", env!("CARGO_BIN_EXE_sealing"));
        let output = folder.other("sh").args(["-c", &script]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        output.stdout
    };
    for setting in ["ulimit -s 4096", "export MALLOC_ARENA_MAX=1", "export PADDING=$(seq 999)"] {
        assert_eq!(output(setting), output("true"), "{setting}");
    }
}

#[test]
fn a_saved_run_replays_in_another_process() {
    let folder = Folder::with_scenario("");
    for system in ["machines", "hosts"] {
        let kept = folder.json(&format!("run {system} --seeds 0..3 --keep all --out {system}"), 0);
        for run in folder.runs(system) {
            let replayed = folder.json(&format!("replay {run}"), 0);
            assert_eq!(replayed["digest"], replayed["saved_digest"], "{kept}");
        }
    }
}
