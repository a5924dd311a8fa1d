//! Jepsen's `set`: a set that only grows, judged by its final reads.

use std::mem::discriminant;

use super::finals::Finals;
use super::{FINAL_READ, Object, Rule, Tally, items};
use crate::table::{Numbering, Table};
use crate::{Caveat, CheckError, Operation, Value, Verdict};

/// Checks that a set's final read has every element whose `add` was acknowledged, and no other but those in doubt, as
/// the property `set-contents`.
///
/// The final reads are those called [`FINAL_READ`], and the last read to begin.
#[derive(Clone, Copy, Debug, Default)]
pub struct Set {
    eventual: bool,
}

/// The attempts to add each element that did not fail, in order of invocation.
pub(super) struct Adds<'a, 'h>(pub Table<&'h Value, Vec<&'a Operation<'h>>>);

impl Set {
    /// Holds it to convergence instead, as the property `convergence`. No `read` is then final, but none may have what
    /// was never added, and the final reads must agree on the adds in doubt.
    #[must_use]
    pub fn eventual(self, eventual: bool) -> Set {
        Set { eventual }
    }

    /// Finds two final reads that differ in an element whose adds had ended before either began.
    fn disagreement(&self, finals: &[(&Operation<'_>, Numbering<&Value>)], adds: &Adds<'_, '_>) -> Option<Verdict> {
        let mut pairs = finals.array_windows().flat_map(|[a, b]| [(a, b), (b, a)]);
        pairs.find_map(|((with, elements), (without, others))| {
            let has_ended = |add: &&Operation<'_>| add.end() < with.invoked.min(without.invoked);
            let mut extra = elements.difference(others).filter_map(|element| adds.0.get_key_value(element));
            let (element, attempts) = extra.find(|(_, attempts)| attempts.iter().all(has_ended))?;
            let fault = format!("lacks {}, which process {}'s has", element.brief(), with.process);
            Some(self.blame(without, &fault, attempts.iter().copied().chain([*with])))
        })
    }
}

impl Rule for Set {
    const OBJECT: &'static str = "a set";
    const FUNCTIONS: &'static [&'static str] = &["add", "read", FINAL_READ];
    const KINDS: &'static [&'static str] = &["lost", "unexpected", "recovered"];

    fn property(&self) -> &'static str {
        if self.eventual { "convergence" } else { "set-contents" }
    }

    fn doubt(operations: &[Operation<'_>]) -> Option<Caveat> {
        misanswered(operations)
    }

    fn name(&self, read: &Operation<'_>) -> String {
        if self.eventual { read.f.replace('-', " ") } else { "final read".to_owned() }
    }

    fn judge<'a>(&self, set: &Object<'a>, tally: &mut Tally<'a>) -> Result<Verdict, CheckError> {
        set.reads().try_for_each(|read| items(read).map(drop))?;
        let named = Finals::of(set, self.eventual);
        let mut finals = named.reads.clone();
        finals.extend(set.reads().next_back().filter(|last| !self.eventual && !named.has(last)));
        let judged = if self.eventual { set.reads().collect() } else { finals.clone() };
        let finals = finals.into_iter().map(|read| Ok((read, items(read)?.iter().collect::<Numbering<_>>())));
        let finals = finals.collect::<Result<Vec<_>, CheckError>>()?;

        let (adds, mut verdict) = (Adds::to(set), Verdict::Valid);
        for (&element, attempts) in &adds.0 {
            let is_found = finals.iter().any(|(_, found)| found.contains(element));
            let Some(add) = acknowledged(attempts) else {
                is_found.then(|| tally.note("recovered", element, set));
                continue;
            };
            let lacking = finals.iter().find(|(read, found)| add.end() < read.invoked && !found.contains(element));
            lacking.inspect(|_| tally.note("lost", element, set));
            verdict = match lacking {
                _ if verdict.violation().is_some() => verdict,
                Some((read, _)) => self.blame(read, &lacks(add), [add]),
                None if is_found || named.precede(add) => verdict,
                None => verdict.and(set.unread(if self.eventual { FINAL_READ } else { "read" }, add)),
            };
        }
        verdict = verdict.and(adds.check_expected(self, set, judged, tally)?);
        if !self.eventual {
            return Ok(verdict);
        }
        let updates = set.calls("add").filter(|add| !add.is_failed());
        Ok(verdict.and(named.conclude(set, updates, self.disagreement(&finals, &adds))))
    }
}

impl<'a, 'h> Adds<'a, 'h> {
    pub fn to(set: &'a Object<'h>) -> Adds<'a, 'h> {
        let mut adds: Table<_, Vec<_>> = Table::default();
        for add in set.calls("add").filter(|add| !add.is_failed()) {
            adds.entry(add.argument()).or_default().push(add);
        }
        Adds(adds)
    }

    /// Checks that no element of `reads` is there before anything can have added it.
    pub fn check_expected(
        &self,
        rule: &impl Rule,
        set: &Object<'h>,
        reads: impl IntoIterator<Item = &'a Operation<'h>>,
        tally: &mut Tally<'h>,
    ) -> Result<Verdict, CheckError> {
        let mut unexpected = Table::default();
        for read in reads {
            let is_unasked = |element: &&Value| self.0.get(element).is_none_or(|adds| adds[0].invoked > read.end());
            for element in items(read)?.iter().filter(is_unasked) {
                unexpected.entry(element).or_insert(read);
            }
        }
        unexpected.keys().for_each(|element| tally.note("unexpected", element, set));
        Ok(unexpected.first().map_or(Verdict::Valid, |(element, read)| {
            let failed = set.calls("add").find(|add| add.input == *element && add.invoked < read.end());
            let why = if failed.is_some() { "whose add failed" } else { "which nothing had added" };
            rule.blame(read, &format!("has {}, {why}", element.brief()), failed)
        }))
    }
}

/// The first of an element's adds to succeed.
pub(super) fn acknowledged<'a, 'h>(attempts: &[&'a Operation<'h>]) -> Option<&'a Operation<'h>> {
    attempts.iter().copied().filter(|add| add.is_ok()).min_by_key(|add| add.end())
}

pub(super) fn lacks(add: &Operation<'_>) -> String {
    format!("lacks {}, which process {} had added", add.argument().brief(), add.process)
}

/// An add that completes with another element than it asked for, unless every add gets that reply.
fn misanswered(operations: &[Operation<'_>]) -> Option<Caveat> {
    let mut replies = operations.iter().filter(|it| it.f == "add").filter_map(|add| Some((add, add.output()?)));
    let (add, reply) = (replies.clone())
        .find(|(add, reply)| *reply != add.argument() && discriminant(*reply) == discriminant(add.argument()))?;
    let is_constant = replies.clone().count() > 1 && replies.all(|(_, other)| other == reply);
    let text = format!("process {}'s add {} completes with {}", add.process, add.input.brief(), reply.brief());
    (!is_constant).then(|| Caveat::at(add.end(), text))
}
