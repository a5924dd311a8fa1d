//! Properties that are checked while a run goes, with a view that no node has.

use std::any::TypeId;
use std::cell::Cell;
use std::marker::PhantomData;
use std::time::Duration;

use faultline_checkers::History;
use faultline_nemesis::{Endpoint, NodeId};

use super::{Address, Node};
use crate::data::Setup;
use crate::sim::World;

/// A monitor of one property. Register it with [`System::invariant`](crate::System::invariant).
///
/// Each method answers `Err` with a sentence that names the states involved. The monitor then retires and the run goes
/// on, to see whether clients come to notice.
pub trait Invariant: 'static {
    /// The servers that it watches.
    type Node: Node;

    /// Hears a fact, at the moment that a server or client states it.
    fn on_fact(&mut self, _from: Address, _fact: &<Self::Node as Node>::Fact) -> Result<(), String> {
        Ok(())
    }

    /// Looks at the servers after each tick in which anything happened. This runs often, so it should not walk a log.
    fn after_step(&mut self, view: &View<'_, Self::Node>) -> Result<(), String> {
        view.ignored_by.set(Some(TypeId::of::<Self>()));
        Ok(())
    }

    /// For a property that must come to hold: what it is still waiting for. It is asked in the calm phase, once the
    /// clients are done, and the run goes on until it answers `Ok` or time is up.
    fn eventually(&mut self, _view: &View<'_, Self::Node>) -> Result<(), String> {
        Ok(())
    }

    /// Looks at the servers and the history once the calm phase has settled.
    fn at_end(&mut self, _view: &View<'_, Self::Node>, _history: &History) -> Result<(), String> {
        Ok(())
    }
}

/// The servers as they stand between handlers.
pub struct View<'a, N> {
    nodes: &'a [Option<N>],
    world: &'a World,
    /// The type whose [`Invariant::after_step`] has just proved to be the default, and so need not be called again.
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
}

/// An invariant that needs no memory.
pub(crate) struct Always<N, F>(pub F, pub PhantomData<fn(N)>);

impl<N: Node, F: Fn(&View<'_, N>) -> Result<(), String> + 'static> Invariant for Always<N, F> {
    type Node = N;

    fn after_step(&mut self, view: &View<'_, N>) -> Result<(), String> {
        self.0(view)
    }
}
