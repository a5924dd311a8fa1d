//! Reads every key that was updated at every replica, once or until they agree.

use std::collections::{BTreeMap, BTreeSet};

use faultline_checkers::objects::FINAL_READ;
use faultline_checkers::{Budget, Checker, History, Value, Verdict};

use super::{Call, Consistency, Key, Round};
use crate::data::Setup;

/// The key of the updates that follow the final reads. It is always read, so that a checker can tell that they follow.
pub(super) const CLOSING_KEY: Key = 0;

/// Only a read that the calm phase asks for is final. A script cannot have one, or shrinking would move it to where
/// even a sound system has yet to converge.
#[derive(Clone, Debug)]
pub(super) struct FinalReads {
    is_eventual: bool,
    /// The keys to read in the next round.
    keys: BTreeSet<Key>,
    /// How many rounds have begun.
    rounds: u32,
    /// Whether the operation that is about to be invoked is one.
    is_next: bool,
}

impl FinalReads {
    pub fn new(setup: &Setup) -> Self {
        let is_eventual = Consistency::of(setup) == Consistency::Eventual;
        Self { is_eventual, keys: BTreeSet::from([CLOSING_KEY]), rounds: 0, is_next: false }
    }

    pub fn is_eventual(&self) -> bool {
        self.is_eventual
    }

    pub fn note_generated(&mut self, f: &str) {
        self.is_next = f == FINAL_READ;
    }

    /// How the history shows an operation. The final reads of later rounds have the round's number as their value.
    pub fn call(&mut self, f: &'static str, key: Key, value: Value) -> Call {
        if std::mem::take(&mut self.is_next) {
            let round = Some(self.rounds).filter(|round| *round > 1);
            return Call { f: FINAL_READ, key: Some(key.into()), value: round.into() };
        }
        if f != "read" {
            self.keys.insert(key);
        }
        Call { f, key: Some(key.into()), value }
    }

    /// The first round, and then for an eventually consistent system, those keys that do not yet satisfy `checker`.
    pub fn round(&mut self, history: &History, checker: &dyn Checker) -> Option<Round> {
        if self.rounds > 0 {
            self.keys = self.is_eventual.then(|| unsettled(history, checker))?;
        }
        self.rounds += 1;
        let round = Round::of(self.keys.iter().map(|key| (FINAL_READ, *key))).at_each_replica();
        Some(if self.is_eventual { round.after_waiting() } else { round })
    }
}

fn unsettled(history: &History, checker: &dyn Checker) -> BTreeSet<Key> {
    let mut keys: BTreeMap<Key, Vec<usize>> = BTreeMap::new();
    for (index, event) in history.iter().enumerate() {
        let key = event.key.and_then(Value::as_int).and_then(|key| Key::try_from(key).ok());
        key.into_iter().for_each(|key| keys.entry(key).or_default().push(index));
    }
    let check = |events: &[usize]| checker.check(&history.select(events), &Budget::steps(u64::MAX));
    keys.into_iter()
        .filter(|(_, events)| matches!(check(events), Ok(Verdict::Invalid(_))))
        .map(|(key, _)| key)
        .collect()
}
