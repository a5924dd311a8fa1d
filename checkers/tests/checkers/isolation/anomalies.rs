//! Each anomaly, in the smallest history that has it.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::isolation::{Explanation, Level};
use faultline_checkers::{EventRef, History, Value, Verdict};

use super::{assert_shown_alone, examine, words};
use crate::support::{event, json};

/// A history in shorthand. Transactions are parted by `,` if they overlap, by `;` if the later begin after the earlier
/// have ended, and by `>` if the same processes run them too. `ax1` appends, `wx1` writes and `rx12` reads, and a
/// transaction that ends in `!` fails and one in `?` times out.
pub fn history(text: &str, has_lists: bool) -> History {
    let step = |step: &str, is_done: bool| {
        let digits: Vec<Value> = step[2..].chars().map(|digit| digit.to_digit(10).into()).collect();
        let (f, value) = match &step[..1] {
            "r" if !is_done => ("r", Value::Nil),
            "r" if has_lists => ("r", digits.into()),
            f => (if f == "a" { "append" } else { f }, digits.first().cloned().into()),
        };
        Value::from([f.into(), Value::Keyword(step[1..2].into()), value])
    };
    let mut events = Vec::new();
    for (session, rounds) in (0..).zip(text.split(';')) {
        for (round, is_end) in rounds.split('>').flat_map(|round| [(round, false), (round, true)]) {
            for (process, txn) in (10 * session..).zip(round.split(',').map(str::trim)) {
                let end = [("!", Fail), ("?", Info), ("", Ok)].into_iter().find(|(mark, _)| txn.ends_with(mark));
                let kind = end.filter(|_| is_end).map_or(Invoke, |(_, kind)| kind);
                let steps = txn.trim_end_matches(['!', '?']).split_whitespace().map(|it| step(it, kind == Ok));
                events.push(event(process, kind, "txn", Vec::from_iter(steps)));
            }
        }
    }
    events.into()
}

/// Asserts that the history shows `anomaly` under the level called `weakest`, and keeps every level that allows it.
#[track_caller]
fn assert_fires(text: &str, anomaly: &str, weakest: &str) {
    let has_lists = !text.contains('w');
    let (history, weakest) = (history(text, has_lists), weakest.parse::<Level>().unwrap());
    let found = examine(&history, has_lists, weakest);
    assert!(words(&found, "anomalies").iter().any(|it| it == anomaly), "{text}: {found:?}");
    assert_eq!(found.verdict.violation().unwrap().property, weakest.property());
    assert_shown_alone(&history, has_lists, weakest, &found);
    for weaker in Level::all().filter(|&level| level != weakest && weakest.implies(level)) {
        assert_eq!(examine(&history, has_lists, weaker).verdict, Verdict::Valid, "{text} under {weaker}");
    }
}

#[test]
fn every_anomaly_fires_at_the_weakest_level_that_forbids_it() {
    for (text, anomaly, weakest) in [
        ("rx1", "garbage-read", "read-uncommitted"),
        ("wx1, rx2", "garbage-read", "read-uncommitted"),
        ("ax1, rx11", "duplicate-elements", "read-uncommitted"),
        ("ax1!, rx1", "G1a", "read-committed"),
        ("wx1!, rx1", "G1a", "read-committed"),
        ("ax1!, ax2, rx12", "dirty-update", "read-committed"),
        ("ax1 ax2, rx1", "G1b", "read-committed"),
        ("wx1 wx2?, rx1", "G1b", "read-committed"),
        ("ax1, ax2, rx12, rx21", "incompatible-order", "read-committed"),
        ("ax1 ax2, ax3, rx213", "incompatible-order", "read-committed"),
        ("ax1 ax2, rx2", "incompatible-order", "read-committed"),
        ("rx1 ax1", "future-read", "read-committed"),
        ("rx1 wx1", "future-read", "read-committed"),
        ("ax1 rx", "internal", "read-committed"),
        ("wx1 rx", "internal", "read-committed"),
        ("rx rx1, ax1", "internal", "snapshot-isolation"),
        ("rx rx1, wx1", "internal", "snapshot-isolation"),
        ("rx ax1, rx ax2", "lost-update", "snapshot-isolation"),
        ("wx1; rx1 wx2, rx1 wx3", "lost-update", "snapshot-isolation"),
        ("ax1 ay1, ax2 ay2, rx12 ry21", "G0", "read-uncommitted"),
        ("ax1 > ax2; rx21", "G0-process", "strong-session-read-uncommitted"),
        ("ax1; ax2; rx21", "G0-realtime", "strong-read-uncommitted"),
        ("ax1 ry1, ay1 rx1", "G1c", "read-committed"),
        ("wx1 ry1, wy1 rx1", "G1c", "read-committed"),
        ("rx1 > ax1", "G1c-process", "strong-session-read-committed"),
        ("rx1; wx1?", "G1c-realtime", "strong-read-committed"),
        ("ax1 ay1, rx ry1", "G-single", "snapshot-isolation"),
        ("wx1 wy1?, rx ry1", "G-single", "snapshot-isolation"),
        ("ax1 > rx", "G-single-process", "strong-session-snapshot-isolation"),
        ("ax1; rx", "G-single-realtime", "strong-snapshot-isolation"),
        ("wx1; wx2; rx1", "G-single-realtime", "strong-snapshot-isolation"),
        ("ax1, ay1, rx1 ry, ry1 rx", "G-nonadjacent", "snapshot-isolation"),
        ("wx1, wy1, rx1 ry, ry1 rx", "G-nonadjacent", "snapshot-isolation"),
        ("ax1, ay1 > ry, rx", "G-nonadjacent-process", "strong-session-snapshot-isolation"),
        ("rx ay1, ry ax1", "G2-item", "repeatable-read"),
        ("rx wy1, ry wx1", "G2-item", "repeatable-read"),
    ] {
        assert_fires(text, anomaly, weakest);
    }
}

