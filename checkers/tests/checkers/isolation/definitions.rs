//! The checker beside the levels' own definitions, which are tried on every order of a few transactions.

use std::collections::BTreeMap;

use faultline_checkers::isolation::Level;
use faultline_checkers::{Event, EventType, History, Operation, Outcome, Value};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::database::{Database, Engine};
use super::{assert_shown_alone, examine, listing, words};

/// What each key has had written to it, in order.
type State = BTreeMap<Value, Vec<Value>>;

struct Definition<'a> {
    txns: Vec<Operation<'a>>,
    has_lists: bool,
    level: Level,
}

fn steps<'a>(txn: &Operation<'a>) -> impl Iterator<Item = (bool, &'a Value, &'a Value)> + Clone {
    let value = if let Outcome::Ok(done) = txn.outcome { done } else { txn.input };
    let steps = value.as_list().unwrap().iter().map(|step| step.as_list().unwrap());
    steps.map(|step| (step[0].as_str() != Some("r"), &step[1], &step[2]))
}

impl Definition<'_> {
    /// Whether the transactions so far, which left `states`, can be followed by all that succeeded and any in doubt.
    fn holds(&self, order: &mut Vec<usize>, states: &mut Vec<State>) -> bool {
        let rest: Vec<usize> = (0..self.txns.len()).filter(|txn| !order.contains(txn)).collect();
        rest.iter().all(|&txn| self.txns[txn].outcome == Outcome::Info)
            || rest.into_iter().any(|txn| {
                if !self.can_commit(txn, order, states) {
                    return false;
                }
                let mut state = states[order.len()].clone();
                for (_, key, value) in steps(&self.txns[txn]).filter(|step| step.0) {
                    state.entry(key.clone()).or_default().push(value.clone());
                }
                order.push(txn);
                states.push(state);
                let holds = self.holds(order, states);
                order.pop();
                states.pop();
                holds
            })
    }

    fn can_commit(&self, id: usize, order: &[usize], states: &[State]) -> bool {
        let (txn, now) = (&self.txns[id], order.len());
        let must_precede = |other: &Operation<'_>| {
            let is_kept = self.level == self.level.strong()
                || (self.level == self.level.strong_session() && other.process == txn.process);
            is_kept && other.outcome != Outcome::Info && other.completed < Some(txn.invoked)
        };
        let is_within = |snapshot: usize| {
            (0..self.txns.len()).all(|other| !must_precede(&self.txns[other]) || order[..snapshot].contains(&other))
        };
        let reads = || steps(txn).enumerate().filter(|(_, step)| !step.0 && txn.outcome != Outcome::Info);
        let own = |position: usize, key: Value| steps(txn).take(position).filter(move |step| step.0 && *step.1 == key);
        let is_read = |position: usize, (_, key, found): (bool, &Value, &Value), snapshot: usize| {
            let own = own(position, key.clone()).map(|step| step.2);
            let values: Vec<Value> = states[snapshot].get(key).into_iter().flatten().chain(own).cloned().collect();
            *found == if self.has_lists { values.into() } else { values.last().cloned().into() }
        };
        if !self.level.implies(Level::SNAPSHOT_ISOLATION) {
            let oldest = |position, key| if own(position, key).count() > 0 { now } else { 0 };
            return is_within(now)
                && reads()
                    .all(|(at, step)| (oldest(at, step.1.clone())..=now).any(|snapshot| is_read(at, step, snapshot)));
        }
        let oldest = if self.level.implies(Level::REPEATABLE_READ) { now } else { 0 };
        (oldest..=now).any(|snapshot| {
            is_within(snapshot)
                && steps(txn).all(|(is_write, key, _)| !is_write || states[snapshot].get(key) == states[now].get(key))
                && reads().all(|(at, step)| is_read(at, step, snapshot))
        })
    }
}

/// Changes a read, or how a transaction ended.
fn damage(events: &mut [Event], has_lists: bool, [which, step, how]: [usize; 3]) {
    let mut ends: Vec<&mut Event> = events.iter_mut().filter(|event| event.kind == EventType::Ok).collect();
    let count = ends.len();
    let Some(event) = ends.get_mut(which % count.max(1)) else { return };
    let Value::List(steps) = &mut event.value else { return };
    let Value::List(step) = &mut steps[step % steps.len()] else { return };
    let mut elements = step[2].as_list().unwrap_or_default().to_vec();
    match how {
        _ if step[0].as_str() != Some("r") => event.kind = [EventType::Info, EventType::Fail][how % 2],
        0 if !has_lists => step[2] = Value::Nil,
        _ if !has_lists => step[2] = how.into(),
        0 => step[2] = Vec::from_iter(elements.into_iter().rev()).into(),
        1 => step[2] = Vec::from_iter(elements.into_iter().skip(1)).into(),
        2 => step[2] = elements.pop().map_or(step[2].clone(), |_| elements.into()),
        _ => step[2] = [elements, vec![(how - 2).into()]].concat().into(),
    }
}

fn histories(has_lists: bool) -> impl Strategy<Value = History> {
    use Engine::*;
    let engine = prop::sample::select(vec![Serial, Optimistic, Snapshot, Snapshot, ReadCommitted, Careless, Careless]);
    let timeouts = prop::sample::select(vec![0.0, 0.3, 0.6]);
    let damages = prop::collection::vec([0..8_usize, 0..4, 0..6], 0..2);
    (engine, [2..8_usize, 2..5, 2..5, 0..4], timeouts, any::<u64>(), damages).prop_map(
        move |(engine, [txns, clients, keys, lag], timeouts, seed, damages)| {
            let database = Database { clients, keys, lag, timeouts, ..Database::new(engine, has_lists, txns) };
            let mut events = database.events(seed);
            damages.into_iter().for_each(|it| damage(&mut events, has_lists, it));
            events.into()
        },
    )
}

fn agrees(has_lists: bool) {
    let mut runner = TestRunner::deterministic();
    let (cases, strategy) = (8 * runner.config().cases, histories(has_lists));
    let levels: Vec<Level> = Level::all().filter(|level| level.implies(Level::READ_COMMITTED)).collect();
    let mut kept = vec![0; levels.len()];
    for _ in 0..cases {
        let history = strategy.new_tree(&mut runner).unwrap().current();
        let mut txns = history.operations().unwrap();
        txns.retain(|txn| !matches!(txn.outcome, Outcome::Fail(_)));
        for (&level, kept) in levels.iter().zip(&mut kept) {
            let definition = Definition { txns: txns.clone(), has_lists, level };
            let holds = definition.holds(&mut Vec::new(), &mut vec![State::new()]);
            let found = examine(&history, has_lists, level);
            let expected = if holds { "valid" } else { "invalid" };
            assert_eq!(found.verdict.name(), expected, "{level}: {found:?} in\n{}", listing(&history));
            let weakest = examine(&history, has_lists, Level::READ_UNCOMMITTED);
            assert_eq!(words(&weakest, "rules_out").contains(&level.to_string()), !holds, "{}", listing(&history));
            assert_shown_alone(&history, has_lists, level, &found);
            *kept += u32::from(holds);
        }
    }
    assert!(kept.iter().all(|kept| (cases / 10..cases * 9 / 10).contains(kept)), "{kept:?} of {cases} were valid");
}

#[test]
fn lists_get_the_verdict_of_each_levels_definition() {
    agrees(true);
}

#[test]
fn registers_get_the_verdict_of_each_levels_definition() {
    agrees(false);
}
