//! Jepsen's rule for sets that only grow.

use std::mem::discriminant;

use crate::table::{Numbering, Table};
use crate::{Budget, Caveat, CheckError, Checker, History, Operation, Outcome, Value, Verdict, Violation};

/// Checks that each key's last `read` has every element that an `add` was acknowledged for, and no other but those in
/// doubt, as the property `set-contents`. Earlier reads are not judged.
pub(crate) struct FinalSet;

const PROPERTY: &str = "set-contents";

#[derive(Default)]
struct Key<'a> {
    adds: Vec<Operation<'a>>,
    /// The last read to begin of those that succeeded, and what it found.
    read: Option<(Operation<'a>, &'a [Value])>,
}

impl Checker for FinalSet {
    fn check(&self, history: &History, _: &Budget) -> Result<Verdict, CheckError> {
        let mut keys: Table<Option<&Value>, Key<'_>> = Table::default();
        for operation in history.operations()? {
            let key = keys.entry(operation.key).or_default();
            match (operation.f, operation.outcome) {
                ("add", _) => key.adds.push(operation),
                ("read", Outcome::Ok(Value::List(found) | Value::Set(found))) => key.read = Some((operation, found)),
                ("read", Outcome::Ok(Value::Nil)) => key.read = Some((operation, &[])),
                ("read", Outcome::Ok(other)) => {
                    let cause = format!("a set's read returns a set or a list, not {}", other.brief());
                    return Err(CheckError::new(end(&operation), cause));
                }
                ("read", _) => {}
                _ => return Err(CheckError::new(operation.invoked, operation.unknown_to("a set"))),
            }
        }
        if let Some(doubt) = misanswered(keys.values().flat_map(|key| &key.adds)) {
            return Ok(Verdict::Unknown(doubt.to_string()));
        }
        Ok(keys.iter().map(|(name, key)| key.verdict(*name)).fold(Verdict::Valid, Verdict::and))
    }

    fn properties(&self) -> Option<Vec<String>> {
        Some(vec![PROPERTY.to_owned()])
    }
}

impl Key<'_> {
    fn verdict(&self, name: Option<&Value>) -> Verdict {
        let place = name.map(|name| format!(" on key {}", name.brief())).unwrap_or_default();
        let elements: Numbering<&Value> = self.read.iter().flat_map(|&(_, found)| found).collect();
        let acknowledged = self.adds.iter().filter(|add| matches!(add.outcome, Outcome::Ok(_)));
        let unseen = acknowledged.filter(|add| !elements.contains(add.argument())).min_by_key(|add| end(add));
        if let Some((read, found)) = &self.read {
            let blame = |fault: String, add: Option<&Operation<'_>>| {
                let summary = format!("Process {}'s final read{place} {fault}.", read.process);
                let others = add.into_iter().flat_map(Operation::events).chain([read.invoked]);
                Verdict::Invalid(Violation::new(PROPERTY, summary).blaming(end(read), others))
            };
            if let Some(lost) = unseen.filter(|add| end(add) < read.invoked) {
                let fault = format!("lacks {}, which process {} had added", lost.argument().brief(), lost.process);
                return blame(fault, Some(lost));
            }
            let begun = self.adds.iter().filter(|add| add.invoked < end(read));
            let possible: Numbering<&Value> =
                begun.clone().filter(|add| !matches!(add.outcome, Outcome::Fail(_))).map(Operation::argument).collect();
            if let Some(element) = found.iter().find(|element| !possible.contains(element)) {
                let failed = begun.clone().find(|add| add.input == element);
                let why = if failed.is_some() { "whose add failed" } else { "which nothing had added" };
                return blame(format!("has {}, {why}", element.brief()), failed);
            }
        }
        unseen.map_or(Verdict::Valid, |add| {
            Verdict::Unknown(format!("no read{place} follows the add of {}", add.argument().brief()))
        })
    }
}

/// An add that completes with another element than it asked for, unless every add gets that reply.
fn misanswered<'a>(adds: impl Iterator<Item = &'a Operation<'a>> + Clone) -> Option<Caveat> {
    let mut replies =
        adds.filter_map(|add| if let Outcome::Ok(reply) = add.outcome { Some((add, reply)) } else { None });
    let (add, reply) = (replies.clone())
        .find(|(add, reply)| *reply != add.argument() && discriminant(*reply) == discriminant(add.argument()))?;
    let is_constant = replies.clone().count() > 1 && replies.all(|(_, other)| other == reply);
    let text = format!("process {}'s add {} completes with {}", add.process, add.input.brief(), reply.brief());
    (!is_constant).then(|| Caveat::at(end(add), text))
}

fn end(operation: &Operation<'_>) -> usize {
    operation.completed.unwrap_or(operation.invoked)
}
