//! Folders, logs of several runs, joined files and long histories, through `check` and `convert`.

use serde_json::json;

use crate::workspace::Workspace;

const READ: &str = "{:process 0, :type :invoke, :f :read}\n{:process 0, :type :ok, :f :read}\n";

#[test]
fn a_store_is_read_from_any_of_its_folders() {
    let space = Workspace::new()
        .with("store/latest/history.edn", READ)
        .with("store/latest/jepsen.log", "INFO  jepsen.core - nothing here\n")
        .with("text/history.txt", "0\t:invoke\t:read\tnil\n")
        .with("binary/test.fressian", [0xc0, 0xed]);
    for folder in ["store", "store/latest"] {
        space.run(&format!("check {folder} --model cas-register")).exits(0).says("history.edn: valid");
    }
    space.run("convert text --to edn").exits(0).says(":type :invoke");
    for path in ["binary", "binary/test.fressian"] {
        space.run(&format!("check {path} --model cas-register")).refuses("Fressian");
    }
}

#[test]
fn a_log_gets_the_verdict_of_its_worst_run() {
    let run = |found: &str| {
        let events = [
            "0\t:invoke\t:read\tnil",
            &format!("0\t:ok\t:read\t{found}"),
            "0\t:invoke\t:write\t1",
            "0\t:ok\t:write\t1",
        ];
        "INFO  jepsen.core - Running test:\n".to_owned()
            + &events.map(|it| format!("INFO  jepsen.util - {it}\n")).concat()
    };
    let space = Workspace::new().with("log", ["nil", "1", "nil"].map(run).concat());
    let fields = space.run("check log --model cas-register --json").exits(1).json();
    assert_eq!(
        json!(["ops", "runs", "run", "witness", "lines"].map(|name| &fields[name])),
        json!([6, 3, 2, [4, 5], [7, 8]])
    );
    space.run("check log --model cas-register --run 3").exits(0);
    space.run("check log --model cas-register --run 4").refuses("no such run, only 3");
    space.run("convert log --to edn").refuses("line 7: a second run begins");
    assert_eq!(space.run("convert log --to edn --run 2").exits(0).out.lines().count(), 4);
}

/// Each process's operations in turn: function, value, and the seconds at which each began and ended.
fn joined(processes: &[&[(&str, u8, u8, u8)]]) -> Workspace {
    let mut text = String::new();
    for (process, operations) in processes.iter().enumerate() {
        for &(f, value, began, ended) in *operations {
            for (kind, time) in [("invoke", began), ("ok", ended)] {
                text += &format!("{{:process {process} :type :{kind} :f :{f} :value {value} :time {time}000000000}}\n");
            }
        }
    }
    Workspace::new().with("h", text)
}

#[test]
fn joined_logs_are_noticed_and_can_be_ordered_by_time() {
    let space = joined(&[&[("write", 1, 1, 2), ("read", 1, 7, 8)], &[("write", 2, 3, 4)]]);
    let warned = space.run("check h --model cas-register").exits(0).err;
    assert!(warned.contains("line 5: time jumps back") && warned.contains("--order-by-time it is invalid"), "{warned}");
    let ordered = space.run("check h --model cas-register --order-by-time --json").exits(1);
    assert_eq!((&ordered.json()["witness"], ordered.err.as_str()), (&json!([0, 1, 4, 5, 2, 3]), ""));
}

#[test]
fn a_violation_that_rests_on_tied_times_is_unknown() {
    let space = joined(&[&[("write", 1, 1, 2), ("write", 2, 3, 5)], &[("read", 1, 4, 5), ("read", 1, 5, 6)]]);
    space.run("check h --model cas-register --order-by-time").exits(3).says("line 7: ").says("times tie");
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_memory_ends_in_a_refusal_and_never_an_abort() {
    let space = Workspace::new().with("h", READ.repeat(100_000));
    let within = |megabytes: u32, command: &str| space.shell(&format!("ulimit -v {}; {command}", megabytes << 10));
    for command in ["faultline convert h --to json", "cat h | faultline convert - --to json"] {
        assert_eq!(within(60, command).exits(0).out.lines().count(), 200_000);
    }
    within(60, "faultline check h --model cas-register").exits(3).says("does not fit in memory");
    let ran = within(160, "faultline check h --model cas-register --report r.html").exits(2).says("h: valid");
    assert!(ran.err.contains("not enough memory to draw"), "{}", ran.err);
}

#[cfg(unix)]
#[test]
fn a_long_history_with_a_bad_end_is_not_converted_at_all() {
    let space = Workspace::new().with("h", READ.repeat(20_000) + "{:process");
    for command in ["faultline convert h --to edn", "cat h | faultline convert - --to edn"] {
        space.shell(command).refuses("line 40001: the file is truncated");
    }
}
