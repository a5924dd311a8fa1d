//! A key's log of slots, which is only ever kept as its result.

use std::fmt;

use faultline_harness::RequestId;
use faultline_harness::checkers::Value;
use faultline_harness::workload::Key;
use serde::{Deserialize, Serialize};

use super::row::Command;

/// One instance of Paxos: a position in a key's log, from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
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
    replies: Vec<(RequestId, Option<u64>)>,
}

impl Base {
    fn position(&self, id: RequestId) -> Option<usize> {
        self.replies.iter().position(|(last, _)| last.client.index == id.client.index)
    }

    /// Whether this command, or a later one by its client, has taken effect.
    pub fn covers(&self, id: RequestId) -> bool {
        self.position(id).is_some_and(|at| self.replies[at].0 >= id)
    }

    /// The reply to this command, if it is its client's last.
    pub fn reply(&self, id: RequestId) -> Option<Option<u64>> {
        self.replies.iter().find(|(last, _)| *last == id).map(|(_, reply)| *reply)
    }

    pub fn apply(&mut self, Command { id, op }: Command) {
        let entry: (RequestId, Option<u64>) = (id, op.apply(&mut self.value));
        match self.position(id) {
            Some(at) => self.replies[at] = entry,
            None => self.replies.push(entry),
        }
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
        f.debug_list().entries(self.replies.iter().map(|(id, _)| id)).finish()
    }
}
