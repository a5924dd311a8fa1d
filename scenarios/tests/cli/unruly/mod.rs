//! A user's own binary, whose system hangs, panics and floods.
//!
//! That binary is this one: a test starts itself again, and there becomes the command line of [`system`].

mod replays;
mod shrinking;
mod system;

use std::io::Write;
use std::process::{Command, ExitCode};

use serde_json::{Value, json};

use crate::workspace::{Ran, Workspace, each};

const ARGS: &str = "UNRULY_ARGS";
/// Where the test runner's output ends and the command's begins.
const MARK: &str = "\n=====\n";

struct Unruly(Workspace);

impl Unruly {
    /// Writes `it.toml`. Every test must begin here, since in the child process this never returns.
    fn new(vice: &str, keys: &str) -> Self {
        if let Ok(args) = std::env::var(ARGS) {
            std::io::stdout().write_all(MARK.as_bytes()).unwrap();
            let status = system::catalogue().main_with(args.split(' '));
            std::process::exit((0..4).find(|code| ExitCode::from(*code) == status).unwrap().into());
        }
        let rest = "duration = \"100ms\"\nfaults.kinds = []\nworkload = { keys = 1, think = \"0ms\" }";
        Self(Workspace::new().with("it.toml", format!("system = \"unruly\"\nsettings.vice = {vice}\n{keys}\n{rest}\n")))
    }

    fn command(&self, args: &str) -> Command {
        let mut command = self.0.command(std::env::current_exe().unwrap());
        command.args(["--exact", std::thread::current().name().unwrap()]).env(ARGS, args);
        command
    }

    fn run(&self, args: &str) -> Ran {
        let ran: Ran = self.command(args).output().unwrap().into();
        Ran { out: ran.out.split_once(MARK).unwrap().1.to_owned(), ..ran }
    }
}

fn dir(json: &Value) -> &str {
    json["failures"][0]["dir"].as_str().unwrap()
}

#[test]
fn a_hang_is_a_failure_that_replays_and_the_other_runs_survive() {
    let unruly = Unruly::new("\"hang\"", "clients = [2, 3]");
    // Seeds draw the same whatever the vice, so those that panic are those that would hang.
    unruly.0.write("panic.toml", unruly.0.read("it.toml").replace("hang", "panic"));
    let doomed = each(&unruly.run("run panic.toml --seeds 0..40 --json").json()["failures"], "seed");
    let third = doomed[2].as_u64().unwrap();

    let sweep = |flags: &str| unruly.run(&format!("run it.toml --patience 500ms --json {flags}")).exits(1).json();
    let json = sweep(&format!("--seeds 0..{third} --jobs 1"));
    assert_eq!((&json["runs"], each(&json["failures"], "seed")), (&json!(third), json!([doomed[0], doomed[1]])));
    assert_eq!(each(&json["failures"], "property"), json!(["hang", "hang"]));
    assert_eq!(sweep(&format!("--seeds 0..{third} --jobs 3")), json);
    assert_eq!(sweep("--seeds 0..1000")["runs"], third + 1, "the third hang ends the sweep");

    let replayed = unruly.run(&format!("replay {} --patience 500ms", dir(&json))).exits(1);
    assert!(!replayed.says("The system hung").says("A handler of n0").says("invoke").out.contains("differs"));
}

#[test]
fn a_hang_cannot_hide_behind_the_time_limit() {
    let unruly = Unruly::new("\"hang\"", "clients = 3");
    unruly.run("run it.toml --for 200ms --patience 600ms --jobs 1").exits(1).says("failed on seed 0");
}

#[test]
fn a_slow_run_is_not_accused() {
    Unruly::new("\"dawdle\"", "clients = 3\nnetwork.latency_max = \"1ms\"")
        .run("run it.toml --seed 0 --patience 500ms")
        .exits(0);
}

#[test]
fn deep_recursion_has_room() {
    Unruly::new("\"recurse\"", "clients = 3").run("run it.toml --seed 0").exits(0);
}

#[test]
fn each_property_is_saved_and_what_clients_saw_is_told() {
    let unruly = Unruly::new("[\"none\", \"panic\", \"forget\"]", "clients = 3\nseeds = \"0..12\"");
    let ran =
        unruly.run("run it.toml").exits(1).says("12 runs").says("linearisability is broken").says("also saved  panic");
    assert!(ran.err.is_empty() && !ran.out.contains("The system panicked"));
    assert_eq!(unruly.0.list("faultline-out").len(), 3);
}

#[test]
fn a_panic_is_told_as_text() {
    let ran = Unruly::new("\"panic\"", "clients = 3").run("run it.toml --seed 4 --junit junit.xml").exits(1);
    assert!(!ran.says("failed on seed 4").says("n0 panicked: out of ").out.contains('\x1b'));
}

#[test]
fn a_flood_is_a_failure() {
    let json = Unruly::new("\"flood\"", "clients = 3").run("run it.toml --seed 0 --json").exits(1).json();
    assert_eq!(each(&json["failures"], "property"), json!(["flood"]));
}

#[test]
fn an_expected_violation_needs_one_seed_and_does_not_hide_a_panic() {
    let unruly = Unruly::new("[\"none\", \"forget\"]", "clients = 3\nseeds = \"0..8\"\nexpect = \"linearisability\"");
    let shown = unruly.run("run it.toml --json").exits(0).json()["scenarios"][0]["shown"]["runs"].clone();
    assert!((1..8).contains(&shown.as_u64().unwrap()));
    unruly.0.write("it.toml", unruly.0.read("it.toml").replace("\"forget\"", "\"forget-then-panic\""));
    unruly.run("run it.toml").exits(1).says("expected    linearisability").says("The system panicked");
}

#[test]
fn help_and_defaults_are_the_binarys_own() {
    let unruly = Unruly::new("\"none\"", "");
    let name = std::env::current_exe().unwrap().file_stem().unwrap().to_string_lossy().into_owned();
    unruly.run("run --help").exits(0).says(&format!("  {name} run "));
    unruly.run("show unruly").exits(0).says("system = \"unruly\"");
    unruly.run("run --faults none --duration 20ms --seeds 0..3").exits(0).says("unruly: valid, 3 runs");
}

/// It reports no step, so TLC is never started.
#[test]
#[cfg(unix)]
fn conform_stops_at_the_third_hang() {
    let unruly = Unruly::new("\"hang\"", "clients = 3");
    unruly.0.shell("mkdir bin && ln -s /usr/bin/true bin/java").exits(0);
    let mut command = unruly.command("conform it.toml --seeds 0..50 --patience 500ms --jobs 1 --tla2tools it.toml");
    let ran: Ran = command.env("JAVA_HOME", ".").output().unwrap().into();
    ran.exits(3).says("unknown, 3 runs").says("its traces are cut short, as the system hung");
}
