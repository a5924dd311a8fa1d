//! Who is in a cluster, and what its system declares about itself.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A server. Replicas come first, from 0, and any extra servers (a master, say) follow.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub u8);

impl NodeId {
    /// The server's position, for indexing.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "n{}", self.0)
    }
}

impl fmt::Debug for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// One end of a network link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Endpoint {
    /// A server.
    Node(NodeId),
    /// A client, by its position.
    Client(u16),
}

impl Endpoint {
    /// The server, if this is one.
    pub fn node(self) -> Option<NodeId> {
        match self {
            Self::Node(node) => Some(node),
            Self::Client(_) => None,
        }
    }
}

/// Some endpoints, servers first.
pub type Group = BTreeSet<Endpoint>;

/// How wrong a system says its clocks may be.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClockBound {
    /// The monotonic clock's rate is within `1 ± drift` of true time.
    pub drift: f64,
    /// The wall clock is within this of true time.
    pub offset: Duration,
}

impl Default for ClockBound {
    /// Wide enough to upset any system that depends on clocks without saying so.
    fn default() -> Self {
        Self { drift: 0.2, offset: Duration::from_secs(3) }
    }
}

/// All that a schedule may know of the cluster it is for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shape {
    /// How many of the servers are replicas, named `n0`, `n1` and so on.
    pub replicas: usize,
    /// The names of the servers that follow the replicas.
    pub extras: Vec<String>,
    /// How many clients there are, named `c0`, `c1` and so on.
    pub clients: usize,
    /// The roles that nodes claim, such as `primary`.
    pub roles: Vec<String>,
    /// The kinds of message.
    pub messages: Vec<String>,
    /// The probes that nodes fire.
    pub probes: Vec<String>,
    /// The kinds of fault that can honestly be applied, the system's own included.
    pub faults: Vec<String>,
    /// How wrong clocks may be.
    pub clock_bound: ClockBound,
    /// How many replicas may stay down for good without stopping the system.
    pub may_stay_down: usize,
    /// Roughly how long the system takes to notice a failure and replace a node. Faults are sized by it.
    pub failover: Duration,
    /// Whether a fault can wait for a server's sync. If not, drawn power cuts strike on other cues.
    pub syncs_are_seen: bool,
}

impl Shape {
    /// A cluster of replicas and clients that takes every built-in fault and survives losing a minority.
    pub fn new(replicas: usize, clients: usize) -> Self {
        Self {
            replicas,
            extras: Vec::new(),
            clients,
            roles: Vec::new(),
            messages: Vec::new(),
            probes: Vec::new(),
            faults: crate::fault::KINDS.iter().map(|kind| (*kind).to_owned()).collect(),
            clock_bound: ClockBound::default(),
            may_stay_down: replicas.saturating_sub(1) / 2,
            failover: Duration::from_millis(100),
            syncs_are_seen: true,
        }
    }

    /// How many servers there are, replicas and extras together.
    #[inline]
    pub fn servers(&self) -> usize {
        self.replicas + self.extras.len()
    }

    /// Every server, then every client.
    pub fn endpoints(&self) -> impl Iterator<Item = Endpoint> + use<> {
        let servers = (0..self.servers()).map(|index| Endpoint::Node(NodeId(index as u8)));
        servers.chain((0..self.clients).map(|index| Endpoint::Client(index as u16)))
    }

    /// An endpoint's position among [`Shape::endpoints`].
    #[inline]
    pub fn position(&self, endpoint: Endpoint) -> usize {
        match endpoint {
            Endpoint::Node(node) => node.index(),
            Endpoint::Client(index) => self.servers() + usize::from(index),
        }
    }

    /// What schedules, histories and stories call an endpoint.
    pub fn name(&self, endpoint: Endpoint) -> String {
        match endpoint {
            Endpoint::Node(node) => {
                let extra: Option<&String> = node.index().checked_sub(self.replicas).and_then(|at| self.extras.get(at));
                extra.cloned().unwrap_or_else(|| node.to_string())
            }
            Endpoint::Client(index) => format!("c{index}"),
        }
    }

    /// The endpoint of that name.
    pub fn find(&self, name: &str) -> Option<Endpoint> {
        self.endpoints().find(|endpoint| self.name(*endpoint) == name)
    }

    /// A group in words: `everyone`, `all servers, c1` or `n0, n2`.
    pub fn describe(&self, group: &Group) -> String {
        let (servers, clients): (Vec<Endpoint>, Vec<Endpoint>) = group.iter().partition(|each| each.node().is_some());
        if servers.len() == self.servers() && clients.len() == self.clients {
            return "everyone".to_owned();
        }
        let words = |members: Vec<Endpoint>, total: usize, all: &str| -> Vec<String> {
            match members.len() == total && total > 2 {
                true => vec![all.to_owned()],
                false => members.into_iter().map(|member| self.name(member)).collect(),
            }
        };
        [words(servers, self.servers(), "all servers"), words(clients, self.clients, "all clients")].concat().join(", ")
    }
}
