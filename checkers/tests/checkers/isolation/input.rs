//! Histories as files have them, and those that break the method's assumptions.

use faultline_checkers::isolation::{Level, Transactions};
use faultline_checkers::{History, HistoryFile, Value};

use super::anomalies::history;
use crate::support::{builtin, error, json, verdict};

fn read(text: &str) -> History {
    HistoryFile::read(text.as_bytes()).unwrap().history
}

#[test]
fn events_need_no_f_and_the_nemesis_is_passed_over() {
    let edn = r#"{:process 0, :type :invoke, :value [[:append "x" :a] [:r :y nil]]}
                 {:process :nemesis, :type :info, :f :kill, :value [[1 2 3]]}
                 {:process 0, :type :ok, :value [[:append "x" :a] [:r :y nil]]}
                 {:process 1, :type :invoke, :value [[:append :y 1]]}
                 {:process 1, :type :info}
                 {:process 3, :type :invoke, :value [[:r :x]]}
                 {:process 2, :type :invoke, :value []}
                 {:process 2, :type :ok, :value []}
                 {:process 2, :type :invoke, :f :read, :value [[:r :x nil] [:r :y]]}
                 {:process 2, :type :ok, :f :read, :value [[:r :y (1)] [:r :x FOUND]]}"#;
    for (found, expected) in [("[:a]", "valid"), ("nil", "invalid")] {
        assert_eq!(verdict(&Transactions::list_append(), read(&edn.replace("FOUND", found))).name(), expected);
    }
}

#[test]
fn what_breaks_an_assumption_is_refused_at_its_event() {
    for (text, has_lists, cause) in [
        ("ax1; ax2; ax1?", true, "event 4: 1 is appended to key :x twice"),
        ("wx1 wx1", false, "event 0: 1 is written to key :x twice"),
        ("wx", false, "event 0: nil is written to key :x but is its first value"),
        ("ax1; wx2", true, "event 2: a txn on lists takes steps of [r key list] or [append key element]"),
        ("ax1", false, "event 0: a txn on registers takes steps"),
    ] {
        let error = error(&super::checker(has_lists, Level::SERIALISABLE), history(text, has_lists));
        assert!(error.starts_with(cause), "{error}");
    }
    let lists = Transactions::list_append();
    assert_eq!(error(&lists, history("rx1", false)), "event 1: key :x is read as 1, which is not a list");
    for reply in ["[[:r :y []]]", "[[:r :x]]", "[]", "nil", ":ok", "[[:append :x 1]]"] {
        let edn = format!(
            "{{:process 0 :type :invoke :f :txn :value [[:r :x nil]]}} {{:process 0 :type :ok :f :txn :value {reply}}}"
        );
        assert!(error(&lists, read(&edn)).starts_with("event 1: "), "{reply}");
    }
}

#[test]
fn registers_may_start_with_a_value() {
    for (init, expected) in
        [(None, "invalid"), (Some("0"), "valid"), (Some(r#"{"x":0,"y":0}"#), "valid"), (Some(r#"{"x":0}"#), "invalid")]
    {
        assert_eq!(verdict(&builtin("rw-register", init), history("rx0 wx1; rx1 ry0", false)).name(), expected);
    }
    assert_eq!(verdict(&Transactions::rw_register_from(json("0")), history("wx1; rx0", false)).name(), "invalid");
}

#[test]
fn transactions_under_different_keys_are_checked_apart() {
    let keyed = |keys: [u32; 2]| -> History {
        let events = history("ax1 > rx", true).events().to_vec();
        events.into_iter().enumerate().map(|(index, event)| event.with_key(Value::from(keys[index / 2]))).collect()
    };
    assert_eq!(verdict(&Transactions::list_append(), keyed([1, 2])).name(), "valid");
    assert_eq!(verdict(&Transactions::list_append(), keyed([1, 1])).name(), "invalid");
}

#[test]
fn levels_are_read_in_either_spelling() {
    for level in Level::all() {
        assert_eq!([level.to_string().parse(), level.property().parse()], [Ok(level), Ok(level)]);
    }
    assert_eq!(
        ["strict-serialisable", "strong-serializable", "PL-SS"].map(str::parse),
        [const { Ok(Level::STRICT_SERIALISABLE) }; 3]
    );
    assert!("causal".parse::<Level>().unwrap_err().contains("snapshot-isolation"));
}
