//! What Blue sends, stores and tells its invariants.

use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use faultline_harness::checkers::Value;
use faultline_harness::workload::{Key, RegisterOp};
use faultline_harness::{NodeId, Request, RequestId, Setup};
use serde::{Deserialize, Serialize};

use crate::common::NodeSet;

/// Counts an object's configurations, from 1.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Version(pub u32);

/// Orders an object's states.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Stamp {
    pub version: Version,
    pub seq: u64,
}

/// Who holds an object.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Configuration {
    pub version: Version,
    pub primary: NodeId,
    pub secondaries: NodeSet,
}

impl Configuration {
    /// Every replica holds every object at first, and they share out the leading.
    pub fn first(key: Key, setup: &Setup) -> Self {
        let primary = NodeId((key as usize % setup.nodes()) as u8);
        Self { version: Version(1), primary, secondaries: setup.replicas().collect::<NodeSet>().without(primary) }
    }

    pub fn members(self) -> NodeSet {
        self.secondaries.with(self.primary)
    }
}

/// An object's value, and each client's latest write to it.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct State {
    pub value: Option<u64>,
    writes: Vec<RequestId>,
}

impl State {
    /// The latest write by the client behind `id`, in any of its lives.
    pub fn latest(&self, id: RequestId) -> Option<RequestId> {
        self.writes.iter().copied().find(|write| write.client.index == id.client.index)
    }

    /// The write that gave it its value.
    pub fn last_write(&self) -> Option<RequestId> {
        self.writes.last().copied()
    }

    /// The state after a write.
    pub fn written(&self, id: RequestId, value: u64) -> Self {
        let others = self.writes.iter().copied().filter(|write| write.client.index != id.client.index);
        Self { value: Some(value), writes: others.chain([id]).collect() }
    }
}

/// All that a replica keeps of an object on disk.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Stored {
    /// The highest seen.
    pub version: Version,
    pub stamp: Stamp,
    pub state: Rc<State>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    Request(Request<RegisterOp>),
    Reply {
        id: RequestId,
        value: Option<u64>,
    },
    /// The write is visible, but has fewer than `min_ok` copies.
    TooFewCopies {
        id: RequestId,
    },
    Refused {
        id: RequestId,
        primary: NodeId,
    },
    Poll {
        key: Key,
        version: Version,
        sent_at: Duration,
    },
    Decree {
        key: Key,
        expect: Version,
        secondaries: NodeSet,
    },
    /// `grant` echoes a poll's `sent_at`, from when the lease runs.
    Config {
        key: Key,
        config: Configuration,
        grant: Option<Duration>,
    },
    Update {
        key: Key,
        stamp: Stamp,
        state: Rc<State>,
    },
    Ack {
        key: Key,
        stamp: Stamp,
    },
    BadVersion {
        key: Key,
    },
    Heartbeat {
        key: Key,
        version: Version,
    },
    Join {
        key: Key,
        version: Version,
    },
}

impl Message {
    /// The object that a message to a server is about.
    pub fn key(&self) -> Option<Key> {
        match self {
            Self::Request(request) => Some(request.op.key()),
            Self::Reply { .. } | Self::TooFewCopies { .. } | Self::Refused { .. } => None,
            Self::Poll { key, .. }
            | Self::Decree { key, .. }
            | Self::Config { key, .. }
            | Self::Update { key, .. }
            | Self::Ack { key, .. }
            | Self::BadVersion { key }
            | Self::Heartbeat { key, .. }
            | Self::Join { key, .. } => Some(*key),
        }
    }
}

/// The latest record of each object counts.
#[derive(Serialize, Deserialize)]
pub(super) enum Record {
    Configured(Key, Configuration),
    Stored(Key, Stored),
}

#[derive(Debug)]
pub(super) enum Fact {
    /// This is on the master's disk.
    Configured(Key, Configuration),
    /// This is on the replica's disk.
    Stored(Key, Stored),
    /// A primary has answered this write.
    Answered(Key, RequestId),
}

impl fmt::Debug for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "v{}", self.0)
    }
}

impl fmt::Debug for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}.{}", self.version, self.seq)
    }
}

impl fmt::Debug for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} (primary {}, secondaries {:?})", self.version, self.primary, self.secondaries)
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Value::from(self.value))
    }
}
