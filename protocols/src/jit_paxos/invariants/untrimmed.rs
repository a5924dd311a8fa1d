//! Lets an invariant go on seeing whole logs, however replicas trim them.

use std::rc::Rc;

use faultline_harness::{Address, Invariant};

use crate::common::Table;
use crate::jit_paxos::log::{Entry, Hash};
use crate::jit_paxos::messages::{Fact, Record};
use crate::jit_paxos::replica::Replica;

/// Tells `I` of a restored snapshot as a write of every entry that it stands for.
#[derive(Default)]
pub(super) struct Untrimmed<I> {
    invariant: I,
    /// For each snapshot, by its hash: that of the snapshot before, and the entries between.
    trimmed: Table<Hash, (Hash, Rc<[Entry]>)>,
}

impl<I> Untrimmed<I> {
    /// The entries behind the snapshot with this hash.
    fn entries(&self, mut hash: Hash) -> Option<Vec<Entry>> {
        let mut parts: Vec<&[Entry]> = Vec::new();
        while hash != Hash::default() {
            let (before, entries) = self.trimmed.get(&hash)?;
            parts.push(entries);
            hash = *before;
        }
        parts.reverse();
        Some(parts.concat())
    }
}

impl<I: Invariant<Node = Replica>> Invariant for Untrimmed<I> {
    type Node = Replica;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        match fact {
            Fact::Trimmed(before, entries) => {
                if let Some(last) = entries.last() {
                    self.trimmed.insert(last.hash, (*before, entries.clone()));
                }
                Ok(())
            }
            Fact::Restored(hash, record) => {
                let unknown = || format!("{from} restores the snapshot {hash:?}, which no replica took.");
                let mut entries = self.entries(*hash).ok_or_else(unknown)?;
                entries.extend(&record.entries);
                self.invariant.on_fact(from, &Fact::Stored(Record { standing: record.standing, from: 0, entries }))
            }
            _ => self.invariant.on_fact(from, fact),
        }
    }
}
