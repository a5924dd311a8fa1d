//! Long histories, whose level is known from how they were made.

use faultline_checkers::isolation::Level;
use faultline_checkers::{Budget, Checker, Event, EventType, History, Value, Verdict};

use super::database::{Database, Engine};
use super::{assert_shown_alone, checker, examine, words};
use crate::support::{event, json};

#[test]
fn each_engine_keeps_its_level_and_is_caught_breaking_the_next() {
    let (snapshot, serialisable) = (Level::SNAPSHOT_ISOLATION, Level::SERIALISABLE);
    for (engine, lag, kept, broken) in [
        (Engine::Serial, 0, Level::STRICT_SERIALISABLE, None),
        (Engine::Optimistic, 20, serialisable, Some(serialisable.strong_session())),
        (Engine::Snapshot, 0, snapshot.strong(), Some(serialisable)),
        (Engine::Snapshot, 20, snapshot, Some(snapshot.strong())),
        (Engine::ReadCommitted, 0, Level::READ_COMMITTED.strong(), Some(snapshot)),
    ] {
        for (seed, has_lists, writes_per_key) in [(0, true, 32), (1, false, 32), (2, false, u64::MAX)] {
            let database = Database { lag, writes_per_key, timeouts: 0.1, ..Database::new(engine, has_lists, 2_000) };
            let history = History::from(database.events(seed));
            assert_eq!(examine(&history, has_lists, kept).verdict, Verdict::Valid, "{database:?}");
            let Some(broken) = broken else { continue };
            let found = examine(&history, has_lists, broken);
            let violation = found.verdict.violation().unwrap_or_else(|| panic!("{database:?} keeps {broken}"));
            assert!(violation.witness.len() <= 24, "{violation}");
            assert_shown_alone(&history, has_lists, broken, &found);
        }
    }
}

/// Transactions that all overlap.
fn at_once(txns: impl Iterator<Item = Value> + Clone) -> History {
    let events = |kind| (0..).zip(txns.clone()).map(move |(process, steps)| event(process, kind, "txn", steps));
    events(EventType::Invoke).chain(events(EventType::Ok)).collect()
}

#[test]
fn a_cycle_as_long_as_the_history_is_found_with_no_budget() {
    const LENGTH: usize = 30_000;
    let txns = (0..LENGTH).map(|key| json(&format!(r#"[["r",{key},[]],["append",{},1]]"#, (key + 1) % LENGTH)));
    let history = at_once(txns);
    let check = |level| checker(true, level).check(&history, &Budget::steps(0)).unwrap();
    assert_eq!(check(Level::SNAPSHOT_ISOLATION), Verdict::Valid);
    let violation = check(Level::SERIALISABLE).violation().unwrap().clone();
    assert_eq!(violation.witness.len(), 2 * LENGTH);
    assert!(violation.summary.contains("goes on for 29960 more edges") && violation.summary.len() < 5_000);
}

#[test]
fn many_readers_before_many_writers_take_no_edge_for_each_pair() {
    let txns = (0..40_000)
        .map(|n| json(&if n % 2 == 0 { r#"[["r",0,[]]]"#.into() } else { format!(r#"[["append",0,{n}]]"#) }));
    assert_eq!(examine(&at_once(txns), true, Level::STRICT_SERIALISABLE).verdict, Verdict::Valid);
}

#[test]
fn one_stale_read_in_a_long_history_is_a_cycle_of_two() {
    for has_lists in [true, false] {
        let mut events: Vec<Event> = Database::new(Engine::Serial, has_lists, 3_000).events(3);
        let read = json(if has_lists { r#"[["r",0,[]]]"# } else { r#"[["r",0,null]]"# });
        events.extend([EventType::Invoke, EventType::Ok].map(|kind| event(99, kind, "txn", read.clone())));
        let found = examine(&events.into(), has_lists, Level::STRICT_SERIALISABLE);
        assert_eq!(words(&found, "anomalies")[0], "G-single-realtime");
        assert_eq!(found.verdict.violation().unwrap().witness.len(), 4);
    }
}

#[test]
fn a_search_that_runs_out_is_unknown() {
    let history = History::from(Database::new(Engine::Serial, false, 2_000).events(0));
    for (budget, resource) in [(Budget::steps(10), "steps"), (Budget::steps(u64::MAX).memory(100), "memory")] {
        let verdict = checker(false, Level::SERIALISABLE).check(&history, &budget).unwrap();
        assert!(matches!(&verdict, Verdict::Unknown(why) if why.contains(resource)), "{verdict:?}");
    }
}
