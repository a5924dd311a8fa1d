//! Every shortcut against brute force, on problems thick with crashed and optional calls.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::machine::Transitions;
use super::meter::Account;
use super::problem::{Action, Answer, Call, NEVER, OpId, Problem, StateId};
use super::search::{Overflow, Round, Timeline};
use super::{stale, zones};
use crate::Budget;

/// Four states. Query 0 asks whether the state is even, update 1 adds one, update 2 halves an odd state, and
/// update 3 is illegal in state 2 and otherwise rounds up to odd, so it often changes nothing.
struct Arithmetic;

impl Transitions for Arithmetic {
    fn step(&mut self, state: StateId, op: OpId) -> Option<StateId> {
        match op {
            0 => state.is_multiple_of(2).then_some(state),
            1 => Some((state + 1) % 4),
            2 => (state % 2 == 1).then_some(state / 2),
            _ => (state != 2).then_some(state | 1),
        }
    }

    fn states(&self) -> usize {
        4
    }

    fn forget(&mut self, _: usize) {}

    fn bytes(&self) -> usize {
        0
    }
}

fn apply(state: StateId, action: Action) -> Option<StateId> {
    match action {
        Action::Query(op) | Action::Update(op) => Arithmetic.step(state, op),
        _ => action.needs().is_none_or(|needed| needed == state).then(|| action.stores().unwrap_or(state)),
    }
}

/// The definition: tries every order of every subset.
fn brute_force(problem: &Problem) -> bool {
    let mut seen = BTreeSet::new();
    let mut stack: Vec<(StateId, u32)> = problem.starts.iter().map(|&start| (start, 0)).collect();
    let calls = || (0..).zip(&problem.calls);
    while let Some((state, taken)) = stack.pop() {
        let is_taken = |index: u32| taken >> index & 1 == 1;
        if calls().all(|(index, call)| is_taken(index) || !call.required) {
            return true;
        }
        for (index, call) in calls().filter(|&(index, _)| !is_taken(index)) {
            let in_time = calls().all(|(other_index, other)| match is_taken(other_index) {
                true => other.invoked < call.deadline,
                false => !other.required || call.invoked < other.deadline,
            });
            let next = apply(state, call.action).filter(|_| in_time).map(|next| (next, taken | 1 << index));
            stack.extend(next.filter(|&next| seen.insert(next)));
        }
    }
    false
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    Register,
    UniqueValues,
    AnyModel,
}

/// Calls that mostly do what a real object would at some moment in their intervals, so that many problems are valid
/// and the rest only just invalid.
fn problems(family: Family) -> impl Strategy<Value = Problem> {
    let call = (0..6_u32, 0..4_u32, 0..8_u32, 0..10_u32, 0..60_u32, 0..60_u32);
    (prop::collection::vec(call, 1..14), 0..8_u32, 1..8_u32).prop_map(move |(draws, second_start, spread)| {
        let mut state = 0;
        let mut calls = Vec::new();
        for (index, (kind, value, lie, fate, before, after)) in (0..).zip(draws) {
            let unique = family == Family::UniqueValues;
            let stored = if unique { index + 2 } else { value % 3 };
            let found = if lie > 1 {
                state
            } else if unique {
                (index + 3).saturating_sub(value + lie)
            } else {
                value
            };
            let action = match kind {
                3 | 5 if family == Family::AnyModel => {
                    [Action::Query(0), Action::Update(1), Action::Update(2), Action::Update(3)][value as usize]
                }
                0 | 1 => Action::Write(stored),
                2 | 3 if found != stored => Action::Cas(found, stored),
                _ => Action::Read(found),
            };
            let (crashed, required) = (fate < 3, fate > 3);
            if required || lie % 2 == 0 {
                state = apply(state, action).unwrap_or(state);
            }
            // The low bits keep all times distinct.
            let moment = 100 + 8 * index;
            let invoked = (moment - before / spread) * 32 + index;
            let deadline = if crashed { NEVER } else { (moment + after / spread) * 32 + 16 + index };
            calls.push(Call { action, invoked, deadline, required });
        }
        Problem { starts: if second_start == 0 { vec![0, 1] } else { vec![0] }, calls, states: 20 }
    })
}

