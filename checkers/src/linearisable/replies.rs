//! Updates whose completion has another value than their invocation.
//!
//! The invocation says what the client asked for. Knossos takes the completion to say what was done, and some clients
//! put only an acknowledgement there. A verdict that depends on the choice is given only once the choice is made.

use std::mem::discriminant;
use std::ptr;

use crate::table::Table;
use crate::value::Escaped;
use crate::{Caveat, Model, Operation, Outcome, Value, Verdict, Violation};

/// Which event says what an update did, where its invocation and its `ok` have different values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    /// The invocation. The completion's value is ignored.
    Invocation,
    /// The completion, as in Knossos, unless it only acknowledges. There `false` says that nothing was done.
    Completion,
}

const ACKNOWLEDGEMENTS: [&str; 9] = ["", "ok", "ack", "done", "success", "stored", "written", "applied", "true"];

/// The operation as its completion tells it, if that is not as its invocation does.
#[inline]
pub(super) fn as_completed<'a>(model: &impl Model, operation: &Operation<'a>) -> Option<Operation<'a>> {
    // A packed history shares the two values if they are equal, which spares reading them.
    let reply =
        reply(model, operation).filter(|&reply| !ptr::eq(reply, operation.input) && reply != operation.input)?;
    let told = match (reply, operation.input) {
        (Value::Bool(_), Value::Bool(_)) => Operation { input: reply, ..*operation },
        (Value::Nil | Value::Bool(true), _) => return None,
        (Value::Bool(false), _) => Operation { outcome: Outcome::Fail(None), ..*operation },
        _ if ACKNOWLEDGEMENTS.iter().any(|word| reply.as_str().is_some_and(|it| it.eq_ignore_ascii_case(word))) => {
            return None;
        }
        _ => Operation { input: reply, ..*operation },
    };
    (model.parse(&told).ok()? != model.parse(operation).ok()?).then_some(told)
}

/// The value of an `ok` that is expected to repeat the invocation's.
#[inline]
fn reply<'a>(model: &impl Model, operation: &Operation<'a>) -> Option<&'a Value> {
    let Outcome::Ok(reply) = operation.outcome else { return None };
    (!operation.input.is_nil() && model.echoes(operation.f)).then_some(reply)
}

/// The operations that can be read two ways.
pub(super) struct Doubts<'a> {
    /// In order of invocation.
    operations: Vec<Operation<'a>>,
    /// Whether each of their functions gives one reply whatever it is asked.
    pub are_constant: bool,
}

impl<'a> Doubts<'a> {
    pub fn of(model: &impl Model, all: &mut dyn Iterator<Item = Operation<'a>>) -> Doubts<'a> {
        let mut functions: Table<&str, Replies<'a>> = Table::default();
        let mut operations = Vec::new();
        for operation in all {
            let Some(reply) = reply(model, &operation) else { continue };
            let first = Replies { input: operation.input, reply, vary: false, ignore_input: false };
            let replies = functions.entry(operation.f).or_insert(first);
            replies.vary |= reply != replies.reply;
            let is_other_kind = discriminant(reply) != discriminant(operation.input) && *reply != Value::Bool(false);
            replies.ignore_input |= is_other_kind || operation.input != replies.input;
            operations.extend(as_completed(model, &operation).map(|_| operation));
        }
        operations.sort_unstable_by_key(|operation| operation.invoked);
        let mut doubted = operations.iter().map(|operation| &functions[operation.f]);
        Doubts { are_constant: doubted.all(|replies| !replies.vary && replies.ignore_input), operations }
    }

    /// The verdict that holds whichever event is trusted.
    pub fn reconcile(&self, by_invocation: Verdict, by_completion: Verdict) -> Verdict {
        let names = [by_invocation.name(), by_completion.name()];
        match (by_invocation, by_completion) {
            (Verdict::Valid, Verdict::Valid) => Verdict::Valid,
            (unknown @ Verdict::Unknown(_), _) | (_, unknown @ Verdict::Unknown(_)) => unknown,
            (Verdict::Invalid(violation), Verdict::Invalid(other)) => Verdict::Invalid(match self.within(&violation) {
                // Alone, this witness could be read two ways as well.
                Some(_) => violation.including(other.witness),
                None => violation,
            }),
            (Verdict::Invalid(violation), _) | (_, Verdict::Invalid(violation)) => {
                Verdict::Unknown(disagreement(self.within(&violation).unwrap_or(&self.operations[0]), names))
            }
        }
    }

    fn within(&self, violation: &Violation) -> Option<&Operation<'a>> {
        self.operations.iter().find(|operation| violation.witness.binary_search(&operation.invoked).is_ok())
    }
}

/// What one function's successes replied.
struct Replies<'a> {
    /// The first one's argument and reply.
    input: &'a Value,
    reply: &'a Value,
    vary: bool,
    /// Whether a constant reply cannot be a coincidence: the arguments vary, or are another kind of value.
    ignore_input: bool,
}

fn disagreement(operation: &Operation<'_>, [by_invocation, by_completion]: [&str; 2]) -> String {
    let Operation { process, f, input, outcome, invoked, completed, .. } = *operation;
    let reply = if let Outcome::Ok(reply) = outcome { reply } else { input };
    let text = format!(
        "process {process}'s {} {} completes with {}, and the history is {by_invocation} by the values of \
         invocations but {by_completion} by those of completions, which Knossos takes",
        Escaped(f),
        input.brief(),
        reply.brief()
    );
    Caveat::at(completed.unwrap_or(invoked), text).to_string()
}
