//! A failure is not kept waiting for its shrinking.

use serde_json::Value;

use super::{Unruly, dir};

fn ops(json: &Value) -> u64 {
    json["ops"].as_object().unwrap().values().filter_map(Value::as_u64).sum()
}

fn shrunk_ops(json: &Value) -> u64 {
    json["failures"][0]["shrunk"]["ops"].as_u64().unwrap()
}

#[test]
fn a_hang_while_shrinking_keeps_the_best_so_far() {
    let unruly = Unruly::new("\"forget-or-hang\"", "clients = 3");
    let json = unruly.run("run it.toml --seed 0 --patience 500ms --json").exits(1).json();
    assert!(shrunk_ops(&json) < ops(&json), "{json}");
    unruly.run(&format!("replay {}/shrunk", dir(&json))).exits(1).says("linearisability is broken");
}

#[test]
fn no_time_means_no_shrinking_and_more_cores_mean_the_same() {
    let unruly = Unruly::new("\"forget\"", "clients = 3");
    let sweep = |flags: &str| unruly.run(&format!("run it.toml --seed 0 --json {flags}")).exits(1).json();
    let unshrunk = sweep("--shrink-for 0s --out none");
    assert_eq!(shrunk_ops(&unshrunk), ops(&unshrunk));
    unruly.run(&format!("replay {}", dir(&unshrunk))).exits(1).says("linearisability is broken");

    let [alone, together] = [1, 4].map(|jobs| sweep(&format!("--jobs {jobs} --out jobs{jobs}")));
    assert_eq!(shrunk_ops(&alone), 2);
    let plan = |json| unruly.0.read(&format!("{}/shrunk/run.json", dir(json)));
    assert_eq!(plan(&alone), plan(&together));
    unruly.run("run it.toml --shrink-for soon").refuses("--shrink-for");
}

/// Its shrinking would take hours, were it not for the limit.
#[test]
fn shrinking_ends_when_its_time_is_up() {
    let unruly = Unruly::new("\"forget-or-crawl\"", "clients = 3");
    let json = unruly.run("run it.toml --seed 0 --shrink-for 3s --patience 1h --json").exits(1).json();
    unruly.run(&format!("replay {}/shrunk", dir(&json))).exits(1).says("linearisability is broken");
}

#[cfg(unix)]
#[test]
fn a_failure_is_told_and_saved_first_and_ctrl_c_keeps_the_best_so_far() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::Stdio;

    let unruly = Unruly::new("\"forget-or-crawl\"", "clients = 3");
    let mut command = unruly.command("run it.toml --seed 0 --shrink-for 10h --patience 1h --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(log.next().unwrap(), "Found in it, seed 0: linearisability is broken");
    let saved = log.find_map(|line| Some(line.strip_prefix("  saved in ")?.split_once(',')?.0.to_owned())).unwrap();
    unruly.run(&format!("replay {saved}")).exits(1).says("linearisability is broken");
    assert!(log.next().unwrap().starts_with("shrinking: down to 0 faults and "));
    unruly.run(&format!("replay {saved}/best-so-far.json")).exits(1).says("linearisability is broken");

    unruly.0.shell(&format!("kill -INT {}", child.id())).exits(0);
    let mut out = String::new();
    child.stdout.take().unwrap().read_to_string(&mut out).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let json: Value = serde_json::from_str(out.split_once(super::MARK).unwrap().1).unwrap();
    assert!(dir(&json) == saved && shrunk_ops(&json) < ops(&json), "{json}");
    assert_eq!(unruly.0.list(&saved), ["history.jsonl", "report.html", "run.json", "shrunk"]);
}