/// Events are reordered so that some transactions overlap all the others, which the shorthand cannot say.
#[test]
fn cycles_through_a_long_transaction_need_an_order_kept() {
    let spanned = |text: &str, order: &[usize]| history(text, true).select(order);
    for (history, anomaly, level) in [
        (spanned("ax1, rx ay1 > ry", &[0, 1, 2, 4, 5, 3]), "G2-item-process", "strong-session-serializable"),
        (spanned("ax1, rx ay1; ry", &[0, 1, 2, 4, 5, 3]), "G2-item-realtime", "strict-serializable"),
        (
            spanned("ax1, ay1, rx ry1; ry", &[0, 1, 2, 3, 6, 7, 4, 5]),
            "G-nonadjacent-realtime",
            "strong-snapshot-isolation",
        ),
    ] {
        assert_eq!(words(&examine(&history, true, level.parse().unwrap()), "anomalies"), [anomaly]);
        assert_eq!(examine(&history, true, Level::SERIALISABLE).verdict, Verdict::Valid);
    }
}

#[test]
fn a_write_skew_that_also_writes_one_key_unread_is_not_snapshot_isolation() {
    assert_fires("rx ay1 az1, ry ax1 az2", "G-single", "snapshot-isolation");
}

#[test]
fn a_transaction_in_doubt_counts_only_once_it_is_seen_and_may_take_effect_late() {
    for text in ["ax1?; rx", "ax1? > rx > rx1", "ax1 ay1?, rx ry", "rx ay1?, ry ax1; rx1 ry1", "ax1! > ax1 > rx1"] {
        assert_eq!(examine(&history(text, true), true, Level::STRICT_SERIALISABLE).verdict, Verdict::Valid, "{text}");
    }
    assert_fires("ax1 ay1?; rx1; ry", "G-single-realtime", "strong-snapshot-isolation");
}

#[test]
fn a_cycle_is_told_edge_by_edge() {
    let summary = |text: &str, has_lists| {
        let found = examine(&history(text, has_lists), has_lists, Level::STRICT_SERIALISABLE);
        found.verdict.violation().unwrap().summary.clone()
    };
    assert_eq!(
        summary("rx ay1, ry ax1", true),
        "G2-item: T1 (by process 0) and T2 (by process 1) would each have to come before the other.
T1 -rw-> T2: T1 read key :x as [], without the 1 that T2 appended.
T2 -rw-> T1: T2 read key :y as [], without the 1 that T1 appended.
The history shows G2-item. That rules out repeatable-read, and so every stronger level."
    );
    assert_eq!(
        summary("wx1; wx2; rx1", false),
        "G-single-realtime: T2 (by process 10) and T3 (by process 20) would each have to come before the other.
T2 -realtime-> T3: T2 had committed before T3 began.
T3 -rw-> T2: T3 read key :x as 1, from T1, but T2 wrote 2 after that, since T1 had committed before T2 began.
The history shows G-single-realtime. That rules out strong-snapshot-isolation, and so every stronger level."
    );
    assert!(summary("ax1 ay1, ax2 ay2, rx12 ry2", true).contains(
        "T1 -ww-> T2: T1 appended 1 before T2 appended 2, since T3 read key :x as [1 2].
T2 -ww-> T1: T2 appended 2 before T1 appended 1, since T3 read key :y as [2], without 1."
    ));
}

#[test]
fn a_summary_gives_back_its_cycle_whatever_the_keys_are_called() {
    let hostile = |it: EventRef<'_>| {
        let text = it.value.to_json().replace(r#""x""#, r#""\nT1 -ww-> T1: x""#);
        event(it.process.to_string().parse().unwrap(), it.kind, "txn", json(&text))
    };
    let history: History = history("rx ay1, ry ax1", true).iter().map(hostile).collect();
    let found = examine(&history, true, Level::SERIALISABLE);
    let explanation = Explanation::of(found.verdict.violation().unwrap(), &history).unwrap();
    assert_eq!(explanation.transactions, [(0, Some(2)), (1, Some(3))]);
    assert_eq!(
        Vec::from_iter(explanation.cycle.iter().map(|it| (it.from, it.kind, it.to))),
        [(1, "rw", 2), (2, "rw", 1)]
    );
}
