//! A transaction, and the two kinds of step that it may be made of.

use std::collections::BTreeMap;
use std::fmt;

use faultline_checkers::{Value, isolation};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Key;

/// Steps that take effect together, in order. The reply has what each of its reads found.
///
/// A script writes one as `op.txn = [{ read.key = 0 }, { append = { key = 1, value = 7 } }]`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Txn<S> {
    /// There is at least one.
    #[serde(rename = "txn")]
    pub steps: Vec<S>,
}

impl<S: TxnStep> Txn<S> {
    /// Performs it on a store, and gives the reply.
    pub fn apply(&self, store: &mut BTreeMap<Key, S::State>) -> Vec<S::State> {
        let mut found = Vec::new();
        for step in &self.steps {
            match step.written() {
                Some(value) => S::write(store.entry(step.key()).or_default(), value),
                None => found.push(store.get(&step.key()).cloned().unwrap_or_default()),
            }
        }
        found
    }
}

impl<S, const N: usize> From<[S; N]> for Txn<S> {
    fn from(steps: [S; N]) -> Self {
        Self { steps: steps.into() }
    }
}

impl<S: fmt::Debug> fmt::Debug for Txn<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "txn {:?}", self.steps)
    }
}

/// A read or a write of one key: a [`ListStep`] or a [`RegisterStep`].
pub trait TxnStep: Copy + fmt::Debug + Serialize + DeserializeOwned + 'static {
    /// What a key holds, and so what a read finds.
    type State: Clone + Default + Into<Value>;

    /// What the history calls a write.
    const WRITE: &'static str;
    /// After this many writes, a key gives way to a fresh one.
    const WRITES_PER_KEY: u32;

    /// A write of `written`, or else a read.
    fn new(key: Key, written: Option<u64>) -> Self;

    /// The key that it acts on.
    fn key(self) -> Key;

    /// What it writes, unless it is a read.
    fn written(self) -> Option<u64>;

    /// Performs a write.
    fn write(state: &mut Self::State, value: u64);

    /// What judges transactions of such steps.
    fn checker() -> isolation::Transactions;
}

/// A step on a list, which starts empty.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum ListStep {
    /// Finds the whole list.
    Read {
        /// The list.
        key: Key,
    },
    /// Adds an element at the end.
    Append {
        /// The list.
        key: Key,
        /// The element.
        value: u64,
    },
}

impl TxnStep for ListStep {
    type State = Vec<u64>;

    const WRITE: &'static str = "append";
    // Every read has the whole list, so the history would otherwise grow as the square of the run.
    const WRITES_PER_KEY: u32 = 32;

    fn new(key: Key, written: Option<u64>) -> Self {
        written.map_or(Self::Read { key }, |value| Self::Append { key, value })
    }

    fn key(self) -> Key {
        match self {
            Self::Read { key } | Self::Append { key, .. } => key,
        }
    }

    fn written(self) -> Option<u64> {
        if let Self::Append { value, .. } = self { Some(value) } else { None }
    }

    fn write(list: &mut Vec<u64>, value: u64) {
        list.push(value);
    }

    fn checker() -> isolation::Transactions {
        isolation::Transactions::list_append()
    }
}

/// A step on a register, which starts empty.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum RegisterStep {
    /// Finds the value.
    Read {
        /// The register.
        key: Key,
    },
    /// Sets the value.
    Write {
        /// The register.
        key: Key,
        /// The new value.
        value: u64,
    },
}

impl TxnStep for RegisterStep {
    type State = Option<u64>;

    const WRITE: &'static str = "w";
    const WRITES_PER_KEY: u32 = u32::MAX;

    fn new(key: Key, written: Option<u64>) -> Self {
        written.map_or(Self::Read { key }, |value| Self::Write { key, value })
    }

    fn key(self) -> Key {
        match self {
            Self::Read { key } | Self::Write { key, .. } => key,
        }
    }

    fn written(self) -> Option<u64> {
        if let Self::Write { value, .. } = self { Some(value) } else { None }
    }

    fn write(register: &mut Option<u64>, value: u64) {
        *register = Some(value);
    }

    fn checker() -> isolation::Transactions {
        isolation::Transactions::rw_register()
    }
}

fn show<S: TxnStep>(step: S, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match step.written() {
        Some(value) => write!(f, "{} k{} {value}", S::WRITE, step.key()),
        None => write!(f, "r k{}", step.key()),
    }
}

impl fmt::Debug for ListStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        show(*self, f)
    }
}

impl fmt::Debug for RegisterStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        show(*self, f)
    }
}
