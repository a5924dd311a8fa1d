//! Names for the parties to a protocol and for their requests.

use std::fmt;

use faultline_nemesis::{Endpoint, NodeId};
use serde::{Deserialize, Serialize};

/// A client. One that crashes comes back under a new id, and unless it is
/// [forgetful](crate::System::forgetful_clients), what was sent to the old one is lost.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ClientId {
    /// Its position among the clients.
    pub index: u16,
    /// How many times it has crashed.
    pub life: u32,
}

/// One operation of one client. A retry keeps it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RequestId {
    /// Who asks.
    pub client: ClientId,
    /// Counts the client's operations, from 1. A [forgetful](crate::System::forgetful_clients) one counts each life's.
    pub seq: u64,
}

/// An operation and its id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Request<Op> {
    /// Unique in the run.
    pub id: RequestId,
    /// What is asked.
    pub op: Op,
}

/// The sender or receiver of a message.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Address {
    /// A server.
    Node(NodeId),
    /// A client.
    Client(ClientId),
}

impl Address {
    /// The server, if this is one.
    #[inline]
    pub fn node(self) -> Option<NodeId> {
        Endpoint::from(self).node()
    }
}

impl From<NodeId> for Address {
    #[inline]
    fn from(node: NodeId) -> Self {
        Self::Node(node)
    }
}

impl From<ClientId> for Address {
    #[inline]
    fn from(client: ClientId) -> Self {
        Self::Client(client)
    }
}

impl From<Address> for Endpoint {
    #[inline]
    fn from(address: Address) -> Self {
        match address {
            Address::Node(node) => Self::Node(node),
            Address::Client(client) => Self::Client(client.index),
        }
    }
}

impl fmt::Display for ClientId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.life {
            0 => write!(f, "c{}", self.index),
            life => write!(f, "c{}.{life}", self.index),
        }
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.client, self.seq)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(node) => node.fmt(f),
            Self::Client(client) => client.fmt(f),
        }
    }
}

/// Traces print messages with `Debug`, a line each, so these stay short there too.
macro_rules! debug_as_display {
    ($($name:ty),*) => {$(
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    )*};
}
debug_as_display!(ClientId, RequestId, Address);

impl<Op: fmt::Debug> fmt::Debug for Request<Op> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.id, self.op)
    }
}
