//! `--guided` and `--no-monitors`.

use serde_json::json;

use crate::workspace::{STALE, Workspace, each};

#[test]
fn a_guided_search_has_runs_of_its_own_whatever_the_jobs() {
    let space = Workspace::new();
    let sweep = |flags: &str| space.run(&format!("run parallel-raft --seeds 0..150 --json {flags}")).exits(0);
    let guided = sweep("--guided --jobs 1");
    assert_eq!(guided.out, sweep("--guided --jobs 5").out);
    assert_ne!(guided.json()["digest"], sweep("").json()["digest"]);
}

#[test]
fn a_mutant_is_saved_under_its_seed_and_replays() {
    let space = Workspace::new();
    space.run("run paxos-store --guided --seeds 0..80 --duration 100ms --keep all --out kept").exits(0);
    let is_mutant = |dir: &String| {
        let saved: serde_json::Value = serde_json::from_str(&space.read(&format!("kept/{dir}/run.json"))).unwrap();
        !dir.contains(&format!("-seed-{}-", saved["plan"]["seed"]))
    };
    let mutants = Vec::from_iter(space.list("kept").into_iter().filter(|name| name != "index.html").filter(is_mutant));
    assert!(!mutants.is_empty());
    for dir in mutants {
        let replayed = space.run(&format!("replay kept/{dir} --json")).json();
        assert_eq!(replayed["digest"], replayed["saved_digest"]);
    }
}

#[test]
fn a_script_has_nothing_to_mutate() {
    let space = Workspace::new().with("stale.toml", STALE);
    let digest = |flags| space.run(&format!("run stale.toml --seeds 0..100 --json {flags}")).json()["digest"].clone();
    assert_eq!(digest("--guided"), digest(""));
}

#[test]
fn without_monitors_servers_votes_are_not_judged() {
    let space = Workspace::new();
    let properties = |flags: &str| {
        let args = format!("run paxos-commit --bug abort-on-timeout --seeds 0..40 --shrink-for 0s --json {flags}");
        each(&space.run(&args).exits(1).json()["failures"], "property").as_array().unwrap().clone()
    };
    assert!(properties("").contains(&json!("commit-agreement")));
    assert!(!properties("--no-monitors").contains(&json!("commit-agreement")));
    space.run("run paxos-commit --no-monitors --seeds 0..60").exits(0);
}

#[test]
fn clients_see_a_bug_when_a_sweep_without_monitors_does() {
    let hunt = |flags| Workspace::new().run(&format!("bugs paxos-commit --seeds 0..12 --json {flags}")).json();
    let (watched, unwatched) = (hunt(""), hunt("--no-monitors"));
    assert_eq!(each(&watched["bugs"], "clients_runs"), each(&unwatched["bugs"], "clients_runs"));
    assert_ne!(each(&watched["bugs"], "clients_runs"), each(&watched["bugs"], "runs"));
}
