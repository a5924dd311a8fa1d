//! `check` on transactions, sets, counters, queues and ids.

use std::fs;
use std::path::PathBuf;

use serde_json::json;

use crate::workspace::{BINARY, Ran, Workspace};

const MANUAL: &str = include_str!("../../../docs/models.md");

/// The manual's first block in a language.
fn block(language: &str) -> &'static str {
    let mut fenced = MANUAL.split("```").skip(1).step_by(2);
    fenced.find_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).unwrap()
}

/// Checks operations that each end before the next begins, written as `f input outcome output`.
fn check(operations: &[[&str; 4]], flags: &str) -> Ran {
    let lines =
        |[f, input, outcome, output]: &[&str; 4]| format!("0\t:invoke\t:{f}\t{input}\n0\t:{outcome}\t:{f}\t{output}\n");
    Workspace::new()
        .with("it.txt", String::from_iter(operations.iter().map(lines)))
        .run(&format!("check it.txt {flags}"))
}

#[test]
fn the_manuals_write_skew_reads_as_the_manual_says() {
    let space = Workspace::new().with("skew.edn", block("clojure"));
    let (command, output) = block("console").strip_prefix("$ faultline ").unwrap().split_once('\n').unwrap();
    assert_eq!(space.run(command).exits(1).out.trim_end(), output.trim_end());

    let levels = |levels: &str| space.run(&format!("check skew.edn --model list-append --consistency-models {levels}"));
    levels("read-committed,snapshot-isolation").exits(0).says("That rules out repeatable-read");
    let found = levels("read-committed,serialisable --json --report skew.html").exits(1).json();
    assert_eq!((&found["anomalies"], &found["witness"]), (&json!(["G2-item"]), &json!([0, 1, 2, 3])));
    assert!(found["rules_out"].as_array().unwrap().contains(&json!("serializable")));
    assert!(space.read("skew.html").contains("The cycle: G2-item"));
    assert_eq!(levels("snapshot-isolation --json").json()["anomalies"], json!([]));
    levels("causal").refuses("there is no level `causal`");
}

#[test]
fn a_broken_assumption_or_a_flag_of_another_model_is_refused() {
    let append = ["txn", "[[:append 1 1]]", "ok", "[[:append 1 1]]"];
    check(&[append, append], "--model list-append").refuses("line 3: 1 is appended to key 1 twice");
    check(&[append], "--model rw-register").refuses("this history fits --model list-append");
    check(&[append], "--model set --consistency-models serializable").refuses("has no choice of consistency model");
    check(&[append], "--model list-append --eventual").refuses("has no eventual form");
}

#[test]
fn each_object_takes_pairs_and_counts_what_it_finds() {
    let (add, enqueue) = (["add", "[7 1]", "ok", "[7 1]"], ["enqueue", "[7 1]", "ok", "[7 1]"]);
    let asked = |f, found| [f, "[7 nil]", "ok", found];
    for (model, operations, fact) in [
        ("set", [add, asked("read", "[7 []]")], "lost"),
        ("set-full", [add, asked("read", "[7 [1 2]]")], "unexpected"),
        ("counter", [add, asked("read", "[7 2]")], "out_of_bounds"),
        ("queue", [enqueue, asked("drain", "[7 [1 1]]")], "duplicated"),
        ("unique-ids", [asked("generate", "[7 1]"); 2], "duplicated"),
    ] {
        assert_eq!(check(&operations, &format!("--model {model} --independent --json")).exits(1).json()[fact], 1);
        check(&operations, &format!("--model {model}")).refuses("--independent");
    }
}

#[test]
fn flags_make_a_model_stricter_or_laxer() {
    let stale = [["add", "1", "ok", "1"], ["read", "nil", "ok", "[]"], ["final-read", "nil", "ok", "[1]"]];
    check(&stale, "--model set-full").exits(0).says("Stale: 1.");
    check(&stale, "--model set-full --linearizable").exits(1).says("though a later read has it");
    for (model, update) in [("counter", "add"), ("cas-register --init 0", "write")] {
        let stale = [[update, "1", "ok", "1"], ["read", "nil", "ok", "0"], ["final-read", "nil", "ok", "1"]];
        check(&stale[..2], &format!("--model {model}")).exits(1);
        check(&stale[..2], &format!("--model {model} --eventual")).exits(3).says("no final read");
        check(&stale, &format!("--model {model} --eventual")).exits(0);
    }
    let twice = [["enqueue", "1", "ok", "1"], ["drain", "nil", "ok", "[1 1]"]];
    check(&twice, "--model queue").exits(1).says("It passes with --allow-duplicates");
    check(&twice, "--model queue --allow-duplicates").exits(0);
}

#[test]
fn a_search_of_registers_that_gives_up_points_to_the_graph() {
    let txn = |process: u32, kind: &str, steps: String| format!("{process}\t:{kind}\t:txn\t{steps}\n");
    let writes = (1..40).map(|it| txn(it, "invoke", format!("[[:w {} {it}] [:w {} {it}]]", it % 5, 5 + it % 7)));
    let read = ["invoke", "ok"].map(|kind| txn(0, kind, "[[:r 0 nil]]".into()));
    let stale = ["[[:r 1 1]]", "[[:r 1 nil]]"].map(|it| ["invoke", "ok"].map(|kind| txn(0, kind, it.into())).concat());
    let space = Workspace::new().with("it.txt", String::from_iter(writes.chain(read).chain(stale)));
    space.run("check it.txt --model multi-register --timeout 0s").exits(3).says("--model rw-register finds it invalid");
}

/// `FAULTLINE_MODELS` names a table with columns of file, command, exit statuses and words that the output must have.
#[test]
fn other_projects_histories_get_their_verdicts() {
    let Some(table) = std::env::var_os("FAULTLINE_MODELS").map(PathBuf::from) else {
        return eprintln!("skipped: FAULTLINE_MODELS is not set");
    };
    let (rows, space) = (fs::read_to_string(&table).unwrap(), Workspace::new());
    assert!(rows.lines().count() > 1);
    for row in rows.lines().skip(1) {
        let [file, command, statuses, words, ..] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let ran: Ran =
            space.command(BINARY).args(command.split(' ')).arg(table.with_file_name(file)).output().unwrap().into();
        assert!(statuses.split(',').any(|status| status.parse().ok() == ran.status), "{row}\n{ran:?}");
        assert!(format!("{}{}", ran.out, ran.err).to_lowercase().contains(&words.to_lowercase()), "{row}\n{ran:?}");
    }
}
