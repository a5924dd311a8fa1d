//! What `check` suggests, and that following it works.

use crate::workspace::{Ran, Workspace};

/// A `history.txt` of operations that succeed one after another: function, argument and result.
fn history(operations: &[[&str; 3]]) -> Workspace {
    let lines = |[f, input, output]: &[&str; 3]| format!("0\t:invoke\t:{f}\t{input}\n0\t:ok\t:{f}\t{output}\n");
    Workspace::new().with("h", operations.iter().map(lines).collect::<String>())
}

fn check(space: &Workspace, flags: &str) -> Ran {
    space.run(&format!("check h {}", flags.replace('\'', "")))
}

#[test]
fn a_refusal_names_flags_that_pass() {
    let transfer = "{:from 0 :to 1 :amount 5}";
    for (operations, given, advised) in [
        (&[["txn", "[[:append 1 2]]", "[[:append 1 2]]"]][..], "mutex", "--model list-append"),
        (&[["add", "[1 2]", "[1 2]"], ["read", "[1 nil]", "[1 2]"]], "cas-register", "--model counter --independent"),
        (&[["add", "[1 5]", "[1 5]"], ["read", "[1 nil]", "[1 #{5}]"]], "cas-register", "--model set --independent"),
        (&[["put", "[1 \"a\"]", "true"], ["get", "[2 nil]", "[2 nil]"]], "mutex", "--model kv --independent"),
        (&[["txn", "[[:r :x nil]]", "[[:r :x 4]]"]], "kv", "--model multi-register --init '{\"x\":4}'"),
        (&[["read", "[1 [[:r 0 nil]]]", "[1 [[:r 0 nil]]]"]], "cas-register", "--model multi-register --independent"),
        (&[["read", "nil", "[1 2]"], ["read", "nil", "[2 1]"]], "kv", "--model bank"),
        (
            &[["transfer", transfer, transfer], ["read", "nil", "[-5 5]"]],
            "kv",
            "--model bank --allow-negative-balances",
        ),
        (
            &[["write", "1", "1"], ["read", "nil", "1"]],
            "kv --init \"a\" --independent",
            "--model cas-register --init '\"a\"'",
        ),
    ] {
        let space = history(operations);
        check(&space, &format!("--model {given}")).refuses(&format!("this history fits {advised}\n"));
        check(&space, advised).exits(0);
    }
}

#[test]
fn a_model_that_would_refuse_the_file_is_not_named() {
    for operations in [[["txn", "[[:prepend 1 2]]", "[[:prepend 1 2]]"]], [["put", "3", "3"]]] {
        check(&history(&operations), "--model mutex").refuses("no other model fits");
    }
    let ran = check(&history(&[["transfer", "{:to 1}", "true"]]), "--model strict-bank --init [1,1]").exits(2);
    assert!(!ran.err.contains("--model"), "{}", ran.err);
    let pairs = history(&[["read", "[1 nil]", "[2 nil]"]]);
    check(&pairs, "--model cas-register")
        .refuses("refused at line 2: process 0 invoked on key 1 but completes on key 2");
    let neither_set_nor_counter = history(&[["add", "[1 2]", "[1 2]"], ["read", "[1 nil]", "[1 :two]"]]);
    let ran = check(&neither_set_nor_counter, "--model cas-register").exits(2);
    assert!(!ran.err.contains("--"), "{}", ran.err);
}

#[test]
fn a_violation_names_the_flag_that_would_excuse_it() {
    for (operations, model, advised) in [
        (&[["read", "nil", "3"]][..], "cas-register", "--init 3"),
        (&[["cas", "[3 4]", "[3 4]"], ["read", "nil", "4"]], "cas-register", "--init 3"),
        (&[["write", "3", "3"], ["read", "nil", "nil"]], "cas-register", "--nil-reads-match-anything"),
        (
            &[["read", "nil", "0"], ["write", "3", "3"], ["read", "nil", "nil"]],
            "cas-register",
            "--nil-reads-match-anything --init 0",
        ),
        (&[["append", "\"b\"", "\"b\""], ["get", "nil", "\"ab\""]], "kv", "--init '\"a\"'"),
        (&[["txn", "[[:w 1 1] [:r 1 nil]]", "[[:w 1 1] [:r 1 nil]]"]], "multi-register", "--nil-reads-match-anything"),
        (&[["read", "nil", "[-1 1]"]], "bank", "--allow-negative-balances"),
    ] {
        let space = history(operations);
        check(&space, &format!("--model {model}")).exits(1).says(&format!("It passes with {advised}"));
        check(&space, &format!("--model {model} {advised}")).exits(0);
    }
}

#[test]
fn a_flag_that_would_not_help_is_not_named() {
    for operations in [&[["read", "nil", "3"], ["read", "nil", "4"]][..], &[["read", "nil", ":keyword"]]] {
        let ran = check(&history(operations), "--model cas-register --json").exits(1);
        assert!(ran.json()["advice"].is_null(), "{}", ran.out);
    }
}

#[test]
fn two_readings_are_unknown_until_one_is_chosen() {
    let space = history(&[["write", "1", "2"], ["read", "nil", "2"]]);
    check(&space, "--model cas-register").exits(3).says("line 2: process 0's write 1").says("--trust completion");
    check(&space, "--model cas-register --trust completion").exits(0);
    check(&space, "--model cas-register --trust invocation").exits(1);
    check(&space, "--model mutex --trust invocation").refuses("no choice");
}

#[test]
fn a_history_without_reads_is_valid_with_a_warning() {
    for (operation, model) in [
        (["write", "1", "1"], "cas-register"),
        (["put", "\"a\"", "\"a\""], "kv"),
        (["txn", "[[:w 1 1]]", "[[:w 1 1]]"], "multi-register"),
        (["transfer", "{:from 0 :to 1 :amount 1}", "true"], "bank"),
        (["transfer", "{:from 0 :to 1 :amount 1}", "true"], "strict-bank --init [1,1]"),
    ] {
        let ran = check(&history(&[operation]), &format!("--model {model}")).exits(0);
        assert!(ran.err.contains("no read succeeded"), "{model}: {}", ran.err);
    }
}
