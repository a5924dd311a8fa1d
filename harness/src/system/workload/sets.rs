//! Sets that only grow, one per key.

use std::collections::BTreeSet;
use std::fmt;

use faultline_checkers::objects::{Set, SetFull};
use faultline_checkers::{Checker, History, Value};
use faultline_nemesis::{Invalid, Rng};
use serde::{Deserialize, Serialize};

use super::final_reads::{CLOSING_KEY, FinalReads};
use super::{Call, Completion, Consistency, Key, Round, Workload, check_key, check_value};
use crate::data::Setup;

/// An operation on a set, which starts empty.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum SetOp {
    /// Returns the elements, in any order.
    Read {
        /// The set.
        key: Key,
    },
    /// Adds an element. Its reply is ignored.
    Add {
        /// The set.
        key: Key,
        /// The element.
        value: u64,
    },
}

impl SetOp {
    /// The set that it acts on.
    pub fn key(self) -> Key {
        match self {
            Self::Read { key } | Self::Add { key, .. } => key,
        }
    }

    /// Performs it on its set, and gives the reply.
    pub fn apply(self, set: &mut BTreeSet<u64>) -> Vec<u64> {
        match self {
            Self::Read { .. } => set.iter().copied().collect(),
            Self::Add { value, .. } => {
                set.insert(value);
                Vec::new()
            }
        }
    }
}

impl fmt::Debug for SetOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Read { key } => write!(f, "read k{key}"),
            Self::Add { key, value } => write!(f, "add k{key} {value}"),
        }
    }
}

/// Adds of distinct elements, and then final reads at every replica, which must have all that was acknowledged.
#[derive(Clone, Debug)]
pub struct Sets<const FULL: bool = false> {
    keys: Key,
    /// The highest element used.
    highest: u64,
    finals: FinalReads,
}

/// [`Sets`] with reads throughout, none of which may be stale unless the system promises only convergence.
pub type FullSets = Sets<true>;

impl<const FULL: bool> Workload for Sets<FULL> {
    type Op = SetOp;
    type Reply = Vec<u64>;

    const OPERATIONS: &'static [&'static str] = if FULL { &["read", "add"] } else { &["add"] };
    const READ: Option<&'static str> = if FULL { Some("read") } else { None };

    fn new(setup: &Setup) -> Self {
        Self { keys: setup.keys(), highest: 0, finals: FinalReads::new(setup) }
    }

    fn generate(&mut self, f: &'static str, key: Key, _rng: &mut Rng) -> SetOp {
        self.finals.note_generated(f);
        if f == "add" { SetOp::Add { key, value: self.highest + 1 } } else { SetOp::Read { key } }
    }

    fn invoke(&mut self, op: &SetOp) -> Call {
        let SetOp::Add { key, value } = *op else { return self.finals.call("read", op.key(), Value::Nil) };
        self.highest = self.highest.max(value);
        self.finals.call("add", key, value.into())
    }

    fn complete(&mut self, op: &SetOp, mut elements: Vec<u64>) -> Completion {
        elements.sort_unstable();
        if let SetOp::Read { .. } = op { Completion::Returned(elements.into()) } else { Completion::Done }
    }

    fn checker(&self) -> Box<dyn Checker> {
        match self.finals.is_eventual() {
            false if FULL => Box::new(SetFull::default().linearisable(true)),
            is_eventual => Box::new(Set::default().eventual(is_eventual)),
        }
    }

    fn validate(&self, op: &SetOp) -> Result<(), Invalid> {
        let value = if let SetOp::Add { value, .. } = *op { value } else { 0 };
        check_value(value).and(check_key(op.key(), self.keys))
    }

    fn admit(setup: &Setup) -> Result<(), Invalid> {
        Consistency::of(setup).admit_for_objects("sets")
    }

    fn has_rounds(&self) -> bool {
        true
    }

    fn round(&mut self, history: &History) -> Option<Round> {
        self.finals.round(history, &self.checker())
    }

    /// It comes after the final reads, since passing on a new element might mend the loss of an old one.
    fn closing(&self, _key: Key) -> Vec<(&'static str, Key)> {
        vec![("add", CLOSING_KEY)]
    }
}
