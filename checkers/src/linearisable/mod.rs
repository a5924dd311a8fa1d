//! Linearisability: every operation seems to take effect at one moment between its invocation and its completion.
//!
//! Each key's operations become a [`problem`] in numbers. All keys get a round of effort to [`decide`] theirs before
//! any gets more, so that a hard key cannot hide a violation on an easy one. A refuted key goes to [`explain`].

mod decide;
mod explain;
mod machine;
mod problem;
mod replies;
mod search;
mod stale;
#[cfg(test)]
mod tests;
mod zones;

use std::cell::Cell;
use std::sync::Mutex;

use crate::meter::{Account, Meter, Stop};
pub(crate) use explain::impossible;
use machine::{Machine, Transitions};
use problem::{Answer, Call, INIT, NEVER, Problem, Time};
use replies::Doubts;
pub use replies::Trust;
use search::Round;

use crate::table::Table;
use crate::{Budget, CheckError, Checker, History, Model, Operation, Outcome, Value, Verdict, Violation};

/// The summary of a violation that the budget does not ask to have explained.
pub(crate) const UNEXPLAINED: &str = "No order of the operations is legal.";

/// Checks that each key's operations are linearisable under a model, as the property `linearisability`.
///
/// The nemesis's events and servers' reports are ignored. A violation blames the first completion that no order can
/// explain, and its witness, taken alone, is an invalid history.
#[derive(Clone, Debug)]
pub struct Linearisable<M> {
    model: M,
    property: &'static str,
    trust: Option<Trust>,
}

/// One key, and how far its check has got.
struct Key<'a, M: Model> {
    name: Option<&'a Value>,
    machine: Machine<'a, M>,
    problem: Problem,
    steps: u64,
    result: Result<Answer, Stop>,
}

impl<M: Model> Linearisable<M> {
    /// A checker for `model`.
    pub fn new(model: M) -> Linearisable<M> {
        Linearisable { model, property: "linearisability", trust: None }
    }

    /// Gives violations the name `property`.
    #[must_use]
    pub fn named(self, property: &'static str) -> Linearisable<M> {
        Linearisable { property, ..self }
    }

    /// Chooses what an update did, where its two events disagree. With no choice, a verdict that needs one is unknown.
    #[must_use]
    pub fn trusting(self, trust: Option<Trust>) -> Linearisable<M> {
        Linearisable { trust, ..self }
    }

