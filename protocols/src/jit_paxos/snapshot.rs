//! The start of a log, kept only as its result.

use std::fmt;

use faultline_harness::RequestId;
use faultline_harness::workload::Key;
use serde::{Deserialize, Serialize};

use super::log::{Entry, Hash};
use super::messages::{Effect, Timestamp};

/// All that it takes to answer a request that a log holds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Logged {
    pub id: RequestId,
    pub slot: usize,
    pub hash: Hash,
    pub effect: Effect,
}

/// What the first `len` entries of a log come to.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Snapshot {
    pub len: usize,
    pub hash: Hash,
    pub timestamp: Timestamp,
    /// By key.
    pub registers: Vec<Option<u64>>,
    /// By client, its last entry.
    pub latest: Vec<Option<Logged>>,
}

impl Snapshot {
    pub fn empty(keys: Key, clients: usize) -> Self {
        let (hash, timestamp) = Default::default();
        Self { len: 0, hash, timestamp, registers: vec![None; keys as usize], latest: vec![None; clients] }
    }

    /// Takes in the next entry.
    pub fn extend(&mut self, entry: &Entry) {
        let Entry { request, timestamp, aborted, hash } = *entry;
        let register = &mut self.registers[request.op.key() as usize];
        let effect = if aborted { Effect::Aborted } else { Effect::Found(request.op.apply(register)) };
        self.latest[usize::from(request.id.client.index)] =
            Some(Logged { id: request.id, slot: self.len, hash, effect });
        (self.len, self.hash, self.timestamp) = (self.len + 1, hash, timestamp);
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} entries, to {:?}", self.len, self.hash)
    }
}