/// Adds 64 calls that are open throughout and never legal, so that the real ones get slots in a second word.
fn widened(problem: &Problem) -> Problem {
    let mut wide = problem.clone();
    let idle =
        |index| Call { action: Action::Cas(19, 18), invoked: index, deadline: NEVER - 1 - index, required: false };
    wide.calls.extend((0..64).map(idle));
    wide
}

/// What each search says, cutting as many corners as it can and then none.
fn searches(problem: &Problem) -> Vec<(bool, Option<Answer>)> {
    let budget = Budget::steps(u64::MAX);
    let account = Account::open(&budget);
    let meter = &mut account.meter(0, 1);
    let timeline = Timeline::new(problem);
    let mut answers = Vec::new();
    for (must_answer, round) in [(false, Round(0)), (true, Round(16))] {
        answers.push((must_answer, timeline.dive(&mut Arithmetic, meter, round).ok().and_then(|found| found.answer())));
        for overflow in [Overflow::Drop, Overflow::Merge] {
            let found = timeline.sweep(&mut Arithmetic, meter, round, overflow);
            answers.push((must_answer, found.ok().and_then(|found| found.answer())));
        }
    }
    answers
}

fn assert_right(problem: &Problem, answers: impl IntoIterator<Item = (bool, Option<Answer>)>) {
    let is_valid = brute_force(problem);
    for (position, (must_answer, answer)) in answers.into_iter().enumerate() {
        match answer {
            Some(Answer::Linearisable) => assert!(is_valid, "false pass by method {position}"),
            Some(Answer::RefutedBy(time)) => {
                assert!(!is_valid, "false alarm by method {position}");
                assert!(!brute_force(&problem.up_to(time)), "method {position} blames too early a time");
            }
            None => assert!(!must_answer, "no answer from method {position}"),
        }
    }
}

/// `PROPTEST_CASES` asks for a longer run.
fn config() -> ProptestConfig {
    let config = ProptestConfig::default();
    ProptestConfig { cases: config.cases.max(10_000), failure_persistence: None, ..config }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn searches_are_right_on_registers(problem in problems(Family::Register)) {
        assert_right(&problem, searches(&problem));
    }

    #[test]
    fn searches_are_right_on_any_model(problem in problems(Family::AnyModel)) {
        assert_right(&problem, searches(&problem));
    }

    #[test]
    fn zones_always_answer_and_are_right_on_unique_values(problem in problems(Family::UniqueValues)) {
        assert_right(&problem, [(true, zones::decide(&problem))]);
    }

    #[test]
    fn zones_are_right_or_silent_on_any_model(problem in problems(Family::AnyModel)) {
        assert_right(&problem, [(false, zones::decide(&problem))]);
    }

    #[test]
    fn what_follows_a_cut_is_no_harder_than_the_whole(problem in problems(Family::Register), cut in 3000..6500_u32) {
        assert!(brute_force(&problem.register_after(cut)) || !brute_force(&problem));
    }

    #[test]
    fn a_stale_read_is_a_refutation(problem in problems(Family::Register)) {
        assert_right(&problem, [(false, stale::find(&problem).map(Answer::RefutedBy))]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: config().cases / 20, ..config() })]

    #[test]
    fn searches_are_right_with_over_64_open_calls(problem in problems(Family::AnyModel)) {
        assert_right(&problem, searches(&widened(&problem)));
    }
}

#[test]
fn the_problems_exercise_both_verdicts_and_every_corner() {
    use proptest::strategy::ValueTree;
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    for family in [Family::Register, Family::UniqueValues, Family::AnyModel] {
        let sample: Vec<Problem> =
            (0..1000).map(|_| problems(family).new_tree(&mut runner).unwrap().current()).collect();
        let valid = sample.iter().filter(|problem| brute_force(problem)).count();
        assert!((200..900).contains(&valid), "{valid} of 1000 are valid in {family:?}");
        if family == Family::Register {
            assert!(sample.iter().any(|problem| stale::find(problem).is_some()));
            assert!(sample.iter().any(|problem| searches(problem).iter().any(|(_, answer)| answer.is_none())));
        }
    }
}
