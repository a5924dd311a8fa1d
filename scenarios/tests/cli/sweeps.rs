//! Which runs a sweep makes, and its verdict on them.

use serde_json::json;

use crate::workspace::{QUIET, STALE, Workspace, each};

#[test]
fn a_passing_sweep_gives_every_field_of_the_contract() {
    let space = Workspace::new().with("quiet.toml", QUIET);
    let json = space.run("run quiet.toml --json").exits(0).json();
    assert_eq!((&json["verdict"], &json["runs"], &json["failures"]), (&json!("valid"), &json!(6), &json!([])));
    assert!(json["ops"]["ok"].as_u64().unwrap() > 0 && json["ops"]["fail"].is_u64() && json["ops"]["info"].is_u64());
    assert!(json["messages"].as_u64().unwrap() > 0 && !json["faults"].as_object().unwrap().is_empty());
    space.run("run quiet.toml").says("quiet: valid, 6 runs").says(json["digest"].as_str().unwrap());
    assert_eq!(space.list("faultline-out"), ["index.html"]);
}

#[test]
fn results_do_not_depend_on_jobs() {
    let space = Workspace::new().with("quiet.toml", QUIET).with("stale.toml", STALE);
    for flags in ["", "--fail-fast"] {
        let sweep = |jobs| space.run(&format!("run quiet.toml stale.toml --json --jobs {jobs} {flags}")).exits(1).out;
        assert_eq!(sweep(1), sweep(5));
    }
}

#[test]
fn fail_fast_stops_the_whole_campaign_at_the_first_failure() {
    let space = Workspace::new().with("quiet.toml", QUIET).with("stale.toml", STALE);
    let json = space.run("run stale.toml quiet.toml --seeds 3..50 --fail-fast --json").exits(1).json();
    assert_eq!((each(&json["scenarios"], "runs"), each(&json["failures"], "seed")), (json!([1, 0]), json!([3])));
}

#[test]
fn time_alone_is_shared_and_goes_past_a_scenarios_own_seeds() {
    let one_seed = QUIET.replace("0..6", "4..5");
    let space = Workspace::new().with("a.toml", &one_seed).with("b.toml", &one_seed);
    let json = space.run("run a.toml b.toml --for 2s --jobs 1 --json").exits(0).json();
    assert!(each(&json["scenarios"], "runs").as_array().unwrap().iter().all(|runs| runs.as_u64().unwrap() > 1));
}

#[test]
fn time_that_runs_out_before_the_seeds_is_unknown() {
    let space = Workspace::new().with("quiet.toml", QUIET);
    space.run("run quiet.toml --seeds 0..100000000 --for 50ms --jobs 1").exits(3).says("time ran out");
    space.run("run quiet.toml --seeds 0..3 --for 1h").exits(0);
}

#[test]
fn a_scenario_in_which_nothing_succeeds_is_unknown_beside_one_that_passes() {
    let dead = format!("{QUIET}calm = \"0ms\"\n[[step]]\nfault.crash = {{ target = \"servers\" }}\n");
    let space = Workspace::new().with("dead.toml", dead).with("quiet.toml", QUIET).with("stale.toml", STALE);
    space.run("run quiet.toml dead.toml").exits(3).says("no operation succeeded");
    space.run("run dead.toml stale.toml").exits(1);
}

#[test]
fn a_fault_that_never_took_effect_is_reported() {
    let idle = format!("{QUIET}[[step]]\nwhen = {{ on.probe = \"rejoin\" }}\nfault.pause = {{ target = \"n0\" }}\n");
    let space = Workspace::new().with("idle.toml", idle);
    space.run("run idle.toml").exits(0).says("never took effect: pause");
    assert_eq!(space.run("run idle.toml --json").json()["scenarios"][0]["faults_without_effect"], json!(["pause"]));
}

#[test]
fn only_a_large_sweep_misses_a_probe() {
    let space = Workspace::new();
    let sweep = |seeds| format!("run blue --faults none --duration 5ms --nodes 3 --clients 1 --seeds 0..{seeds}");
    space.run(&sweep(200)).exits(0).says("never did: ").says("takeover");
    assert_eq!(space.run(&(sweep(20) + " --json")).json()["scenarios"][0]["probes_never_fired"], json!([]));
}

#[test]
fn flags_change_the_plan() {
    let space = Workspace::new();
    space.run("run blue --seed 18446744073709551615 --nodes 4 --clients 7 --duration 300ms --faults crash --keep all");
    let dir = &space.list("faultline-out")[0];
    let saved: serde_json::Value = serde_json::from_str(&space.read(&format!("faultline-out/{dir}/run.json"))).unwrap();
    let plan = &saved["plan"];
    assert_eq!(
        json!([plan["seed"], plan["nodes"], plan["clients"], plan["duration"]]),
        json!([u64::MAX, 4, 7, "300ms"])
    );
    let faults = each(&plan["steps"], "fault");
    assert!(faults[0].is_object() && faults.as_array().unwrap().iter().all(|fault| fault["crash"].is_object()));
}

#[test]
fn a_bug_alone_picks_its_system() {
    let ran = Workspace::new().run("run --bug no-lease-wait --seed 0 --faults none --duration 20ms --json");
    assert_eq!(each(&ran.json()["scenarios"], "name"), json!(["blue"]));
}

#[test]
fn every_built_in_is_listed_and_can_be_printed_and_run() {
    let space = Workspace::new();
    let listed = space.run("list --json").exits(0).json();
    assert!(listed["systems"][0]["bugs"][0]["breaks"].is_string());
    let catalogue = faultline::catalogue();
    assert_eq!(each(&listed["scenarios"], "name"), json!(catalogue.scenario_names()));
    for name in catalogue.scenario_names() {
        let scenario = catalogue.scenario(name).unwrap();
        scenario.check(catalogue.system(&scenario.system).unwrap()).unwrap_or_else(|cause| panic!("{name}: {cause}"));
        assert_eq!(faultline_harness::Scenario::from_toml(name, &scenario.to_toml().unwrap()), Ok(scenario));
    }
    space.write("copy.toml", space.run("show blue").exits(0).out);
    let digest = |name: &str| space.run(&format!("run {name} --seed 1 --json")).json()["digest"].clone();
    assert_eq!(digest("copy.toml"), digest("blue"));
}

#[test]
fn files_of_the_same_name_are_told_apart() {
    let space = Workspace::new().with("a/x.toml", QUIET).with("b/x.toml", QUIET);
    let json = space.run("run a/x.toml b/x.toml --seed 0 --json").json();
    assert_eq!(each(&json["scenarios"], "name"), json!(["a/x.toml", "b/x.toml"]));
}
