//! What a failure gives its reader.

use serde_json::json;

use crate::workspace::{QUIET, STALE, Workspace, each};

#[cfg(unix)]
#[test]
fn a_failure_fits_a_screen_and_ends_with_a_command_that_shows_it_again() {
    let space = Workspace::new();
    let ran = space.shell("faultline run blue --bug no-lease-wait --fail-fast --for 1h --out \"it's \\$x\"");
    let ran = ran.exits(1).says("report.html");
    let headline = ran.out.lines().find(|line| line.ends_with(" is broken.")).unwrap();
    assert!(ran.out.lines().count() <= 65, "{}", ran.out);
    let command = ran.out.lines().last().unwrap().strip_prefix("Replay: ").unwrap();
    assert!(command.starts_with("faultline replay "), "{command}");
    let culprit = ran.out.lines().find(|line| line.starts_with('!')).unwrap();
    let replayed = space.shell(command).exits(1).says(headline).says(culprit.rsplit("  ").next().unwrap());
    assert!(!replayed.out.contains("differs"));
}

#[test]
fn the_shrunk_run_replays_and_is_also_a_scenario() {
    let space = Workspace::new().with("stale.toml", STALE);
    let failure = space.run("run stale.toml --json").exits(1).json()["failures"][0].clone();
    let dir = failure["dir"].as_str().unwrap();
    assert_eq!(space.list(dir), ["history.jsonl", "report.html", "run.json", "shrunk"]);
    assert_eq!(space.list(&format!("{dir}/shrunk")), ["history.jsonl", "report.html", "run.json", "scenario.toml"]);
    assert_eq!(space.run(&format!("replay {dir} --json")).exits(1).json()["failures"][0], failure);

    let replayed = space.run(&format!("replay {dir}/shrunk --json")).exits(1).json();
    let rerun = space.run(&format!("run {dir}/shrunk/scenario.toml --json --out again")).exits(1).json();
    assert_eq!([&replayed["digest"], &rerun["digest"]], [&replayed["saved_digest"]; 2]);
    let text = space.read(&format!("{dir}/shrunk/scenario.toml"));
    assert!(text.starts_with("# A regression test") && text.contains("\nop.read = { key = 0 }\n"), "{text}");

    space.write("fixed.toml", text.replace("bug = \"no-lease\"", ""));
    let fixed = space.run("run fixed.toml").exits(0);
    assert!(!fixed.out.contains("calm"), "{}", fixed.out);
}

#[test]
fn a_regression_test_that_needs_no_operation_passes_once_its_bug_is_fixed() {
    let space = Workspace::new();
    let found = space.run("run parallel-raft --bug volatile-term --fail-fast --json").exits(1).json();
    let text = space.read(&format!("{}/shrunk/scenario.toml", found["failures"][0]["dir"].as_str().unwrap()));
    space.write("broken.toml", &text);
    space.run("run broken.toml").exits(1);
    space.write("fixed.toml", text.replace("bug = \"volatile-term\"", ""));
    space.run("run fixed.toml").exits(0);
}

#[test]
fn replay_filters_the_trace() {
    let space = Workspace::new().with("stale.toml", STALE);
    let json = space.run("run stale.toml --seed 0 --json").json();
    let replay = |flags: &str| space.run(&format!("replay {} {flags}", json["failures"][0]["dir"].as_str().unwrap()));
    let messages = |flags: &str| -> Vec<String> {
        replay(flags).exits(1).out.lines().filter(|line| line.contains(" <- ")).map(str::to_owned).collect()
    };
    assert!(messages("").is_empty());
    let (all, of_c1, late) =
        (messages("--trace"), messages("--trace --node c1"), messages("--trace --from 100ms --until 199ms"));
    assert!(!of_c1.is_empty() && of_c1.iter().all(|line| line.contains(" c1")));
    assert!(!late.is_empty() && late.len() < all.len());
    let time = |line: &String| line.trim().split("ms").next().unwrap().parse::<u32>().unwrap();
    assert!(late.iter().all(|line| (100..200).contains(&time(line))));
    replay("--node n9").refuses("unknown node `n9`");
    replay("--from 2s --until 1s").refuses("--from is later");
}

#[test]
fn the_index_links_reports_that_exist() {
    let space = Workspace::new().with("stale.toml", STALE);
    let json = space.run("run stale.toml --json --out out").json();
    let link = format!("{}/shrunk/report.html", json["failures"][0]["dir"].as_str().unwrap().replace("out/", ""));
    assert!(space.read("out/index.html").replace("&#x2f;", "/").contains(&link));
    assert!(space.read(&format!("out/{link}")).contains("linearisability"));
}

#[test]
fn junit_has_a_case_for_each_scenario_and_keeps_text_as_text() {
    let dead = format!("{QUIET}calm = \"0ms\"\n[[step]]\nfault.crash = {{ target = \"servers\" }}\n");
    let space = Workspace::new()
        .with("a&b.toml", QUIET)
        .with("dead.toml", dead)
        .with("stale.toml", STALE)
        .with("z.toml", QUIET);
    let ran = space.run("run a&b.toml dead.toml stale.toml z.toml --fail-fast --junit new/junit.xml --json").exits(1);
    assert_eq!(each(&ran.json()["scenarios"], "verdict"), json!(["valid", "unknown", "invalid", "unknown"]));
    let xml = space.read("new/junit.xml");
    for part in [
        "tests=\"4\"",
        "failures=\"1\"",
        "errors=\"1\"",
        "name=\"a&amp;b\"",
        "<error message=\"no operation succeeded",
        "<failure message=\"linearisability (seed 0)\" type=\"invalid\"",
        "Replay: ",
        "<skipped/>",
    ] {
        assert!(xml.contains(part), "`{part}` is not in:\n{xml}");
    }
}
