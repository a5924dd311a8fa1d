//! The reads that are made once a system has had time to converge.

use super::{Object, Rule};
use crate::{Operation, Verdict};

/// The function of a read that is made once a system has had time to converge.
///
/// A test that reads in rounds until replicas agree gives each round its own invocation value. Only a key's last round
/// is then final, and the others are ordinary reads.
pub const FINAL_READ: &str = "final-read";

/// The successful reads of a key's last round, in order of invocation.
pub(super) struct Finals<'a, 'h> {
    pub reads: Vec<&'a Operation<'h>>,
    /// The event at which the last of them ended.
    end: Option<usize>,
}

impl<'a, 'h> Finals<'a, 'h> {
    pub fn of(object: &'a Object<'h>) -> Finals<'a, 'h> {
        let round = object.calls(FINAL_READ).last().map(|read| read.input);
        let reads = Vec::from_iter(object.calls(FINAL_READ).filter(|read| Some(read.input) == round && read.is_ok()));
        Finals { end: reads.iter().map(|read| read.end()).max(), reads }
    }

    pub fn has(&self, read: &Operation<'_>) -> bool {
        self.reads.binary_search_by_key(&read.invoked, |it| it.invoked).is_ok()
    }

    /// Whether they were over before `update` began, so that nobody meant it to be read.
    pub fn precede(&self, update: &Operation<'_>) -> bool {
        self.end.is_some_and(|end| end < update.invoked)
    }

    /// Checks that some of them began after all the `updates` had ended, and that those `found` the same.
    pub fn check_agreement<T: PartialEq + ToString>(
        &self,
        rule: &impl Rule,
        object: &Object<'_>,
        updates: impl Iterator<Item = &'a Operation<'h>> + Clone,
        found: impl Fn(&Operation<'h>) -> T,
    ) -> Verdict {
        let updates = updates.filter(|update| !self.precede(update));
        // One that never ended was abandoned, as surely as one that timed out.
        let last = updates.clone().max_by_key(|update| update.end());
        let mut settled = self.reads.iter().copied().filter(|read| last.is_none_or(|last| last.end() < read.invoked));
        let Some(first) = settled.next() else {
            return last.map_or(Verdict::Valid, |update| object.unread(FINAL_READ, update));
        };
        settled.find(|read| found(read) != found(first)).map_or(Verdict::Valid, |read| {
            let [found, expected] = [read, first].map(|read| found(read).to_string());
            let fault = format!("returned {found}, but process {}'s returned {expected}", first.process);
            rule.blame(read, &fault, updates.chain([first]))
        })
    }
}
