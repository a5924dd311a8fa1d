//! Transactions on lists or registers, as in Elle, checked for the isolation that the system promises.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use faultline_checkers::objects::FINAL_READ;
use faultline_checkers::{Checker, History, Value};
use faultline_nemesis::{Invalid, Rng};

use super::{Call, Completion, Consistency, Key, Level, ListStep, RegisterStep, Round, Txn, TxnStep, Workload};
use crate::data::Setup;

const STEPS_MAX: usize = 4;

/// Transactions of up to four steps, with no value written twice. In the calm phase, every key written is read back.
///
/// The kind `read` only reads, `write` only writes, and `txn` does both. The setting `keys` says how many keys are in
/// use at once, which is at least two, and does not bound their numbers.
#[derive(Clone, Debug)]
pub struct Transactions<S> {
    level: Option<Level>,
    /// The keys in use.
    active: Vec<Key>,
    /// How many writes each key has been given.
    writes: BTreeMap<Key, u32>,
    /// The highest value used.
    highest: u64,
    has_read_back: bool,
    step: PhantomData<fn(S)>,
}

/// Transactions on lists, whose reads show the order of all earlier appends. Prefer it where the system allows.
pub type ListAppend = Transactions<ListStep>;

/// Transactions on registers.
pub type RwRegister = Transactions<RegisterStep>;

impl<S: TxnStep> Transactions<S> {
    /// The key at a position among those in use, having replaced one that is full.
    fn key(&mut self, position: usize) -> Key {
        let (count, key) = (self.active.len() as Key, &mut self.active[position]);
        while self.writes.get(key).is_some_and(|writes| *writes >= S::WRITES_PER_KEY) {
            *key += count;
        }
        *key
    }

    /// The steps as the history has them, each read with the next thing `found`.
    fn show(txn: &Txn<S>, mut found: impl Iterator<Item = Value>) -> Vec<Value> {
        let show = |step: &S| {
            let (f, value) = step.written().map_or_else(|| ("r", found.next()), |value| (S::WRITE, Some(value.into())));
            Value::from([Value::Keyword(f.into()), step.key().into(), value.unwrap_or_default()])
        };
        txn.steps.iter().map(show).collect()
    }
}

impl<S: TxnStep> Workload for Transactions<S> {
    type Op = Txn<S>;
    type Reply = Vec<S::State>;

    const OPERATIONS: &'static [&'static str] = &["read", "txn", "write"];
    const READ: Option<&'static str> = Some("read");

    fn new(setup: &Setup) -> Self {
        let (level, active) = (Consistency::of(setup).level(), (0..setup.keys().max(2)).collect());
        Self { level, active, writes: BTreeMap::new(), highest: 0, has_read_back: false, step: PhantomData }
    }

    fn generate(&mut self, f: &'static str, key: Key, rng: &mut Rng) -> Txn<S> {
        if f == FINAL_READ {
            return Txn {
                steps: self.writes.range(key..).take(STEPS_MAX).map(|(key, _)| S::new(*key, None)).collect(),
            };
        }
        let mut are_writes = match f {
            "txn" => vec![false, true],
            _ => vec![f == "write"],
        };
        for _ in 0..rng.index(1 + STEPS_MAX - are_writes.len()) {
            are_writes.push(if f == "txn" { rng.chance(0.5) } else { f == "write" });
        }
        rng.shuffle(&mut are_writes);
        let mut fresh = self.highest + 1..;
        let step = |is_write: bool| {
            let key = self.key(rng.index(self.active.len()));
            S::new(key, is_write.then(|| fresh.next()).flatten())
        };
        Txn { steps: are_writes.into_iter().map(step).collect() }
    }

    fn invoke(&mut self, txn: &Txn<S>) -> Call {
        for (key, value) in txn.steps.iter().filter_map(|step| Some((step.key(), step.written()?))) {
            *self.writes.entry(key).or_default() += 1;
            self.highest = self.highest.max(value);
        }
        Call { f: "txn", key: None, value: Self::show(txn, std::iter::empty()).into() }
    }

    /// # Panics
    /// If the reply does not have one state for each read, which fails the run as any panic of the system's does.
    fn complete(&mut self, txn: &Txn<S>, found: Vec<S::State>) -> Completion {
        let reads = txn.steps.iter().filter(|step| step.written().is_none()).count();
        assert!(
            found.len() == reads,
            "the reply to {txn:?} must have {reads} results, one for each read, not {}",
            found.len()
        );
        Completion::Returned(Self::show(txn, found.into_iter().map(Into::into)).into())
    }

    fn checker(&self) -> Box<dyn Checker> {
        Box::new(S::checker().promising(self.level))
    }

    fn validate(&self, txn: &Txn<S>) -> Result<(), Invalid> {
        Invalid::unless(!txn.steps.is_empty(), "a txn needs at least one step")?;
        txn.steps.iter().filter_map(|step| step.written()).try_for_each(super::check_value)
    }

    fn admit(setup: &Setup) -> Result<(), Invalid> {
        let promised = Consistency::of(setup);
        promised.level().map(drop).ok_or_else(|| promised.refusal("transactions", "a level such as read-committed"))
    }

    fn simplify(txn: &Txn<S>) -> Vec<Txn<S>> {
        let without = |at: usize| Txn { steps: [&txn.steps[..at], &txn.steps[at + 1..]].concat() };
        (0..txn.steps.len()).map(without).filter(|txn| !txn.steps.is_empty()).collect()
    }

    fn has_rounds(&self) -> bool {
        true
    }

    fn round(&mut self, _history: &History) -> Option<Round> {
        let firsts = self.writes.keys().step_by(STEPS_MAX).map(|key| (FINAL_READ, *key));
        (!std::mem::replace(&mut self.has_read_back, true)).then(|| Round::of(firsts))
    }

    fn closing(&self, key: Key) -> Vec<(&'static str, Key)> {
        vec![("write", key)]
    }
}
