//! Turns clients' attempts into transactions, each of which happens at most once.

use crate::commit::{Decision, Reported, Transaction, id_of};
use crate::table::Table;
use crate::{CheckError, Operation, Outcome, Value};

/// A bank's operations, with what is known of the transactions that they attempt.
pub(super) struct Attempts<'a, 'b> {
    operations: &'b [Operation<'a>],
    transactions: &'b [Transaction],
    /// The attempts that did not fail, in order, of each transaction that has several.
    retried: Table<&'a Value, Vec<Operation<'a>>>,
}

impl<'a, 'b> Attempts<'a, 'b> {
    pub fn new(operations: &'b [Operation<'a>], transactions: &'b [Transaction]) -> Result<Self, CheckError> {
        let mut attempts = Attempts { operations, transactions, retried: Table::default() };
        if transactions.iter().any(|transaction| transaction.is_retried) {
            attempts.retried = attempts.find_retries()?;
        }
        Ok(attempts)
    }

    fn find_retries(&self) -> Result<Table<&'a Value, Vec<Operation<'a>>>, CheckError> {
        let mut retried: Table<&Value, Vec<Operation<'a>>> = Table::default();
        let mut are_ids = true;
        for operation in self.operations.iter().filter(|operation| !matches!(operation.outcome, Outcome::Fail(_))) {
            let Some(id) = id_of(operation) else { continue };
            let attempts = retried.entry(id).or_default();
            if attempts.first().is_some_and(|first| request(first) != request(operation)) {
                if self.decision(id).is_some() {
                    let cause = format!("transaction {} is tried again as a different operation", id.brief());
                    return Err(CheckError::new(operation.invoked, cause));
                }
                are_ids = false;
            }
            attempts.push(*operation);
        }
        // A key that no server speaks of may name something else, such as the bank, and reads may all share one.
        retried.retain(|id, attempts| {
            attempts.len() > 1 && (self.decision(id).is_some() || (are_ids && attempts[0].f == "transfer"))
        });
        Ok(retried)
    }

    /// An operation for each transaction. Keys are dropped, as they name transactions and not objects.
    pub fn merged(&self) -> Vec<Operation<'a>> {
        let merged = self.operations.iter().filter_map(|operation| match self.retries(operation) {
            Some(attempts) => self.merge(operation, attempts),
            None => Some(self.settle(*operation)),
        });
        merged.map(|operation| Operation { key: None, ..operation }).collect()
    }

    /// What `attempt` adds to the others. The first stands for all that give the same answer.
    fn merge(&self, attempt: &Operation<'a>, attempts: &[Operation<'a>]) -> Option<Operation<'a>> {
        let successes = attempts.iter().filter(|it| matches!(it.outcome, Outcome::Ok(_)));
        let answer = successes.clone().next().map(|first| first.outcome);
        let agrees = |it: &Operation<'a>| it.f == "transfer" || Some(it.outcome) == answer;
        if attempt.invoked != attempts[0].invoked {
            return (!agrees(attempt)).then_some(*attempt);
        }
        let Some(earliest) = successes.filter(|it| agrees(it)).min_by_key(|it| it.completed) else {
            return Some(self.settle(*attempt));
        };
        let whole = Operation { invoked: attempt.invoked, ..*earliest };
        let settled = self.settle(Operation { input: whole.argument(), outcome: Outcome::Info, ..whole });
        let was_committed_sooner = matches!(settled.outcome, Outcome::Ok(_)) && settled.completed < whole.completed;
        Some(if was_committed_sooner { Operation { completed: settled.completed, ..whole } } else { whole })
    }

    /// Ends a timed-out transfer as the servers did.
    fn settle(&self, operation: Operation<'a>) -> Operation<'a> {
        let decision = id_of(&operation)
            .filter(|_| operation.outcome == Outcome::Info && operation.f == "transfer")
            .and_then(|id| self.decision(id))
            .filter(|decision| decision.event > operation.invoked);
        let Some(Reported { what, event }) = decision else { return operation };
        let outcome = if what == Decision::Commit { Outcome::Ok(operation.input) } else { Outcome::Fail(None) };
        Operation { outcome, completed: Some(event), ..operation }
    }

    /// The events behind the [merged](Self::merged) operations in `witness`, which make it a history on its own.
    pub fn events_behind(&self, witness: &[usize]) -> Vec<usize> {
        let mut events = Vec::new();
        for operation in self.operations.iter().filter(|it| witness.binary_search(&it.invoked).is_ok()) {
            events.extend(operation.events());
            if let Some(attempts) = self.retries(operation) {
                events.extend(attempts.iter().flat_map(Operation::events));
                events.extend(id_of(operation).and_then(|id| self.decision(id)).map(|decision| decision.event));
            }
        }
        events
    }

    fn retries(&self, operation: &Operation<'a>) -> Option<&[Operation<'a>]> {
        let id = id_of(operation).filter(|_| !matches!(operation.outcome, Outcome::Fail(_)))?;
        self.retried.get(id).map(Vec::as_slice)
    }

    fn decision(&self, id: &Value) -> Option<Reported<Decision>> {
        self.transactions[self.transactions.binary_search_by(|transaction| transaction.id.cmp(id)).ok()?].decision()
    }
}

/// What an attempt asks for, without anything else that its value may carry.
fn request<'a>(operation: &Operation<'a>) -> Option<[Option<&'a Value>; 3]> {
    (operation.f == "transfer").then(|| ["from", "to", "amount"].map(|field| operation.argument().get(field)))
}
