//! One resource manager's lists, and the locks on them.

use std::collections::BTreeMap;

use faultline_harness::workload::{Key, ListStep, TxnStep};

use super::bank::Layout;
use super::operation::ListTxn;
use super::terms::{Readings, Rm, TxnId};

pub(super) struct Lists {
    rm: Rm,
    layout: Layout,
    elements: BTreeMap<Key, Vec<u64>>,
    /// Each prepared step is a lock on its list: shared for a read, and exclusive for an append.
    pub locks: Vec<(TxnId, ListStep)>,
    /// False only under a planted bug.
    locks_reads: bool,
}

impl Lists {
    pub fn empty(rm: Rm, layout: Layout, locks_reads: bool) -> Self {
        Self { rm, layout, elements: BTreeMap::new(), locks: Vec::new(), locks_reads }
    }

    /// The steps of `txn` that are on this manager's lists.
    fn steps<'a>(&self, txn: &'a ListTxn) -> impl Iterator<Item = ListStep> + use<'a> {
        let (rm, layout) = (self.rm, self.layout);
        txn.steps.iter().copied().filter(move |step| layout.holder(step.key()) == rm)
    }

    /// Those of them that need a lock.
    fn wanted<'a>(&self, txn: &'a ListTxn) -> impl Iterator<Item = ListStep> + use<'a> {
        let locks_reads = self.locks_reads;
        self.steps(txn).filter(move |step| locks_reads || step.written().is_some())
    }

    /// A transaction whose locks stand in the way of `txn`.
    pub fn blocker(&self, txn: &ListTxn) -> Option<TxnId> {
        let conflict = |a: ListStep, b: ListStep| a.key() == b.key() && a.written().or(b.written()).is_some();
        self.locks.iter().find(|(_, held)| self.wanted(txn).any(|step| conflict(step, *held))).map(|(id, _)| *id)
    }

    /// The elements of each list that `txn` reads here, before any of its own appends.
    pub fn read(&self, txn: &ListTxn) -> Readings {
        let mut keys = Vec::from_iter(self.steps(txn).filter(|step| step.written().is_none()).map(ListStep::key));
        keys.sort_unstable();
        keys.dedup();
        let list = |key: Key| self.elements.get(&key).into_iter().flatten().map(move |element| (key, *element as i64));
        keys.into_iter().flat_map(list).collect()
    }

    pub fn lock(&mut self, id: TxnId, txn: &ListTxn) {
        self.locks.extend(self.wanted(txn).map(|step| (id, step)));
    }

    pub fn apply(&mut self, txn: &ListTxn) {
        for step in self.steps(txn) {
            if let ListStep::Append { key, value } = step {
                self.elements.entry(key).or_default().push(value);
            }
        }
    }
}

/// The reply to `txn`, given what its participants read.
pub(super) fn reply(txn: &ListTxn, readings: Readings) -> Vec<Vec<u64>> {
    let mut lists: BTreeMap<Key, Vec<u64>> = BTreeMap::new();
    readings.into_iter().for_each(|(key, element)| lists.entry(key).or_default().push(element as u64));
    txn.apply(&mut lists)
}
