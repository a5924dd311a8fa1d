//! A second opinion. The `adya` crate infers less, so it may pass what is invalid, but the reverse would be a fault.

use adya::{Opts, Valid, Workload};
use faultline_checkers::isolation::Level;
use faultline_checkers::{Format, History};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::database::{Database, Engine};
use super::{examine, listing};

fn opinion(history: &History, has_lists: bool, level: Level) -> Valid {
    let mut text = Vec::new();
    history.write(Format::JsonLines, &mut text).unwrap();
    let history = adya::History::from_json(str::from_utf8(&text).unwrap()).unwrap();
    let options = Opts { models: vec![level.to_string()], wfr_keys: true, ..Opts::default() };
    adya::check(&history, if has_lists { Workload::ListAppend } else { Workload::RwRegister }, &options).valid
}

#[test]
fn adya_finds_nothing_that_is_missed_and_agrees_on_lists() {
    use Engine::*;
    let engine = prop::sample::select(vec![Serial, Optimistic, Snapshot, ReadCommitted, Careless]);
    let strategy = (engine, any::<bool>(), [5..200_usize, 0..4], any::<u64>());
    let mut runner = TestRunner::deterministic();
    for _ in 0..runner.config().cases {
        let (engine, has_lists, [txns, lag], seed) = strategy.new_tree(&mut runner).unwrap().current();
        let history = History::from(Database { lag, ..Database::new(engine, has_lists, txns) }.events(seed));
        for level in Level::all() {
            let (ours, theirs) = (examine(&history, has_lists, level).verdict, opinion(&history, has_lists, level));
            let infers_as_much = has_lists && level.strong() != Level::SNAPSHOT_ISOLATION.strong();
            let agrees = match theirs {
                Valid::False => ours.name() == "invalid",
                Valid::True => ours.name() == "valid" || !infers_as_much,
                Valid::Unknown => true,
            };
            assert!(agrees, "{level}: adya says {theirs:?}, against {ours:?}, of\n{}", listing(&history));
        }
    }
}
