//! `check` and `convert`, as a user runs them.

use std::io::Write;
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::workspace::{self, BINARY, Ran, Workspace};

const VALID: &str = "0\t:invoke\t:write\t1\n0\t:ok\t:write\t1\n1\t:invoke\t:read\tnil\n1\t:ok\t:read\t1\n";
const STALE: &str = "; a stale read
[{:process 0, :type :invoke, :f :write, :value 1}
 {:process 0, :type :ok, :f :write, :value 1}
 {:process :nemesis, :type :info, :f :start}
 {:process 0, :type :invoke, :f :write, :value 2}
 {:process 0, :type :ok, :f :write, :value 2}
 {:process 1, :type :invoke, :f :read, :value nil}
 {:process 1, :type :ok, :f :read, :value 1}]
";
const PAIRS: &str =
    "0\t:invoke\t:write\t[0 1]\n0\t:ok\t:write\t[0 1]\n1\t:invoke\t:read\t[1 nil]\n1\t:ok\t:read\t[1 nil]\n";

fn space() -> Workspace {
    Workspace::new().with("valid.txt", VALID).with("stale.edn", STALE)
}

fn spawn(space: &Workspace, args: &str) -> Child {
    let mut command = space.command(BINARY);
    command.args(args.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn feed(mut child: Child, input: &str) -> Ran {
    // A command that refuses its flags is gone before it reads.
    drop(child.stdin.take().unwrap().write_all(input.as_bytes()));
    child.wait_with_output().unwrap().into()
}

fn piped(args: &str, input: &str) -> Ran {
    feed(spawn(&space(), args), input)
}

#[test]
fn a_violation_is_shown_as_the_manual_has_it() {
    let manual = include_str!("../../../docs/checkers.md");
    let example = manual.split("```").nth(1).unwrap().strip_prefix("\n$ faultline ").unwrap();
    let (args, shown) = example.split_once('\n').unwrap();
    let ran = space().run(args).exits(1);
    assert_eq!((ran.out.trim_end(), ran.err.as_str()), (shown.trim_end(), ""));
}

#[test]
fn json_has_a_line_for_each_file_even_a_bad_one() {
    let ran = piped("check - missing stale.edn --model cas-register --json", VALID).exits(2);
    let lines: Vec<Value> = ran.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let [valid, missing, stale] = &lines[..] else { panic!("{}", ran.out) };
    assert_eq!(valid, &json!({"file": "-", "verdict": "valid", "ops": 2, "outcomes": {"ok": 2, "fail": 0, "info": 0}}));
    assert!(missing["error"].is_string() && ran.err.starts_with("error: missing: cannot open it"));
    assert_eq!((&stale["verdict"], &stale["witness"]), (&json!("invalid"), &json!([0, 1, 3, 4, 5, 6])));
}

#[test]
fn the_worst_verdict_is_the_status() {
    space().run("check stale.edn valid.txt --model cas-register").exits(1).says("valid.txt: valid, 2 operations");
}

#[test]
fn flags_change_the_verdict() {
    let lost = VALID.replace(":read\t1", ":read\tnil");
    let unwritten = "1\t:invoke\t:read\tnil\n1\t:ok\t:read\t-4\n";
    for (flags, input, status) in [
        ("", VALID, 0),
        ("", &lost, 1),
        (" --nil-reads-match-anything", &lost, 0),
        ("", unwritten, 1),
        (" --init -4", unwritten, 0),
        (" --independent", PAIRS, 0),
        (" --timeout 0s", VALID, 3),
        (" --memory 1k", &VALID.repeat(10), 3),
    ] {
        piped(&format!("check - --model cas-register{flags}"), input).exits(status);
    }
}

#[test]
fn a_history_without_success_is_valid_with_a_warning() {
    let ran = piped("check - --model cas-register", "0\t:invoke\t:write\t1\n").exits(0);
    assert!(ran.err.starts_with("warning: -: no operation succeeded"));
}

#[test]
fn bad_input_exits_2_with_its_cause() {
    for (args, input, cause) in [
        ("- --model cas-register", "", "-: it holds no events"),
        ("- --model cas-register", "\n0\t:ok\t:read\t1\n", "-: line 2: process 0 completes `read` with no invocation"),
        ("- --model cas-register", &STALE[..STALE.len() - 5], "-: line 8: the file is truncated"),
        ("- --model cas-register", PAIRS, "line 3: the values are [key value] pairs; add --independent"),
        ("valid.txt --model cas-register --independent", "", "line 1: 1 is not a [key value] pair"),
        (
            "stale.edn --model kv",
            "",
            "stale.edn: line 2: a kv store has no operation `write`; this history fits --model cas-register",
        ),
        ("- --model mutex", "0\t:invoke\t:pop\tnil\n", "it has acquire, release, and no other model fits"),
        ("valid.txt --model kv --init 3", "", "takes a string"),
        ("valid.txt --model bank --independent", "", "takes no --independent"),
        ("valid.txt --model cas-register --init {", "", "--init"),
        ("valid.txt --model cas-register --memory 12", "", "such as 512M"),
        ("valid.txt stale.edn --model cas-register --report r.html", "", "takes one FILE"),
        ("valid.txt --model cas-register --report ./valid.txt", "", "would overwrite"),
    ] {
        piped(&format!("check {args}"), input).refuses(cause);
    }
}

#[test]
fn a_report_is_written() {
    let space = space();
    space.run("check stale.edn --model cas-register --report r.html").exits(1);
    assert!(space.read("r.html").contains("could only have returned 2"));
}

#[test]
fn a_closed_pipe_leaves_the_status_alone() {
    let space = space();
    for (args, status) in [("check - --model cas-register", 1), ("convert - --to json", 0)] {
        let mut child = spawn(&space, args);
        drop(child.stdout.take());
        assert_eq!(feed(child, STALE).exits(status).err, "");
    }
}

#[test]
fn conversion_keeps_the_verdict_and_the_witness() {
    let witness =
        |history: &str| piped("check - --model cas-register --json", history).exits(1).json()["witness"].take();
    for format in ["edn", "json", "jsonl"] {
        assert_eq!(witness(&space().run(&format!("convert stale.edn --to {format}")).exits(0).out), witness(STALE));
    }
    piped("convert - --to edn", &format!("{VALID}oops\n")).refuses("line 5");
}

#[test]
fn a_saved_run_can_be_checked_again_and_converted_for_jepsen() {
    let space = Workspace::new().with("it.toml", workspace::STALE);
    let failure = space.run("run it.toml --seed 0 --json").exits(1).json()["failures"][0].take();
    let run = failure["dir"].as_str().unwrap();
    let direct = space.run(&format!("check {run} --model cas-register --json")).exits(1).json();
    let edn = space.run(&format!("convert {run} --to edn --independent")).exits(0).out;
    let paired = piped("check - --model cas-register --independent --json", &edn).exits(1).json();
    assert_eq!((&paired["summary"], &paired["witness"]), (&direct["summary"], &direct["witness"]));
}
