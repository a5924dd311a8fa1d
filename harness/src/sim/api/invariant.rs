//! Properties that are checked while a run goes, with a view that no node has.

use std::any::TypeId;
use std::marker::PhantomData;

use faultline_checkers::History;

use super::{Address, Node, View};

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

    /// The same, for an invariant that needs the time or the faults too. A handler is running, so the view has no nodes.
    fn on_fact_in(
        &mut self,
        _view: &View<'_, Self::Node>,
        from: Address,
        fact: &<Self::Node as Node>::Fact,
    ) -> Result<(), String> {
        self.on_fact(from, fact)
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

/// An invariant that needs no memory.
pub(crate) struct Always<N, F>(pub F, pub PhantomData<fn(N)>);

impl<N: Node, F: Fn(&View<'_, N>) -> Result<(), String> + 'static> Invariant for Always<N, F> {
    type Node = N;

    fn after_step(&mut self, view: &View<'_, N>) -> Result<(), String> {
        self.0(view)
    }
}
