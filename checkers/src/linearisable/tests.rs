//! Every shortcut against brute force, on problems thick with crashed and optional calls.

use std::collections::BTreeSet;

use proptest::prelude::{ProptestConfig, proptest};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::machine::Transitions;
use super::problem::{Action, Answer, Call, NEVER, OpId, Problem, StateId};
use super::search::{Overflow, Round, Timeline};
use super::{stale, zones};
use crate::Budget;
use crate::meter::Account;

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

/// Problems on the edge between valid and invalid, where a wrong shortcut shows. Random calls are added one at a
/// time, and each is taken out again if it made the problem invalid. Comes with each problem's true verdict.
fn problems(family: Family, seed: u64) -> Vec<(Problem, bool)> {
    let rng = &mut SmallRng::seed_from_u64(seed);
    let starts = if rng.random_bool(0.1) { vec![0, 1] } else { vec![0] };
    let mut problem = Problem { starts, calls: Vec::new(), states: 64 };
    let mut problems = Vec::new();
    let crash = [0.1, 0.3, 0.6][rng.random_range(0..3)];
    for index in 0..40 {
        let (found, stored) = if family == Family::UniqueValues {
            let stores: Vec<StateId> = problem.calls.iter().filter_map(|call| call.action.stores()).collect();
            (stores.get(rng.random_range(0..=stores.len())).copied().unwrap_or(index % 3), index + 2)
        } else {
            (rng.random_range(0..3), rng.random_range(0..3))
        };
        let action = match rng.random_range(0..if family == Family::AnyModel { 12 } else { 8 }) {
            0 | 1 => Action::Write(stored),
            2 | 3 if found != stored => Action::Cas(found, stored),
            8 => Action::Query(0),
            op @ 9.. => Action::Update(op - 8),
            _ => Action::Read(found),
        };
        let (start, longest) = (rng.random_range(0..20), [1, 4, 20][rng.random_range(0..3)]);
        let crashed = !action.is_read_only() && rng.random_bool(crash);
        // The low bits keep all times distinct.
        let deadline = if crashed { NEVER } else { (start + rng.random_range(0..longest)) * 128 + 64 + index };
        let required = !crashed && rng.random_bool(0.85);
        problem.calls.push(Call { action, invoked: start * 128 + 63 - index, deadline, required });

        let is_valid = brute_force(&problem);
        problems.push((problem.clone(), is_valid));
        if !is_valid || problem.calls.len() > 10 {
            problem.calls.pop();
        }
    }
    problems
}

/// Adds 64 calls that are open throughout and never legal, so that the real ones get slots in a second word.
fn widened(problem: &Problem) -> Problem {
    let mut wide = problem.clone();
    let idle = |index| Call { action: Action::Cas(63, 62), invoked: 0, deadline: NEVER - 1 - index, required: false };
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

fn assert_right(problem: &Problem, is_valid: bool, answers: impl IntoIterator<Item = (bool, Option<Answer>)>) {
    let mut earliest = NEVER;
    for (method, (must_answer, answer)) in answers.into_iter().enumerate() {
        match answer {
            Some(Answer::Linearisable) => assert!(is_valid, "false pass by method {method} on {problem:?}"),
            Some(Answer::RefutedBy(time)) => {
                assert!(!is_valid, "false alarm by method {method} on {problem:?}");
                earliest = earliest.min(time);
            }
            None => assert!(!must_answer, "no answer from method {method} on {problem:?}"),
        }
    }
    assert!(earliest == NEVER || !brute_force(&problem.up_to(earliest)), "{earliest} is too early in {problem:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn searches_are_right_on_registers(seed: u64) {
        problems(Family::Register, seed).iter().for_each(|(problem, valid)| assert_right(problem, *valid, searches(problem)));
    }

    #[test]
    fn searches_are_right_on_any_model(seed: u64) {
        problems(Family::AnyModel, seed).iter().for_each(|(problem, valid)| assert_right(problem, *valid, searches(problem)));
    }

    #[test]
    fn searches_are_right_with_over_64_open_calls(seed: u64) {
        let (problem, valid) = &problems(Family::AnyModel, seed)[seed as usize % 40];
        assert_right(problem, *valid, searches(&widened(problem)));
    }

    #[test]
    fn zones_are_right_and_always_answer_on_unique_values(seed: u64) {
        for family in [Family::UniqueValues, Family::AnyModel] {
            for (problem, valid) in &problems(family, seed) {
                assert_right(problem, *valid, [(family == Family::UniqueValues, zones::decide(problem))]);
            }
        }
    }

    #[test]
    fn stale_reads_and_windows_refute_only_what_is_invalid(seed: u64, cut in 0..2_560_u32) {
        for (problem, valid) in &problems(Family::Register, seed) {
            assert_right(problem, *valid, [(false, stale::find(problem).map(Answer::RefutedBy))]);
            assert!(!valid || brute_force(&problem.register_after(cut)), "{problem:?}");
        }
    }
}

/// Cases that tempting variations of the rules get wrong, and that random problems rarely hit.
#[test]
fn searches_are_right_in_tight_corners() {
    use Action::{Cas, Query, Read, Update, Write};
    let call = |action, invoked, deadline| Call { action, invoked, deadline, required: deadline != NEVER };
    let optional = |action, invoked, deadline| Call { action, invoked, deadline, required: false };
    for (valid, calls) in [
        // A crashed write of the present value is still worth taking, to hide another write.
        (true, vec![call(Write(1), 0, 9), call(Write(0), 1, NEVER), call(Cas(0, 2), 2, 3), call(Read(2), 10, 11)]),
        // A write cannot hide behind one that was over before it began.
        (false, vec![call(Read(1), 0, 9), call(Write(2), 1, 2), optional(Write(1), 3, 4), call(Read(2), 10, 11)]),
        // A query or a harmless update cannot hide with a write, so it gives the write a purpose.
        (
            true,
            vec![
                call(Write(1), 0, 1),
                call(Write(2), 2, 8),
                call(Query(0), 3, 9),
                call(Write(1), 4, 5),
                call(Read(1), 10, 11),
            ],
        ),
        (
            true,
            vec![
                call(Write(2), 0, 1),
                call(Write(1), 2, 8),
                call(Update(3), 3, 9),
                call(Write(2), 4, 5),
                call(Read(2), 10, 11),
            ],
        ),
        // An optional call cannot stand in for a required one with the same action.
        (true, vec![optional(Cas(0, 1), 0, 8), call(Cas(0, 1), 1, 9), call(Read(1), 2, 3)]),
    ] {
        let problem = Problem { starts: vec![0], calls, states: 4 };
        assert_eq!(brute_force(&problem), valid);
        assert_right(&problem, valid, searches(&problem));
    }
}

#[test]
fn the_problems_have_both_verdicts_and_make_searches_cut_corners() {
    for family in [Family::Register, Family::UniqueValues, Family::AnyModel] {
        let sample: Vec<(Problem, bool)> = (0..25).flat_map(|seed| problems(family, seed)).collect();
        let valid = sample.iter().filter(|(_, valid)| *valid).count();
        assert!((200..850).contains(&valid), "{valid} of 1000 are valid in {family:?}");
        if family == Family::Register {
            assert!(sample.iter().any(|(problem, _)| stale::find(problem).is_some()));
            assert!(sample.iter().any(|(problem, _)| searches(problem).iter().any(|(_, answer)| answer.is_none())));
        }
    }
}