    fn check_operations<'a>(
        &'a self,
        operations: impl Iterator<Item = Result<Operation<'a>, CheckError>> + Clone,
        budget: &Budget,
    ) -> Result<Verdict, CheckError> {
        let account = Account::open(budget);
        self.by_replies(operations.clone().filter_map(Result::ok), |read| {
            self.search(operations.clone().map(|operation| operation.map(read)), budget, &account)
        })
    }

    /// The verdict of `judge` on the events that are trusted, or on both where they differ and neither is.
    ///
    /// `judge` must pass each of the `operations` through the function that it is given.
    pub(crate) fn by_replies<'a>(
        &self,
        mut operations: impl Iterator<Item = Operation<'a>>,
        judge: impl Fn(&dyn Fn(Operation<'a>) -> Operation<'a>) -> Result<Verdict, CheckError>,
    ) -> Result<Verdict, CheckError> {
        let is_doubtful = Cell::new(false);
        let verdict_by = |trust: Trust| {
            let read = |operation: Operation<'a>| {
                let completed = replies::as_completed(&self.model, &operation);
                is_doubtful.set(is_doubtful.get() || completed.is_some());
                completed.filter(|_| trust == Trust::Completion).unwrap_or(operation)
            };
            judge(&read)
        };
        let verdict = verdict_by(self.trust.unwrap_or(Trust::Invocation))?;
        if self.trust.is_some() || !is_doubtful.get() {
            return Ok(verdict);
        }
        let doubts = Doubts::of(&self.model, &mut operations);
        if doubts.are_constant && verdict == Verdict::Valid {
            return Ok(verdict);
        }
        Ok(doubts.reconcile(verdict, verdict_by(Trust::Completion)?))
    }

    pub(crate) fn search<'a>(
        &'a self,
        operations: impl Iterator<Item = Result<Operation<'a>, CheckError>> + Clone,
        budget: &Budget,
        account: &Account<'_>,
    ) -> Result<Verdict, CheckError> {
        let mut keys: Vec<Key<'a, M>> = self.split(operations.clone())?;
        let account: Account<'_> = account.for_keys(keys.len());
        for round in (0..).map(Round) {
            let waiting: Vec<&mut Key<'a, M>> =
                keys.iter_mut().filter(|key| key.result == Err(Stop::Allowance)).collect();
            if waiting.is_empty() {
                break;
            }
            let threads: usize = budget.threads.min(waiting.len());
            in_parallel(waiting, threads, |key| key.attempt(&account, threads, round));

            let refuted = keys.iter_mut().filter_map(|key| match key.result {
                Ok(Answer::RefutedBy(time)) => Some((time, key)),
                _ => None,
            });
            if let Some((time, key)) = refuted.min_by_key(|&(time, _)| time) {
                if !budget.explains {
                    return Ok(Verdict::Invalid(Violation::new(self.property, UNEXPLAINED)));
                }
                let own = operations.filter_map(Result::ok).filter(|operation| operation.key == key.name).collect();
                return Ok(Verdict::Invalid(explain::violation(self, key, time, own, budget.memory)));
            }
        }
        Ok(keys.iter().find_map(Key::excuse).map_or(Verdict::Valid, Verdict::Unknown))
    }

    fn split<'a>(
        &'a self,
        operations: impl Iterator<Item = Result<Operation<'a>, CheckError>>,
    ) -> Result<Vec<Key<'a, M>>, CheckError> {
        let mut keys: Table<Option<&Value>, Key<'a, M>> = Table::default();
        for operation in operations {
            let operation: Operation<'a> = operation?;
            let Operation { key: name, invoked, completed, outcome, .. } = operation;
            let Some(op) = self.model.parse(&operation).map_err(|cause| CheckError::new(invoked, cause))? else {
                continue;
            };
            if completed.unwrap_or(invoked) >= NEVER as usize {
                return Err(CheckError::new(invoked, format!("a history may have at most {NEVER} events")));
            }
            let deadline: Time = completed.filter(|_| outcome != Outcome::Info).map_or(NEVER, |index| index as Time);
            let key: &mut Key<'a, M> = keys.entry(name).or_insert_with(|| Key::new(name, &self.model));
            let (action, invoked) = (key.machine.action(op), invoked as Time);
            key.problem.calls.push(Call { action, invoked, deadline, required: deadline != NEVER });
        }
        Ok(keys.into_values().map(Key::ready).collect())
    }
}

impl<M: Model + Default> Default for Linearisable<M> {
    fn default() -> Linearisable<M> {
        Linearisable::new(M::default())
    }
}

impl<M: Model> Checker for Linearisable<M> {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        self.check_operations(history.pairs(), budget)
    }

    fn properties(&self) -> Option<Vec<String>> {
        Some(vec![self.property.to_owned()])
    }
}

impl<'a, M: Model> Key<'a, M> {
    fn new(name: Option<&'a Value>, model: &'a M) -> Key<'a, M> {
        let problem: Problem = Problem { starts: vec![INIT], calls: Vec::new(), states: 0 };
        Key { name, machine: Machine::new(model), problem, steps: 0, result: Err(Stop::Allowance) }
    }

    fn ready(mut self) -> Key<'a, M> {
        self.machine.narrow();
        self.problem.states = self.machine.states();
        self
    }

    fn attempt(&mut self, account: &Account<'_>, threads: usize, round: Round) {
        let mut meter: Meter<'_> = account.meter(self.steps, threads);
        self.result = decide::decide(&self.problem, &mut self.machine, &mut meter, round);
        self.steps = meter.steps;
        if self.result.is_ok() {
            account.key_decided();
        }
    }

    /// Why the key has no verdict, if it has none.
    fn excuse(&self) -> Option<String> {
        let resource = self.result.err()?.resource();
        let key: String = self.name.map(|name| format!(" on key {}", name.brief())).unwrap_or_default();
        Some(format!("the search ran out of {resource}{key}"))
    }
}

/// Does `work` on every item, on this thread and up to `threads - 1` more.
fn in_parallel<T: Send>(items: Vec<T>, threads: usize, work: impl Fn(T) + Sync) {
    if threads == 1 {
        return items.into_iter().for_each(work);
    }
    let queue: Mutex<std::vec::IntoIter<T>> = Mutex::new(items.into_iter());
    let drain = || std::iter::from_fn(|| queue.lock().ok()?.next()).for_each(&work);
    std::thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, drain)));
        drain();
    });
}
