//! Runs on disk.

use serde_json::{Value, json};

use crate::workspace::{QUIET, STALE, Workspace};

/// Never regenerate this: every later version must open it.
const FORMAT_1: &str = include_str!("../fixtures/format-1/run.json");

#[test]
fn a_run_saved_in_format_1_opens() {
    for text in [FORMAT_1, include_str!("../fixtures/format-1/shrunk/run.json")] {
        let ran = Workspace::new().with("old/run.json", text).run("replay old --json");
        let saved: Value = serde_json::from_str(text).unwrap();
        assert_eq!((&ran.json()["runs"], &ran.json()["saved_digest"]), (&json!(1), &saved["digest"]));
        assert!(ran.json()["messages"].as_u64().unwrap() > 0);
    }
}

#[test]
fn a_damaged_or_newer_run_is_refused_by_name() {
    let space = Workspace::new();
    space.run("replay nowhere").refuses("nowhere/run.json: ");
    for (text, reason) in [
        (FORMAT_1[..FORMAT_1.len() / 2].to_owned(), "it is damaged"),
        (String::new(), "it is damaged"),
        ("{\"format\": 1}".to_owned(), "it is damaged"),
        ("{\"format\": 2, \"plan\": \"anything\"}".to_owned(), "it is in format 2"),
        (FORMAT_1.replace("\"system\": \"blue\"", "\"system\": \"bleu\""), "unknown system `bleu`"),
        (FORMAT_1.replace("\"nodes\": ", "\"nodes\": 100"), "`nodes` must be from 1 to 64"),
    ] {
        space.write("bad/run.json", text);
        space.run("replay bad").refuses(&format!("bad/run.json: {reason}"));
    }
}

#[test]
fn replay_says_when_it_is_not_the_same_run() {
    let space = Workspace::new().with("stale.toml", STALE);
    let json = space.run("run stale.toml --seed 0 --json").json();
    let text = space.read(&format!("{}/run.json", json["failures"][0]["dir"].as_str().unwrap()));
    space.write("fixed/run.json", text.replace("\"no-lease\"", "null"));
    space.run("replay fixed").exits(0).says("The digest differs").says("linearisability is no longer broken");
    assert!(space.run("replay fixed --json").exits(0).err.contains("The digest differs"));
}

#[test]
fn many_failures_are_all_listed_and_few_are_saved() {
    let space = Workspace::new().with("stale.toml", STALE);
    let json = space.run("run stale.toml --seeds 0..200 --json --out out").exits(1).json();
    let failures = json["failures"].as_array().unwrap();
    assert!(failures.len() > 150 && failures[0]["shrunk"]["ops"].is_u64());
    assert!(failures[1..].iter().all(|failure| failure["dir"].is_null() && failure["shrunk"].is_null()));
    assert_eq!(space.list("out").len(), 2);
}

#[test]
fn keep_all_saves_passing_runs_up_to_a_cap() {
    let space = Workspace::new().with("quiet.toml", QUIET);
    let ran = space.run("run quiet.toml --keep all --keep-max 4 --out out").exits(0).says("4 runs in out");
    assert!(ran.err.contains("only the first 4"));
    let names = space.list("out");
    assert_eq!(names.len(), 5);
    let replayed = space.run(&format!("replay out/{} --json", names[1])).exits(0).json();
    assert_eq!(replayed["digest"], space.run("run quiet.toml --seed 0 --json").json()["digest"]);
}

#[test]
fn a_saved_run_never_replaces_a_different_one() {
    let space = Workspace::new().with("stale.toml", STALE);
    let save = |flags: &str| {
        let json = space.run(&format!("run stale.toml --seed 0 --json {flags}")).json();
        json["failures"][0]["dir"].as_str().unwrap().to_owned()
    };
    let first = save("");
    assert_eq!(save(""), first);
    assert_ne!(save("--duration 270ms"), first);

    space.write(&format!("{first}/run.json"), "edited");
    assert_ne!(save(""), first);
    assert_eq!(space.read(&format!("{first}/run.json")), "edited");
}

#[test]
fn a_place_that_cannot_be_written_is_refused_before_the_sweep() {
    let space = Workspace::new().with("file", "").with("folder/file", "");
    space.run("run blue --for 1h --out file/out").refuses("cannot write to the folder file/out");
    space.run("run blue --for 1h --junit file/junit.xml").refuses("cannot write file/junit.xml");
    space.run("run blue --for 1h --junit folder").refuses("it is a folder");
}

#[test]
fn without_the_usual_folder_the_verdict_and_story_survive() {
    let space = Workspace::new().with("faultline-out", "").with("stale.toml", STALE);
    let ran = space.run("run stale.toml").exits(1).says("linearisability is broken").says("Not saved").says("--seed 0");
    assert!(ran.err.contains("cannot write to the folder faultline-out"));
}
