//! A key's log of slots, which is only ever kept as its result.

use std::fmt;

use faultline_harness::checkers::Value;
use faultline_harness::workload::Key;
use serde::{Deserialize, Serialize};

use super::row::Command;
use crate::common::Replies;

/// One instance of Paxos: a position in a key's log, from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) struct Slot {
    pub key: Key,
    pub index: u64,
}

impl Slot {
    pub fn first(key: Key) -> Self {
        Self { key, index: 0 }
    }

    #[must_use]
    pub fn next(self) -> Self {
        Self { index: self.index + 1, ..self }
    }
}

/// The result of all the slots before some slot.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Base {
    pub value: Option<u64>,
    /// Each client's last command and its reply. Without these a node that jumps slots could not tell whether the
    /// command that it proposed was chosen.
    pub replies: Replies<Option<u64>>,
}

impl Base {
    pub fn apply(&mut self, Command { id, op }: Command) {
        self.replies.record(id, op.apply(&mut self.value));
    }
}

impl fmt::Debug for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "k{}/{}", self.key, self.index)
    }
}

impl fmt::Debug for Base {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} after ", Value::from(self.value))?;
        f.debug_list().entries(self.replies.requests()).finish()
    }
}
