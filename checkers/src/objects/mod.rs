//! Jepsen's rules for sets, counters, queues and generators of ids. They take one pass, where linearisability would
//! take a search, and ask for less.
//!
//! Each checks every key on its own. Its [`Examination`] counts what it found, such as the elements `lost`.

mod counter;
mod finals;
mod queue;
mod register;
mod set;
mod set_full;
mod unique_ids;

pub use counter::Counter;
pub use finals::FINAL_READ;
pub use queue::Queue;
pub use register::EventualRegister;
pub use set::Set;
pub use set_full::SetFull;
pub use unique_ids::UniqueIds;

use crate::prose::sampled;
use crate::table::Table;
use crate::{Caveat, CheckError, Examination, History, Operation, Outcome, Value, Verdict, Violation};

/// The operations on one key, in order of invocation.
struct Object<'a> {
    history: &'a History,
    name: Option<&'a Value>,
    operations: Vec<Operation<'a>>,
}

/// The items of each kind that were found, such as `lost`, with their keys.
struct Tally<'a>(Table<&'static str, Vec<(&'a Value, Option<&'a Value>)>>);

/// What judges one key.
trait Rule {
    /// What the object is, as in "a queue has no operation `peek`".
    const OBJECT: &'static str;
    const FUNCTIONS: &'static [&'static str];
    /// The kinds of item that it tallies.
    const KINDS: &'static [&'static str];

    fn property(&self) -> &'static str;

    /// A reason to give no verdict on a history with these operations.
    fn doubt(_operations: &[Operation<'_>]) -> Option<Caveat> {
        None
    }

    fn judge<'a>(&self, object: &Object<'a>, tally: &mut Tally<'a>) -> Result<Verdict, CheckError>;

    /// What a sentence calls an operation.
    fn name(&self, operation: &Operation<'_>) -> String {
        operation.f.replace('-', " ")
    }

    /// The violation in which `culprit` does as `fault` says, which `others` show to be wrong.
    fn blame<'a, 'h: 'a>(
        &self,
        culprit: &Operation<'_>,
        fault: &str,
        others: impl IntoIterator<Item = &'a Operation<'h>>,
    ) -> Verdict {
        let (function, place) = (self.name(culprit), place(culprit.key));
        let violation =
            Violation::new(self.property(), format!("Process {}'s {function}{place} {fault}.", culprit.process));
        let others = others.into_iter().flat_map(Operation::events).chain([culprit.invoked]);
        Verdict::Invalid(violation.blaming(culprit.end(), others))
    }
}

/// Makes a [`Checker`](crate::Checker) of each [`Rule`]. A blanket implementation would clash with that for tuples.
macro_rules! checkers {
    ($($rule:ty),*) => {$(
        impl crate::Checker for $rule {
            fn check(&self, history: &History, _: &crate::Budget) -> Result<Verdict, CheckError> {
                examine(self, history).map(|examination| examination.verdict)
            }

            fn properties(&self) -> Option<Vec<String>> {
                Some(vec![self.property().to_owned()])
            }

            fn examine(&self, history: &History, _: &crate::Budget) -> Result<Examination, CheckError> {
                examine(self, history)
            }
        }
    )*};
}
checkers!(Counter, EventualRegister, Queue, Set, SetFull, UniqueIds);

fn examine<R: Rule>(rule: &R, history: &History) -> Result<Examination, CheckError> {
    let mut keys: Table<Option<&Value>, Vec<Operation<'_>>> = Table::default();
    let operations = history.operations()?;
    let doubt = R::doubt(&operations);
    for mut operation in operations {
        // A client may choose its value late, and still time out.
        if operation.outcome == Outcome::Info && operation.input.is_nil() && matches!(operation.f, "add" | "enqueue") {
            operation.input = operation.last_word(history);
        }
        if !R::FUNCTIONS.contains(&operation.f) {
            return Err(CheckError::new(operation.invoked, operation.unknown_to(R::OBJECT)));
        }
        keys.entry(operation.key).or_default().push(operation);
    }
    let (mut verdict, mut tally) = (Verdict::Valid, Tally(R::KINDS.iter().map(|&kind| (kind, Vec::new())).collect()));
    for (name, operations) in keys {
        verdict = verdict.and(rule.judge(&Object { history, name, operations }, &mut tally)?);
    }
    if let Some(doubt) = doubt {
        return Ok(Verdict::Unknown(doubt.to_string()).into());
    }
    let remark = |(kind, items): (&&str, &Vec<(&Value, Option<&Value>)>)| {
        let items = sampled(items.iter().map(|&(item, key)| item.brief() + &place(key)));
        (!items.is_empty()).then(|| format!("{}{}: {items}.", kind[..1].to_uppercase(), kind[1..].replace('_', " ")))
    };
    let facts = tally.0.iter().map(|(&kind, items)| (kind, items.len().into())).collect();
    Ok(Examination { verdict, facts, remarks: tally.0.iter().filter_map(remark).collect() })
}

fn place(key: Option<&Value>) -> String {
    key.map(|key| format!(" on key {}", key.brief())).unwrap_or_default()
}

/// The items that a successful operation returned.
fn items<'a>(operation: &Operation<'a>) -> Result<&'a [Value], CheckError> {
    match operation.output() {
        Some(Value::List(items) | Value::Set(items)) => Ok(items),
        None | Some(Value::Nil) => Ok(&[]),
        Some(other) => {
            let cause = format!("a {} returns a set or a list, not {}", operation.f, other.brief());
            Err(CheckError::new(operation.end(), cause))
        }
    }
}

impl<'a> Object<'a> {
    fn calls(&self, f: &'static str) -> impl Iterator<Item = &Operation<'a>> + Clone {
        self.operations.iter().filter(move |operation| operation.f == f)
    }

    /// The reads that succeeded, final or not.
    fn reads(&self) -> impl DoubleEndedIterator<Item = &Operation<'a>> + Clone {
        self.operations.iter().filter(|operation| matches!(operation.f, "read" | FINAL_READ) && operation.is_ok())
    }

    /// The verdict when nothing shows what became of an `update`, for lack of a `sequel`.
    fn unread(&self, sequel: &str, update: &Operation<'_>) -> Verdict {
        let (sequel, place) = (sequel.replace('-', " "), place(self.name));
        Verdict::Unknown(format!("no {sequel}{place} follows the {} of {}", update.f, update.argument().brief()))
    }
}

impl<'a> Tally<'a> {
    fn note(&mut self, kind: &'static str, item: &'a Value, object: &Object<'a>) {
        self.0[kind].push((item, object.name));
    }
}
