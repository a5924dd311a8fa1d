//! Whatever a run does to its process fails that seed alone.

use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use faultline_harness::{Test, TestError};
use sealing::vices::{VICES, system};
use serde_json::Value;

use crate::command::Folder;

fn folder(vice: &str, rest: &str) -> Folder {
    Folder::with_scenario(&format!("system = 'vices'\nfaults.kinds = []\nsettings.vice = '{vice}'\n{rest}"))
}

/// A test that waits in vain fails by the runner's own limit, and not by one that a slow machine could miss.
fn wait_until(is_done: impl Fn() -> bool) {
    while !is_done() {
        sleep(Duration::from_millis(20));
    }
}

#[test]
fn each_fails_the_same_seeds_and_replays_and_leaves_no_process() {
    let tellings = [
        ("abort", "it aborted"),
        ("abort", "it overflowed its stack"),
        ("abort", "it exited with status 0"),
        ("abort", "memory allocation of"),
        ("hang", "never returned"),
        ("hang", "never returned"),
    ];
    let mut failed = Vec::new();
    for (vice, (property, words)) in VICES.into_iter().zip(tellings) {
        let folder = folder(vice, "");
        let json = folder.json("run it.toml --seeds 0..10 --patience 1s --shrink-for 2s", 1);
        let failures = json["failures"].as_array().unwrap();
        assert!(json["runs"] == 10 && failures.iter().all(|failure| failure["property"] == property), "{json}");
        failed.push(Value::from_iter(failures.iter().map(|failure| failure["seed"].clone())));

        let story = folder.text(&format!("replay {} --patience 1s", failures[0]["dir"].as_str().unwrap()), 1);
        let parts = [words, "A handler of n0", "at 20ms", "all is well"];
        assert!(parts.iter().all(|part| story.contains(part)) && !story.contains("differs"), "{story}");
        assert_eq!(folder.processes(), 0);
    }
    failed.dedup();
    assert!(matches!(&failed[..], [seeds] if (1..10).contains(&seeds.as_array().unwrap().len())), "{failed:?}");
}

#[test]
fn a_test_survives_to_tell_of_it() {
    let test = Test::new(system()).faults([]).setting("vice", "overflow");
    let Err(TestError::Broken { property, account, .. }) = test.try_run() else { panic!("it passed") };
    assert!(property == "abort" && account.contains("overflowed its stack"), "{account}");
    test.setting("doomed", false).run();
}

#[test]
fn killing_the_program_ends_its_runs() {
    for vice in ["spin", "block"] {
        let folder = folder(vice, "settings.doomed = true");
        let mut program = folder.command("run it.toml --jobs 2 --patience 1h").stdout(Stdio::null()).spawn().unwrap();
        // The program, its copy, two servers and two runs.
        wait_until(|| folder.processes() == 6);
        program.kill().and_then(|()| program.wait()).unwrap();
        wait_until(|| folder.processes() == 0);
    }
}
