//! The safety of consensus, checked while a run goes.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fmt::{Debug, Display};

use crate::Violation;

/// At most one value is ever chosen for each slot.
///
/// A slot `S` is whatever names one decision: a log index, a key and an instance, an instance and a ballot. `W` names
/// who says that the value `V` was chosen.
///
/// ```
/// use faultline_checkers::Chosen;
///
/// let mut chosen: Chosen<u64, char, &str> = Chosen::new("Consistency");
/// assert!(chosen.record(7, 'a', "n1").is_ok());
/// assert!(chosen.record(7, 'a', "n2").is_ok());
/// let violation = chosen.record(7, 'b', "n3").unwrap_err();
/// assert_eq!(violation.summary, "Two values were chosen for slot 7: 'a' at n1, then 'b' at n3.");
/// ```
#[derive(Clone, Debug)]
pub struct Chosen<S, V, W> {
    property: &'static str,
    slots: BTreeMap<S, (V, W)>,
}

impl<S: Ord + Debug, V: PartialEq + Debug, W: Display> Chosen<S, V, W> {
    /// Nothing chosen yet. Violations carry the name `property`.
    pub fn new(property: &'static str) -> Chosen<S, V, W> {
        Chosen { property, slots: BTreeMap::new() }
    }

    /// Notes that `witness` holds `value` to be chosen for `slot`. Repeats are harmless.
    pub fn record(&mut self, slot: S, value: V, witness: W) -> Result<(), Violation> {
        match self.slots.entry(slot) {
            Entry::Vacant(entry) => {
                entry.insert((value, witness));
                Ok(())
            }
            Entry::Occupied(entry) if entry.get().0 == value => Ok(()),
            Entry::Occupied(entry) => {
                let (slot, (first, first_witness)): (&S, &(V, W)) = (entry.key(), entry.get());
                let summary: String = format!(
                    "Two values were chosen for slot {slot:?}: {first:?} at {first_witness}, then {value:?} at {witness}."
                );
                Err(Violation::new(self.property, summary))
            }
        }
    }

    /// The value chosen for `slot`, if there is one.
    pub fn get(&self, slot: &S) -> Option<&V> {
        self.slots.get(slot).map(|(value, _)| value)
    }

    /// Every slot that has a value, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&S, &V)> {
        self.slots.iter().map(|(slot, (value, _))| (slot, value))
    }
}
