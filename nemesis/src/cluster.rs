//! What a nemesis needs from whatever it torments.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::time::Offset;
use crate::{Endpoint, Group, Happening, NodeId, Rng, Shape};

/// One strike of a step, counted from 0 in the order they happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FaultId(pub usize);

/// A cluster that faults can be injected into.
pub trait Cluster {
    /// Who is in it.
    fn shape(&self) -> &Shape;

    /// Whether a server is running, paused or not.
    fn is_up(&self, node: NodeId) -> bool;

    /// The running node that claimed `role` last.
    fn holder(&self, role: &str) -> Option<NodeId>;

    /// The running replica that has lately heard least from the other servers, if the cluster can tell.
    fn behind(&self) -> Option<NodeId> {
        None
    }

    /// What the system's own fault `name` does to `victims`.
    fn custom(&self, name: &str, victims: &Group, rng: &mut Rng) -> Option<Injection>;

    /// Applies the effects of a fault of this `kind`.
    fn inject(&mut self, id: FaultId, kind: &str, injection: Injection);

    /// Undoes them. Whatever another fault also holds stays held.
    fn heal(&mut self, id: FaultId);
}

/// What one strike does, in effects and in words.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Injection {
    /// What happens, such as "n0 crashes".
    pub summary: String,
    /// What healing it means, such as "n0 restarts". None for a fault that is over at once.
    pub healed: Option<String>,
    /// The changes to the cluster.
    pub effects: Vec<Effect>,
}

impl Injection {
    /// A fault that holds until it is healed.
    pub fn lasting(summary: impl Into<String>, healed: impl Into<String>, effects: Vec<Effect>) -> Self {
        Self { summary: summary.into(), healed: Some(healed.into()), effects }
    }

    /// A fault that is over at once.
    pub fn instant(summary: impl Into<String>, effects: Vec<Effect>) -> Self {
        Self { summary: summary.into(), healed: None, effects }
    }
}

/// The primitive changes that every fault is made of.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Effect {
    /// No message passes from one group to the other, not even one already on its way.
    Cut {
        /// The senders.
        from: Group,
        /// The receivers.
        to: Group,
    },
    /// A server or client loses its memory and its unsynced writes, and restarts on healing.
    Down(Endpoint),
    /// As [`Effect::Down`], for the sake of the unsynced writes: it counts only if there are some.
    PowerCut {
        /// The server.
        node: NodeId,
        /// If set, keys how much of those writes reaches the disk all the same.
        tear: Option<Rng>,
    },
    /// A server handles nothing, while its clock runs on.
    Pause(NodeId),
    /// A server is told that another is dead.
    ReportDead {
        /// Who is told.
        to: NodeId,
        /// Who is said to be dead.
        about: NodeId,
    },
    /// Clocks go wrong. Where faults overlap the latest applies, so they never add up past a bound.
    Clock {
        /// Whose.
        of: Endpoint,
        /// The monotonic clock runs at `1 + drift` times true time.
        drift: f64,
        /// The wall clock is this far from true time.
        offset: Offset,
    },
    /// Some messages are meddled with.
    Tamper(Tamper),
    /// A server's fault handler is called with this name.
    Signal {
        /// The server.
        node: NodeId,
        /// What it is told.
        name: String,
    },
}

/// Which messages to meddle with, and how.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tamper {
    /// The senders.
    pub from: Group,
    /// The receivers.
    pub to: Group,
    /// Only this kind, by its position in the [`Shape`].
    pub message: Option<usize>,
    /// The share of matching messages affected.
    pub rate: f64,
    /// What happens to them.
    pub meddling: Meddling,
    /// Keys which are affected.
    pub rng: Rng,
}

/// What happens to a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Meddling {
    /// It is lost.
    Drop,
    /// A copy arrives too, later by any scale of time from `min` to `max`.
    Duplicate {
        /// The least lateness.
        min: Duration,
        /// The greatest.
        max: Duration,
    },
    /// It is late by any scale of time from `min` to `max`.
    Delay {
        /// The least lateness.
        min: Duration,
        /// The greatest.
        max: Duration,
    },
    /// It waits until the fault heals.
    Hold,
    /// It waits for something to happen at its receiver, even once the fault has healed.
    Keep {
        /// What it waits for.
        until: Happening,
        /// How long it ignores that for.
        min: Duration,
        /// It is then late by any scale of time up to this.
        spread: Duration,
        /// Whether a copy waits instead, while the message goes on its way.
        copy: bool,
    },
}
