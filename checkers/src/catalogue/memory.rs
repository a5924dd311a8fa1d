//! What a check holds beside the history and the search, which no budget counts.
//!
//! The figures are bytes, measured on long histories, with room for vectors that have just doubled.

use super::Builtin;
use crate::table::Table;
use crate::{EventType, History, Process, Value};

#[derive(Debug)]
pub(super) struct Footprint {
    operation: usize,
    /// For each operation of the key that has most, while that is decided or explained.
    operation_in_hand: usize,
    /// For each key, or each transaction.
    key: usize,
    /// For each of the servers' votes and decisions, and for each transaction that has any.
    report: usize,
    reported_key: usize,
    /// How many copies are made of each distinct value.
    copies: usize,
}

impl Footprint {
    /// One pass over a list of the operations.
    pub const SCAN: Footprint =
        Footprint { operation: 450, operation_in_hand: 0, key: 0, report: 0, reported_key: 0, copies: 0 };
    pub const SEARCH: Footprint =
        Footprint { operation: 48, operation_in_hand: 360, key: 1_000, copies: 3, ..Footprint::SCAN };
    pub const GRAPH: Footprint = Footprint { operation: 600, copies: 2, ..Footprint::SCAN };
    pub const COMMIT: Footprint = Footprint { key: 400, report: 300, reported_key: 1_600, ..Footprint::SCAN };
    pub const LEDGER: Footprint = Footprint { operation: 800, copies: 1, ..Footprint::COMMIT };
}

impl Builtin {
    /// The most memory, roughly, that it takes to check `history` and explain a violation, apart from the search.
    pub fn working_memory(&self, history: &History) -> usize {
        let mut keys: Table<Option<&Value>, usize> = Table::default();
        let mut reports = 0;
        for event in history.iter() {
            if event.kind == EventType::Invoke {
                let id = || event.value.get("txn").filter(|_| !self.is_per_key);
                *keys.entry(event.key.or_else(id)).or_default() += 1;
            } else if event.kind == EventType::Info && matches!(event.process, Process::Named(_)) {
                keys.entry(event.key).or_default();
                reports += 1;
            }
        }
        let Footprint { operation, operation_in_hand, key, report, reported_key, copies } = self.footprint;
        operation * keys.values().sum::<usize>()
            + operation_in_hand * keys.values().max().unwrap_or(&0)
            + key * keys.len()
            + report * reports
            + reported_key * reports.min(keys.len())
            + copies * history.value_bytes()
    }
}
