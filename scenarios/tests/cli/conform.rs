//! `conform`. The ignored tests need Java, and TLC's jar in `TLA2TOOLS`.
#![cfg(unix)]

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use serde_json::json;

use crate::workspace::{BINARY, Ran, Workspace, each};

const SPEC: &str = include_str!("../../../protocols/src/paxos_commit/spec/PaxosCommit.tla");
const SCRIPT: &str = "conform paxos-commit-normal --seed 0";
const BUGGY: &str = "conform paxos-commit --bug recovery-aborts --nodes 3 --duration 300ms --seeds 0..3";

/// What TLC prints when it has followed every trace to its end, short of its closing message.
const FOLLOWED: &str = r#"
    printf '@!@!@STARTMSG %s:0 @!@!@\n@!@!@ENDMSG @!@!@\n' 2262 2189
    awk '/^\[instance/ { trace++; step = 1 } /^F_\([0-9]/ { printf "<<\"faultline reached\", %d, %d>>\n", trace, ++step }' \
        FaultlineTraces.tla"#;
const FINISHED: &str = "echo '@!@!@STARTMSG 2193:0 @!@!@'";

/// Runs the binary with this script in place of Java.
fn with_java(script: &str, args: &str) -> Ran {
    with_java_in(Workspace::new(), script, args)
}

fn with_java_in(space: Workspace, script: &str, args: &str) -> Ran {
    let script = format!("#!/bin/sh\n[ \"$1\" = -version ] && exit\n{script}\n");
    let space = space.with("jdk/bin/java", script).with("tla2tools.jar", "");
    fs::set_permissions(space.path("jdk/bin/java"), Permissions::from_mode(0o755)).unwrap();
    // Through a shell, which runs it once no thread of this process can still have it open for writing.
    space.shell(&format!(
        "until jdk/bin/java -version; do :; done 2>/dev/null; JAVA_HOME=jdk faultline {args} --tla2tools tla2tools.jar"
    ))
}

#[test]
fn a_missing_jar_or_java_says_how_to_get_it() {
    let space = Workspace::new().with("tla2tools.jar", "");
    let run = |args: &str, path: &str| -> Ran {
        let mut command = space.command(BINARY);
        command.args(args.split(' ')).env_remove("TLA2TOOLS").env_remove("JAVA_HOME").env("PATH", path);
        command.output().unwrap().into()
    };
    run(SCRIPT, "").refuses("needs TLC. Download tla2tools.jar from https://github.com/tlaplus/tlaplus/releases");
    run(&format!("{SCRIPT} --tla2tools lost.jar"), "").refuses("cannot read TLC's jar lost.jar");
    run(&format!("{SCRIPT} --tla2tools tla2tools.jar"), "nowhere").refuses("Install Java 11 or later");
    with_java("echo 'Error: Could not find or load main class tlc2.TLC'; exit 1", SCRIPT).refuses("does not hold TLC");
}

#[test]
fn only_a_tlc_that_finished_is_believed() {
    with_java(&format!("{FOLLOWED}\n{FINISHED}"), SCRIPT).exits(0);
    for script in
        ["", FINISHED, FOLLOWED, &format!("{FOLLOWED}\n{FINISHED}\nexit 1"), &format!("{FOLLOWED}\nkill -9 $$")]
    {
        with_java(script, SCRIPT).exits(3).says("could not be judged");
    }
    let slow =
        with_java(&format!("{FOLLOWED}\nexec sleep 60"), &format!("{SCRIPT} --timeout 100ms --json")).exits(3).json();
    assert!(slow["unknown"][0]["reason"].as_str().unwrap().ends_with("TLC had not finished after 100ms"), "{slow}");
}

#[test]
fn a_sweep_in_which_no_operation_succeeded_is_unknown() {
    let cut_off =
        "system = 'paxos-store'\nnodes = 3\n[[step]]\nfor = 'forever'\nfault.loss = { of = { kind = 'Request' } }";
    let ran = with_java_in(
        Workspace::new().with("it.toml", cut_off),
        &format!("{FOLLOWED}\n{FINISHED}"),
        "conform it.toml --seed 0",
    );
    ran.exits(3).says("no operation succeeded, so nothing was tested");
}

