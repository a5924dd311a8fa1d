//! Two of Raft's guarantees, which break long before clients can tell.

use std::collections::BTreeMap;

use faultline_harness::{Address, Invariant};

use crate::store::Store;

#[derive(Debug)]
pub enum Fact {
    Leads { term: u64 },
    Applied { index: u64, term: u64 },
}

/// A term has at most one leader.
#[derive(Default)]
pub struct ElectionSafety(BTreeMap<u64, Address>);

impl Invariant for ElectionSafety {
    type Node = Store;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Fact::Leads { term } = *fact else { return Ok(()) };
        let first: Address = *self.0.entry(term).or_insert(from);
        if first == from { Ok(()) } else { Err(format!("{first} and {from} both lead term {term}.")) }
    }
}

/// Every server applies the same entry at each index.
#[derive(Default)]
pub struct StateMachineSafety(BTreeMap<u64, (Address, u64)>);

impl Invariant for StateMachineSafety {
    type Node = Store;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Fact::Applied { index, term } = *fact else { return Ok(()) };
        match *self.0.entry(index).or_insert((from, term)) {
            (_, known) if known == term => Ok(()),
            (first, known) => Err(format!(
                "At index {index}, {first} applied an entry of term {known}, and {from} one of term {term}."
            )),
        }
    }
}
