//! Turns a refutation into a violation that a person can follow.
//!
//! The verdict is settled by now. All of this runs on a step budget of its own, and makes do with less when that ends.

mod evidence;
mod wording;

use evidence::{Inquiry, Possible};
pub(crate) use wording::impossible;

use super::machine::Machine;
use super::problem::{Action, Call, Problem, StateId, Time};
use super::{Key, Linearisable};
use crate::meter::Account;
use crate::{Budget, Model, Operation, Outcome, Violation};

const STEPS_FOR_ANY_HISTORY: u64 = 2_000_000;
const STEPS_PER_CALL: u64 = 40;

/// A proof with more calls than this is too long to read.
const MOST_FORCING: usize = 10;

/// Explains why `key`, which has `operations`, is not linearisable by the time `refuted_by`.
pub(super) fn violation<M: Model>(
    checker: &Linearisable<M>,
    key: &mut Key<'_, M>,
    refuted_by: Time,
    mut operations: Vec<Operation<'_>>,
    memory: usize,
) -> Violation {
    let Key { machine, problem, .. } = key;
    let steps: u64 = STEPS_FOR_ANY_HISTORY + STEPS_PER_CALL * problem.calls.len() as u64;
    let budget: Budget = Budget::steps(steps).memory(memory);
    let account: Account<'_> = Account::open(&budget);

    let culprit: Call = Inquiry::new(machine, &account).culprit(problem, refuted_by);
    let problem: Problem = problem.up_to(culprit.deadline);
    let mut forcing: Vec<Call> = Inquiry::new(machine, &account).forcing(&problem, culprit);
    let mut context: Vec<Call> = forcing
        .iter()
        .chain([&culprit])
        .filter_map(|call| problem.source(call.action.needs()?, call.deadline))
        .collect();
    let mut remark: String = String::new();
    if forcing.len() > MOST_FORCING
        && let Some(excerpt) = Inquiry::new(machine, &account).excerpt(&problem, culprit)
    {
        (forcing, context, remark) = (excerpt, Vec::new(), wording::EXCERPT.to_owned());
    }

    let (possible, complete): (Vec<String>, bool) = if problem.is_register() {
        let Possible { states, complete } = Inquiry::new(machine, &account).possible(&problem, culprit);
        if forcing.is_empty() {
            context.extend(states.iter().filter_map(|&state| problem.source(state, culprit.deadline)));
        }
        (states.into_iter().map(|state| machine.show(state)).collect(), complete)
    } else {
        let order: Option<Vec<Action>> = Inquiry::new(machine, &account).order_without(&problem, culprit);
        (order.and_then(|order| machine.show_after(&order)).into_iter().collect(), false)
    };

    operations.sort_by_key(|operation| operation.invoked);
    let operation_of = |call: &Call| &operations[operations.partition_point(|op| op.invoked < call.invoked as usize)];
    let mut witness: Vec<&Operation<'_>> = forcing.iter().chain(&context).chain([&culprit]).map(operation_of).collect();
    if let Some(value) = culprit.action.needs().filter(|_| problem.is_register()) {
        if !can_hold(&problem, value) {
            let failed: Option<&Operation<'_>> = failed_store(&checker.model, machine, &operations, culprit, value);
            witness.extend(failed);
            remark = wording::never_stored(&machine.show(value), failed);
        } else if let Some(later) = displacer(&problem, &forcing, culprit, value) {
            remark = wording::displaced(operation_of(later), later.action);
        }
    }
    let summary: String = wording::charge(operation_of(&culprit), culprit.action, &possible, complete) + &remark;
    let events = witness.into_iter().flat_map(Operation::events);
    Violation::new(checker.property, summary).blaming(culprit.deadline as usize, events)
}

fn can_hold(problem: &Problem, value: StateId) -> bool {
    problem.starts.contains(&value) || problem.calls.iter().any(|call| call.action.stores() == Some(value))
}

/// A call that left another value, after every store of `value` and before the culprit began.
fn displacer<'a>(problem: &Problem, forcing: &'a [Call], culprit: Call, value: StateId) -> Option<&'a Call> {
    let stores = problem.calls.iter().filter(|call| call.action.stores() == Some(value));
    let stored_until: Option<Time> = stores.map(|call| call.deadline).max();
    forcing.iter().rfind(|call| {
        Some(call.invoked) > stored_until
            && call.deadline < culprit.invoked
            && call.action.stores().or(call.action.needs()) != Some(value)
    })
}

/// An operation that would have stored `value` in time, had it not failed.
fn failed_store<'a, 'b, M: Model>(
    model: &M,
    machine: &mut Machine<'_, M>,
    operations: &'a [Operation<'b>],
    culprit: Call,
    value: StateId,
) -> Option<&'a Operation<'b>> {
    operations.iter().rfind(|&&operation| {
        let as_crashed: Operation<'_> = Operation { outcome: Outcome::Info, ..operation };
        // One that observed a value is a read as well, which could not join the witness without its own source.
        operation.outcome == Outcome::Fail(None)
            && operation.invoked < culprit.deadline as usize
            && matches!(model.parse(&as_crashed), Ok(Some(op)) if machine.action(op.clone()).stores() == Some(value))
    })
}
