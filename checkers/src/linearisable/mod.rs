//! Linearisability: every operation seems to take effect at one moment between its invocation and its completion.

use std::collections::BTreeMap;

use crate::{Budget, CheckError, Checker, History, Model, Operation, Outcome, Value, Verdict, Violation};

/// Checks that each key's operations are linearisable under a model.
#[derive(Clone, Debug)]
pub struct Linearisable<M> {
    model: M,
    property: &'static str,
}

struct Call<Op> {
    op: Op,
    invoked: usize,
    completed: usize,
}

impl<M: Model> Linearisable<M> {
    /// A checker for `model`.
    pub fn new(model: M) -> Linearisable<M> {
        Linearisable { model, property: "linearisability" }
    }

    /// Gives violations the name `property`.
    #[must_use]
    pub fn named(self, property: &'static str) -> Linearisable<M> {
        Linearisable { property, ..self }
    }

    #[expect(clippy::disallowed_types, reason = "the set is never iterated")]
    fn search(&self, calls: &[Call<M::Op>], budget: &Budget) -> Verdict {
        let mut seen: std::collections::HashSet<(M::State, Vec<bool>)> = Default::default();
        let mut stack: Vec<(M::State, Vec<bool>)> = vec![(self.model.init(), vec![false; calls.len()])];
        let mut furthest: usize = 0;
        while let Some((state, done)) = stack.pop() {
            let left = || (0..calls.len()).filter(|&call| !done[call]);
            let due: usize = left().map(|call| calls[call].completed).min().unwrap_or(usize::MAX);
            if due == usize::MAX {
                return Verdict::Valid;
            }
            if seen.len() as u64 > budget.steps {
                return Verdict::Unknown("the search ran out of steps".into());
            }
            furthest = furthest.max(due);
            for call in left().take_while(|&call| calls[call].invoked < due) {
                if let Some(next) = self.model.step(&state, &calls[call].op) {
                    let mut done: Vec<bool> = done.clone();
                    done[call] = true;
                    if seen.insert((next.clone(), done.clone())) {
                        stack.push((next, done));
                    }
                }
            }
        }
        let summary: String = format!("No order of the operations explains event {furthest}.");
        Verdict::Invalid(Violation::new(self.property, summary).blaming(furthest, []))
    }
}

impl<M: Model> Checker for Linearisable<M> {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        self.check_operations(history.operations()?.into_iter().map(Ok), budget)
    }
}

impl<M: Model> Linearisable<M> {
    pub(crate) fn check_operations<'a>(
        &self,
        operations: impl Iterator<Item = Result<Operation<'a>, CheckError>>,
        budget: &Budget,
    ) -> Result<Verdict, CheckError> {
        let mut keys: BTreeMap<Option<&Value>, Vec<Call<M::Op>>> = BTreeMap::new();
        for operation in operations {
            let operation = operation?;
            let Operation { invoked, completed, outcome, key, .. } = operation;
            if let Some(op) = self.model.parse(&operation).map_err(|cause| CheckError::new(invoked, cause))? {
                let completed: usize = completed.filter(|_| outcome != Outcome::Info).unwrap_or(usize::MAX);
                keys.entry(key).or_default().push(Call { op, invoked, completed });
            }
        }
        Ok(keys.values().fold(Verdict::Valid, |verdict, calls| verdict.and(self.search(calls, budget))))
    }
}
