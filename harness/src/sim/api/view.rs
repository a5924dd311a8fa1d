//! What an invariant can see.

use std::any::TypeId;
use std::cell::Cell;
use std::time::Duration;

use faultline_nemesis::{Effect, Endpoint, Group, NodeId, Tamper};

use crate::data::Setup;
use crate::sim::World;
use crate::sim::journal::Ongoing;

/// The servers as they stand between handlers, with the true time and the faults in force.
pub struct View<'a, N> {
    nodes: &'a [Option<N>],
    world: &'a World,
    /// The type whose [`Invariant::after_step`](super::Invariant::after_step) has just proved to be the default, and so need not be called again.
    pub(in crate::sim) ignored_by: Cell<Option<TypeId>>,
}

impl<'a, N> View<'a, N> {
    pub(in crate::sim) fn new(nodes: &'a [Option<N>], world: &'a World) -> Self {
        Self { nodes, world, ignored_by: Cell::new(None) }
    }

    /// A server's state, unless it is down.
    pub fn node(&self, node: NodeId) -> Option<&'a N> {
        self.nodes.get(node.index())?.as_ref()
    }

    /// Every server that is not down, extras included.
    pub fn nodes(&self) -> impl Iterator<Item = (NodeId, &'a N)> + Clone + use<'a, N> {
        self.nodes.iter().enumerate().filter_map(|(index, node)| Some((NodeId(index as u8), node.as_ref()?)))
    }

    /// What a server's monotonic clock reads now.
    pub fn clock(&self, node: NodeId) -> Duration {
        self.world.peek_monotonic(Endpoint::Node(node))
    }

    /// The run's settings and the size of its cluster.
    pub fn setup(&self) -> &'a Setup {
        &self.world.setup
    }

    /// The true time since the run began.
    pub fn now(&self) -> Duration {
        self.world.journal.elapsed()
    }

    /// Whether the calm phase has begun.
    pub fn is_calm(&self) -> bool {
        self.world.calm
    }

    /// Whether a server is running, paused or not.
    pub fn is_up(&self, node: NodeId) -> bool {
        self.world.is_running(Endpoint::Node(node))
    }

    /// Whether a server is paused.
    pub fn is_paused(&self, node: NodeId) -> bool {
        self.effects().any(|effect| *effect == Effect::Pause(node))
    }

    /// Whether a partition stops what one server sends to another.
    pub fn is_cut(&self, sender: NodeId, receiver: NodeId) -> bool {
        self.effects().any(|effect| matches!(effect, Effect::Cut { from, to } if joins(from, to, sender, receiver)))
    }

    /// The faults that have struck and not yet healed, the earliest first.
    pub fn faults(&self) -> impl Iterator<Item = FaultInForce<'a>> + use<'a, N> {
        let lasting = self.world.journal.episodes.iter().filter(|ongoing| ongoing.episode.until.is_none());
        lasting.map(|Ongoing { episode, effects, .. }| FaultInForce {
            kind: &episode.kind,
            summary: &episode.summary,
            since: episode.from,
            effects,
        })
    }

    /// For how long no fault has touched either of two servers, or the messages between them. It is zero while one does.
    ///
    /// This tells an excusable mistake from a bug: a server may take a peer for dead only if this is short. A message
    /// that a fault delayed may still be on its way after the fault has healed. One that was kept for a cue counts
    /// when it arrives, and for as long as it blocks a stream.
    pub fn undisturbed_for(&self, one: NodeId, other: NodeId) -> Duration {
        let World { journal, network, .. } = self.world;
        let episodes = journal.episodes.iter();
        let touching = episodes.filter(|ongoing| ongoing.effects.iter().any(|effect| touches(effect, one, other)));
        let healed = touching.map(|ongoing| ongoing.episode.until.unwrap_or(self.now()));
        let kept =
            |(from, to): (NodeId, NodeId)| network.faults.kept.last_disturbed(from.index(), to.index(), journal.now);
        self.now()
            - healed.chain([(one, other), (other, one)].map(kept).map(Duration::from_nanos)).max().unwrap_or_default()
    }

    fn effects(&self) -> impl Iterator<Item = &'a Effect> {
        self.faults().flat_map(|fault| fault.effects)
    }
}

/// A fault that has struck and not yet healed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FaultInForce<'a> {
    /// Its kind, such as `partition`.
    pub kind: &'a str,
    /// What happened, in words.
    pub summary: &'a str,
    /// When it struck.
    pub since: Duration,
    /// What it does to the cluster.
    pub effects: &'a [Effect],
}

fn joins(from: &Group, to: &Group, sender: NodeId, receiver: NodeId) -> bool {
    from.contains(&Endpoint::Node(sender)) && to.contains(&Endpoint::Node(receiver))
}

fn touches(effect: &Effect, one: NodeId, other: NodeId) -> bool {
    let is_either = |node: &NodeId| [one, other].contains(node);
    match effect {
        Effect::Cut { from, to } | Effect::Tamper(Tamper { from, to, .. }) => {
            joins(from, to, one, other) || joins(from, to, other, one)
        }
        Effect::Down(who) | Effect::Clock { of: who, .. } => who.node().as_ref().is_some_and(is_either),
        Effect::PowerCut { node, .. } | Effect::Pause(node) | Effect::Signal { node, .. } => is_either(node),
        Effect::ReportDead { to, about } => is_either(to) && is_either(about),
        _ => true,
    }
}
