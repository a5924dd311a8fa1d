//! The reads that are made once a system has had time to converge.

use super::{Object, Rule};
use crate::{Caveat, Operation, Verdict};

/// The function of a read that is made once a system has had time to converge.
///
/// A test that reads in rounds until replicas agree numbers them, in its invocations' values. For convergence only a
/// key's last round is then final, and the others are ordinary reads.
pub const FINAL_READ: &str = "final-read";

/// A key's successful final reads, in order of invocation.
pub(super) struct Finals<'a, 'h> {
    pub reads: Vec<&'a Operation<'h>>,
    /// The event at which the last of them ended.
    end: Option<usize>,
    /// One that did not succeed, and was followed by none that did.
    unanswered: Option<&'a Operation<'h>>,
}

impl<'a, 'h> Finals<'a, 'h> {
    pub fn of(object: &'a Object<'h>, has_rounds: bool) -> Finals<'a, 'h> {
        let round = |read: &Operation<'_>| read.input.as_int().filter(|_| has_rounds);
        let last_round = object.calls(FINAL_READ).last().and_then(round);
        let (reads, others): (Vec<&Operation<'_>>, Vec<&Operation<'_>>) =
            object.calls(FINAL_READ).filter(|read| round(read) == last_round).partition(|read| read.is_ok());
        let unanswered = others.into_iter().find(|other| reads.last().is_some_and(|read| read.invoked < other.end()));
        Finals { end: reads.iter().map(|read| read.end()).max(), reads, unanswered }
    }

    pub fn has(&self, read: &Operation<'_>) -> bool {
        self.reads.binary_search_by_key(&read.invoked, |it| it.invoked).is_ok()
    }

    /// Whether they were over before `update` began, so that nobody meant it to be read.
    pub fn precede(&self, update: &Operation<'_>) -> bool {
        self.end.is_some_and(|end| end < update.invoked)
    }

    /// Those that began after all the `updates` had ended.
    fn settled(&self, updates: impl Iterator<Item = &'a Operation<'h>>) -> impl Iterator<Item = &'a Operation<'h>> {
        let last = updates.filter(|update| !self.precede(update)).map(Operation::end).max();
        self.reads.iter().copied().filter(move |read| last < Some(read.invoked))
    }

    /// The verdict on whether replicas converged after these `updates`, given any `disagreement` among the reads.
    pub fn conclude(
        &self,
        object: &Object<'_>,
        updates: impl Iterator<Item = &'a Operation<'h>> + Clone,
        disagreement: Option<Verdict>,
    ) -> Verdict {
        let doubt = |at: &Operation<'_>, doubt: &str| Verdict::Unknown(Caveat::at(at.invoked, doubt).to_string());
        let updates = updates.filter(|update| !self.precede(update));
        let unfinished = updates.clone().find(|update| update.completed.is_none());
        let unread = updates.clone().max_by_key(|it| it.end()).filter(|_| self.settled(updates).next().is_none());
        match (disagreement, unfinished, unread, self.unanswered) {
            (Some(_), Some(update), ..) => doubt(update, "the final reads differ, but this update had yet to end"),
            (Some(violation), ..) => violation,
            (.., Some(update), _) => object.unread(FINAL_READ, update),
            (.., Some(read)) => doubt(read, "this final read got no answer, and no later one took its place"),
            _ => Verdict::Valid,
        }
    }

    /// The same, where the reads that follow the `updates` must all have `found` the same.
    pub fn check_agreement<T: PartialEq + ToString>(
        &self,
        rule: &impl Rule,
        object: &Object<'_>,
        updates: impl Iterator<Item = &'a Operation<'h>> + Clone,
        found: impl Fn(&Operation<'h>) -> T,
    ) -> Verdict {
        let mut settled = self.settled(updates.clone());
        let differing = settled.next().and_then(|first| Some((first, settled.find(|it| found(it) != found(first))?)));
        let disagreement = differing.map(|(first, read)| {
            let [found, expected] = [read, first].map(|read| found(read).to_string());
            let fault = format!("returned {found}, but process {}'s returned {expected}", first.process);
            rule.blame(read, &fault, updates.clone().filter(|update| !self.precede(update)).chain([first]))
        });
        self.conclude(object, updates, disagreement)
    }
}
