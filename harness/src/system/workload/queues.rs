//! Queues, one per key.

use std::collections::{BTreeSet, VecDeque};
use std::fmt;

use faultline_checkers::objects::Queue;
use faultline_checkers::{Checker, History, Value};
use faultline_nemesis::{Invalid, Rng};
use serde::{Deserialize, Serialize};

use super::{Call, Completion, Consistency, Key, Level, Round, Workload, check_key, check_value};
use crate::data::Setup;

/// An operation on a queue, which starts empty. The reply is the items that it took.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum QueueOp {
    /// Puts an item in. Its reply is ignored.
    Enqueue {
        /// The queue.
        key: Key,
        /// The item.
        value: u64,
    },
    /// Takes any one item, or none if the queue is empty.
    Dequeue {
        /// The queue.
        key: Key,
    },
    /// Takes every item.
    Drain {
        /// The queue.
        key: Key,
    },
}

impl QueueOp {
    /// The queue that it acts on.
    pub fn key(self) -> Key {
        match self {
            Self::Enqueue { key, .. } | Self::Dequeue { key } | Self::Drain { key } => key,
        }
    }

    /// Performs it on its queue, and gives the reply.
    pub fn apply(self, queue: &mut VecDeque<u64>) -> Vec<u64> {
        match self {
            Self::Enqueue { value, .. } => {
                queue.push_back(value);
                Vec::new()
            }
            Self::Dequeue { .. } => Vec::from_iter(queue.pop_front()),
            Self::Drain { .. } => std::mem::take(queue).into(),
        }
    }
}

impl fmt::Debug for QueueOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Enqueue { key, value } => write!(f, "enqueue k{key} {value}"),
            Self::Dequeue { key } => write!(f, "dequeue k{key}"),
            Self::Drain { key } => write!(f, "drain k{key}"),
        }
    }
}

/// Enqueues of distinct items and dequeues, and then a drain at every replica. Each item must come out once.
#[derive(Clone, Debug)]
pub struct Queues<const ONCE: bool = true> {
    keys: Key,
    /// The highest item used.
    highest: u64,
    /// The queues that have been given anything.
    used: BTreeSet<Key>,
    /// How many rounds have begun.
    rounds: u32,
}

/// [`Queues`] from which an item may come out again.
pub type AtLeastOnceQueues = Queues<false>;

impl<const ONCE: bool> Workload for Queues<ONCE> {
    type Op = QueueOp;
    type Reply = Vec<u64>;

    const OPERATIONS: &'static [&'static str] = &["dequeue", "enqueue"];

    fn new(setup: &Setup) -> Self {
        Self { keys: setup.keys(), highest: 0, used: BTreeSet::new(), rounds: 0 }
    }

    fn generate(&mut self, f: &'static str, key: Key, _rng: &mut Rng) -> QueueOp {
        match f {
            "enqueue" => QueueOp::Enqueue { key, value: self.highest + 1 },
            "dequeue" => QueueOp::Dequeue { key },
            _ => QueueOp::Drain { key },
        }
    }

    fn invoke(&mut self, op: &QueueOp) -> Call {
        let (f, value) = match *op {
            QueueOp::Enqueue { key, value } => {
                self.highest = self.highest.max(value);
                self.used.insert(key);
                ("enqueue", value.into())
            }
            QueueOp::Dequeue { .. } => ("dequeue", Value::Nil),
            QueueOp::Drain { .. } => ("drain", Value::Nil),
        };
        Call { f, key: Some(op.key().into()), value }
    }

    fn complete(&mut self, op: &QueueOp, items: Vec<u64>) -> Completion {
        match op {
            QueueOp::Enqueue { .. } => Completion::Done,
            QueueOp::Dequeue { .. } if items.len() <= 1 => Completion::Returned(items.first().copied().into()),
            // A dequeue of several is shown as it was, and is then not any item that was enqueued.
            QueueOp::Dequeue { .. } | QueueOp::Drain { .. } => Completion::Returned(items.into()),
        }
    }

    fn checker(&self) -> Box<dyn Checker> {
        Box::new(Queue::default().allow_duplicates(!ONCE))
    }

    fn validate(&self, op: &QueueOp) -> Result<(), Invalid> {
        let value = if let QueueOp::Enqueue { value, .. } = *op { value } else { 0 };
        check_value(value).and(check_key(op.key(), self.keys))
    }

    fn admit(setup: &Setup) -> Result<(), Invalid> {
        match Consistency::of(setup) {
            promised if promised.level() == Some(Level::STRICT_SERIALISABLE) => Ok(()),
            promised => Err(promised.refusal("queues", "linearisable; `AtLeastOnceQueues` asks for less")),
        }
    }

    fn has_rounds(&self) -> bool {
        true
    }

    /// The enqueue that shows the system to be live comes first, so that it is drained too.
    fn round(&mut self, _history: &History) -> Option<Round> {
        self.rounds += 1;
        match self.rounds {
            1 => Some(Round::of([("enqueue", 0)])),
            2 => Some(Round::of(self.used.iter().map(|key| ("drain", *key))).at_each_replica()),
            _ => None,
        }
    }
}
