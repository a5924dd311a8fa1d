//! What PaxosStore sends, stores and tells its invariants.

use std::fmt;
use std::rc::Rc;

use faultline_harness::checkers::Value;
use faultline_harness::{NodeId, RequestId};
use serde::{Deserialize, Serialize};

use super::base::{Base, Slot};
use super::row::{Ballot, Command, Row};

#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    Request(Command),
    Reply {
        id: RequestId,
        value: Option<u64>,
    },
    /// The only message between nodes.
    State(State, Occasion),
}

/// All that a node knows of a key.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct State {
    pub node: NodeId,
    /// The first slot that it does not know to be decided.
    pub slot: Slot,
    pub base: Rc<Base>,
    /// For `slot`: its own row, and its latest copy of each peer's.
    pub matrix: Vec<Row>,
}

impl State {
    /// The node's own row.
    pub fn row(&self) -> &Row {
        &self.matrix[self.node.index()]
    }

    pub fn owns(&self, ballot: Ballot) -> bool {
        ballot.owner(self.matrix.len()) == self.node
    }
}

/// Why a state is sent.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Occasion {
    /// The sender has acted, or is trying again.
    News,
    /// The receiver's last message showed it to be behind.
    Answer,
    /// A fast read has begun. Its id is the nonce, as nobody knows that any sooner.
    Ask(RequestId),
    /// The sender has heard of that read, so this state is newer than it.
    Echo(RequestId),
}

/// What a message amounts to in classic Paxos, so that faults can aim at one phase. No handler looks at this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Request,
    Reply,
    Prepare,
    Promise,
    Accept,
    Vote,
    Decided,
    Read,
    Echo,
}

impl Kind {
    /// In order of declaration.
    pub const ALL: [Self; 9] = [
        Self::Request,
        Self::Reply,
        Self::Prepare,
        Self::Promise,
        Self::Accept,
        Self::Vote,
        Self::Decided,
        Self::Read,
        Self::Echo,
    ];
}

impl Message {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Request(_) => Kind::Request,
            Self::Reply { .. } => Kind::Reply,
            Self::State(_, Occasion::Ask(_)) => Kind::Read,
            Self::State(_, Occasion::Echo(_)) => Kind::Echo,
            Self::State(state, _) => match (state.row().promise, state.row().voted()) {
                (None, _) => Kind::Decided,
                (_, Some(voted)) if state.owns(voted) && state.row().promise == Some(voted) => Kind::Accept,
                (Some(promise), _) if state.owns(promise) => Kind::Prepare,
                (promise, voted) if promise == voted => Kind::Vote,
                _ => Kind::Promise,
            },
        }
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ", self.kind())?;
        match self {
            Self::Request(command) => command.fmt(f),
            Self::Reply { id, value } => write!(f, "{id} {}", Value::from(*value)),
            Self::State(State { slot, base, matrix, .. }, occasion) => {
                if let Occasion::Ask(id) | Occasion::Echo(id) = occasion {
                    write!(f, "{id} ")?;
                }
                write!(f, "{slot:?} {matrix:?} on {}", Value::from(base.value))
            }
        }
    }
}

/// What is durable of a key, written as one unit. The latest for each key counts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Stored {
    pub slot: Slot,
    pub base: Rc<Base>,
    pub row: Row,
}

#[derive(Debug)]
pub(super) enum Fact {
    /// A client begins this command.
    Submitted(Command),
    /// A node has synced this, or restarted with it.
    Stored(Stored),
    /// A node's copy of `owner`'s row has become `row`.
    Copied { slot: Slot, owner: NodeId, row: Row },
    /// A node takes this command to be chosen.
    Learnt(Slot, Command),
    /// A node lets this command take effect.
    Applied(Slot, Command),
}
