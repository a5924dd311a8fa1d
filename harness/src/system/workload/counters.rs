//! Counters, one per key.

use std::fmt;

use faultline_checkers::objects::Counter;
use faultline_checkers::{Checker, History, Value};
use faultline_nemesis::{Invalid, Rng};
use serde::{Deserialize, Serialize};

use super::final_reads::{CLOSING_KEY, FinalReads};
use super::{Call, Completion, Consistency, Key, Round, Workload, check_key};
use crate::data::Setup;

/// Amounts vary, so that an add which is lost and another which is repeated seldom cancel out.
const AMOUNT_MAX: u64 = 9;
/// The share of adds that are negative, where any may be.
const DECREMENTS: f64 = 0.3;

/// An operation on a counter, which starts at 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum CounterOp {
    /// Returns the count.
    Read {
        /// The counter.
        key: Key,
    },
    /// Changes the count. Its reply is ignored.
    Add {
        /// The counter.
        key: Key,
        /// By how much.
        amount: i32,
    },
}

impl CounterOp {
    /// The counter that it acts on.
    pub fn key(self) -> Key {
        match self {
            Self::Read { key } | Self::Add { key, .. } => key,
        }
    }

    /// Performs it on its counter, and gives the reply.
    pub fn apply(self, count: &mut i64) -> i64 {
        if let Self::Add { amount, .. } = self {
            *count += i64::from(amount);
        }
        *count
    }
}

impl fmt::Debug for CounterOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Read { key } => write!(f, "read k{key}"),
            Self::Add { key, amount } => write!(f, "add k{key} {amount}"),
        }
    }
}

/// Adds of either sign, and reads that must be within the bounds that those allow. Final reads go to every replica.
#[derive(Clone, Debug)]
pub struct Counters<const SIGNED: bool = true> {
    keys: Key,
    finals: FinalReads,
}

/// [`Counters`] with no negative adds.
pub type GrowOnlyCounters = Counters<false>;

impl<const SIGNED: bool> Workload for Counters<SIGNED> {
    type Op = CounterOp;
    type Reply = i64;

    const OPERATIONS: &'static [&'static str] = &["read", "add"];
    const READ: Option<&'static str> = Some("read");

    fn new(setup: &Setup) -> Self {
        Self { keys: setup.keys(), finals: FinalReads::new(setup) }
    }

    fn generate(&mut self, f: &'static str, key: Key, rng: &mut Rng) -> CounterOp {
        self.finals.note_generated(f);
        let amount = (1 + rng.below(AMOUNT_MAX) as i32) * if SIGNED && rng.chance(DECREMENTS) { -1 } else { 1 };
        if f == "add" { CounterOp::Add { key, amount } } else { CounterOp::Read { key } }
    }

    fn invoke(&mut self, op: &CounterOp) -> Call {
        match *op {
            CounterOp::Read { key } => self.finals.call("read", key, Value::Nil),
            CounterOp::Add { key, amount } => self.finals.call("add", key, amount.into()),
        }
    }

    fn complete(&mut self, op: &CounterOp, count: i64) -> Completion {
        if let CounterOp::Read { .. } = op { Completion::Returned(count.into()) } else { Completion::Done }
    }

    fn checker(&self) -> Box<dyn Checker> {
        Box::new(Counter::default().eventual(self.finals.is_eventual()))
    }

    fn validate(&self, op: &CounterOp) -> Result<(), Invalid> {
        Invalid::unless(
            SIGNED || !matches!(op, CounterOp::Add { amount: ..0, .. }),
            "this system's counters only grow",
        )?;
        check_key(op.key(), self.keys)
    }

    fn admit(setup: &Setup) -> Result<(), Invalid> {
        Consistency::of(setup).admit_for_objects("counters")
    }

    fn has_rounds(&self) -> bool {
        true
    }

    fn round(&mut self, history: &History) -> Option<Round> {
        self.finals.round(history, &self.checker())
    }

    fn closing(&self, _key: Key) -> Vec<(&'static str, Key)> {
        vec![("add", CLOSING_KEY)]
    }
}