#[test]
fn a_batch_that_cannot_be_judged_ends_the_sweep() {
    let ran = with_java("exit 1", "conform paxos-commit --nodes 7 --seeds 0..1000 --json").exits(3).json();
    assert!(ran["runs"].as_u64().unwrap() < 100 && ran["reason"].is_string(), "{}", ran["runs"]);
}

#[test]
fn killing_the_command_leaves_no_java_and_no_folder() {
    let space = Workspace::new();
    let pipe = space.path("alive").display().to_string();
    let mut reader =
        space.command("sh").args(["-c", "mkfifo alive && echo && cat alive"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(reader.stdout.take().unwrap()).lines();
    lines.next();
    // The pipe is open for as long as this Java lives.
    let ran = with_java(
        &format!(
            "exec 3>{pipe}; pwd >&3; sleep 1; kill -9 $PPID; for _ in $(seq 60); do sleep 1; done; echo outlived >&3"
        ),
        SCRIPT,
    );
    assert_ne!(ran.status, Some(0));
    let said: Vec<_> = lines.map(Result::unwrap).collect();
    reader.wait().unwrap();
    let [folder] = &said[..] else { panic!("{said:?}") };
    assert!((0..6000).any(|_| {
        thread::sleep(Duration::from_millis(10));
        !Path::new(folder).exists()
    }));
}

#[test]
fn bad_usage_is_refused_before_tlc_is_looked_for() {
    let space = Workspace::new().with("empty/notes.txt", "").with("old/run.json", "{}");
    space.run("conform paxos-comit").refuses("paxos-commit");
    space.run("conform paxos-commit --bug none").refuses("--bug: ");
    space
        .run("conform paxos-commit --spec empty")
        .refuses("--spec: empty: no .tla file here holds the module PaxosCommit");
    space.run("conform paxos-commit --spec lost").refuses("--spec: lost: ");
    space.run("conform old").refuses("old/run.json: it is damaged");
    space.run("conform old --seeds 0..2").refuses("a saved run is checked as it is");
}

#[test]
#[ignore = "needs TLC"]
fn a_rejected_run_is_told_and_saved_and_is_rejected_again() {
    let space = Workspace::new();
    let found = space.run(&format!("{BUGGY} --json")).exits(1).json();
    let first = &found["rejected"][0];
    assert_eq!(
        (&found["verdict"], &found["runs"], &first["action"]),
        (&json!("invalid"), &json!(3), &json!("Phase2a"))
    );
    assert!(first["state"]["msgs"].as_str().unwrap().contains("type |-> \"phase1b\""), "{first}");

    let dir = first["dir"].as_str().unwrap();
    let (node, step) = (first["node"].as_str().unwrap(), &first["step"]);
    let edited = SPEC.replace("Leaders have none", "An edit: leaders have none");
    space.write(&format!("{dir}/tla/PaxosCommit.tla"), &edited);
    space.run(&format!("conform {dir}")).exits(1).says(&format!("Model:  {dir}/tla-2\n"));
    assert_eq!(space.read(&format!("{dir}/tla/PaxosCommit.tla")), edited);
    let again = space.run(&format!("conform {dir} --spec {dir}/tla")).exits(1);
    again.says(&format!("allows {node}'s Phase2a")).says(&format!("step {step} of")).says("/\\ rmState = [rm");
}

#[test]
#[ignore = "needs TLC"]
fn another_spec_takes_the_place_of_the_systems_own() {
    let stricter = SPEC.replace("MODULE PaxosCommit", "MODULE Strict").replace("Vote(r, \"aborted\")", "FALSE");
    let ran = Workspace::new().with("strict.txt", stricter).run(&format!("{SCRIPT} --spec strict.txt --json"));
    assert_eq!(each(&ran.exits(1).json()["rejected"], "action")[0], "RMChooseToAbort");
}

#[test]
#[ignore = "needs TLC"]
fn a_failure_outside_the_spec_is_a_warning() {
    let ran = Workspace::new().run("conform paxos-commit-write-skew --seed 0 --json").exits(0);
    assert_eq!(ran.json()["failures"], json!([{ "seed": 0, "property": "strict-serialisability" }]));
    assert!(ran.err.contains("warning: 1 run that TLC did not reject failed other checks"), "{}", ran.err);
}
