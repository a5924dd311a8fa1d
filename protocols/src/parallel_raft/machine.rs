//! The state machine that the log drives.

use std::collections::BTreeMap;

use faultline_harness::Request;
use faultline_harness::workload::{Key, RegisterOp};
use serde::{Deserialize, Serialize};

use super::messages::Index;
use crate::common::Replies;

/// All that executing a prefix of the log leaves behind. A copy of it is a snapshot.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Machine {
    /// Everything below this index has been executed.
    pub executed: Index,
    pub registers: BTreeMap<Key, Option<u64>>,
    pub replies: Replies<Option<u64>>,
}

impl Machine {
    pub fn read(&self, key: Key) -> Option<u64> {
        self.registers.get(&key).copied().flatten()
    }

    /// Performs a request, and remembers its reply.
    pub fn apply(&mut self, Request { id, op }: Request<RegisterOp>) {
        let reply: Option<u64> = op.apply(self.registers.entry(op.key()).or_default());
        self.replies.record(id, reply);
    }
}
