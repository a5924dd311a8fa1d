//! The examples in the manual, run as they are written.
#![cfg(unix)]

use crate::workspace::{Ran, Workspace};

const SCENARIOS: &str = include_str!("../../../docs/scenarios.md");
const CI: &str = include_str!("../../../docs/ci.md");

fn blocks(page: &'static str, language: &str) -> Vec<&'static str> {
    let fenced = page.split("```").skip(1).step_by(2);
    let blocks: Vec<_> = fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect();
    assert!(!blocks.is_empty(), "no {language} in the page");
    blocks
}

fn assert_is_the_whole(merged: Ran, space: &Workspace, seeds: &str) {
    let whole = space.run(&format!("run blue --seeds {seeds} --json")).json();
    merged.exits(0).says(&format!("valid, {} runs, digest {}", whole["runs"], whole["digest"].as_str().unwrap()));
}

#[test]
fn every_scenario_passes_and_its_faults_take_effect() {
    for scenario in blocks(SCENARIOS, "toml") {
        let ran = Workspace::new().with("it.toml", scenario).run("run it.toml").exits(0);
        assert!(!ran.out.contains("warning"), "{}", ran.out);
    }
}

#[test]
fn every_command_succeeds() {
    for script in blocks(SCENARIOS, "sh").into_iter().chain(blocks(CI, "sh")) {
        if !script.starts_with("parallel") {
            Workspace::new().shell(script).exits(0);
        }
    }
}

#[test]
fn the_schedulers_shards_merge_into_the_whole() {
    let [actions, kubernetes] = blocks(CI, "yaml")[..] else { panic!("the page has two schedulers") };
    let step =
        |name| actions.lines().filter_map(|line| line.split_once("- run: ")).find(|(_, it)| it.starts_with(name));
    let (sweep, merge) = (step("faultline run").unwrap().1, step("faultline merge").unwrap().1);
    let pod = kubernetes.split_once("- |\n").unwrap().1.split_once("volumeMounts").unwrap().0;
    for (script, variable, indices) in [(sweep, "SHARD", 1..5), (pod, "JOB_COMPLETION_INDEX", 0..4)] {
        let space = Workspace::new();
        for index in indices {
            space.shell(&format!("SEEDS=0..6 {variable}={index}\n{script}")).exits(0);
        }
        assert_is_the_whole(space.shell(merge), &space, "0..6");
    }
}

#[test]
#[ignore = "needs GNU parallel, which .ci/run installs"]
fn gnu_parallel_shards_merge_into_the_whole() {
    let script = blocks(CI, "sh").into_iter().find(|script| script.starts_with("parallel")).unwrap();
    let space = Workspace::new();
    assert_is_the_whole(space.shell(script), &space, "0..40");
}
