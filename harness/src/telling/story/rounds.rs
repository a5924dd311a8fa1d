//! The rounds of final reads that a story need not tell one by one.

use std::collections::{BTreeMap, BTreeSet};

use faultline_checkers::History;
use faultline_checkers::objects::FINAL_READ;

/// The events of final reads that a later round repeated.
pub(super) fn superseded(history: &History) -> BTreeSet<usize> {
    let has_rounds = history.iter().any(|event| event.f == FINAL_READ);
    let mut reads = has_rounds.then(|| history.operations().ok()).flatten().unwrap_or_default();
    reads.retain(|read| read.f == FINAL_READ);
    let last_rounds: BTreeMap<_, _> = reads.iter().map(|read| (read.key, read.input)).collect();
    let repeated = reads.iter().filter(|read| last_rounds[&read.key] != read.input);
    repeated.flat_map(|read| read.completed.into_iter().chain([read.invoked])).collect()
}
