//! The invariants of one run.

use std::any::TypeId;

use faultline_checkers::Violation;

use super::Hooks;
use super::journal::Journal;
use super::world::World;
use crate::data::Setup;
use crate::data::plan::Plan;
use crate::data::run::Source;
use crate::sim::api::{Address, Invariant, Node, View};

/// Makes a monitor afresh for each run.
pub(crate) type MakeInvariant<N> = Box<dyn Fn(&Setup) -> Monitor<N> + Send + Sync>;

/// An invariant under its name.
pub(crate) struct Monitor<N> {
    name: String,
    invariant: Box<dyn Invariant<Node = N>>,
    /// The invariant's own type.
    type_id: TypeId,
}

impl<N> Monitor<N> {
    pub fn new<I: Invariant<Node = N>>(name: &str, invariant: I) -> Self {
        Self { name: name.to_owned(), invariant: Box::new(invariant), type_id: TypeId::of::<I>() }
    }
}

/// The invariants that have not yet fired.
pub(crate) struct Monitors<N> {
    all: Vec<Monitor<N>>,
    /// The positions of those that may look at the servers after each step. Most only hear facts.
    watching_steps: Vec<usize>,
}

impl<N: Node> Monitors<N> {
    pub(super) fn new(hooks: &Hooks, plan: &Plan, setup: &Setup) -> Self {
        let makers = hooks.invariants.iter().filter_map(|(_, make)| make.downcast_ref::<MakeInvariant<N>>());
        let all: Vec<Monitor<N>> = makers.filter(|_| plan.monitors).map(|make| make(setup)).collect();
        Self { watching_steps: (0..all.len()).collect(), all }
    }

    #[inline]
    pub fn on_fact(&mut self, from: Address, fact: &N::Fact, world: &mut World) {
        let (view, mut objections) = (View::new(&[], world), Vec::new());
        for (position, Monitor { invariant, .. }) in self.all.iter_mut().enumerate() {
            if let Err(summary) = invariant.on_fact_in(&view, from, fact) {
                objections.push((position, summary));
            }
        }
        if !objections.is_empty() {
            self.retire(objections, &mut world.journal);
        }
    }

    #[inline]
    pub(super) fn after_step(&mut self, nodes: &[Option<N>], world: &mut World) {
        if self.watching_steps.is_empty() {
            return;
        }
        let (view, mut objections) = (View::new(nodes, world), Vec::new());
        self.watching_steps.retain(|position| {
            let Monitor { invariant, type_id, .. } = &mut self.all[*position];
            objections.extend(invariant.after_step(&view).err().map(|summary| (*position, summary)));
            // An invariant that wraps another may run that one's default, and still have a check of its own.
            view.ignored_by.take() != Some(*type_id)
        });
        if !objections.is_empty() {
            self.retire(objections, &mut world.journal);
        }
    }

    pub(super) fn at_end(&mut self, nodes: &[Option<N>], world: &mut World) {
        let view = View::new(nodes, world);
        let objection = |(position, Monitor { invariant, .. }): (usize, &mut Monitor<N>)| {
            invariant.at_end(&view, &world.journal.history).err().map(|summary| (position, summary))
        };
        let objections = self.all.iter_mut().enumerate().filter_map(objection).collect();
        self.retire(objections, &mut world.journal);
    }

    /// What has yet to come about.
    pub(super) fn awaited(&mut self, nodes: &[Option<N>], world: &World) -> Vec<Violation> {
        let awaited = |Monitor { name, invariant, .. }: &mut Monitor<N>| -> Option<Violation> {
            invariant.eventually(&View::new(nodes, world)).err().map(|what| Violation::new(name.as_str(), what))
        };
        self.all.iter_mut().filter_map(awaited).collect()
    }

    /// Records what those at these positions object to, and asks them no more.
    #[cold]
    fn retire(&mut self, objections: Vec<(usize, String)>, journal: &mut Journal) {
        for (retired, (position, summary)) in objections.into_iter().enumerate() {
            let Monitor { name, .. } = self.all.remove(position - retired);
            journal.fail(Violation::new(name, summary), Source::Invariant);
        }
        self.watching_steps = (0..self.all.len()).collect();
    }
}
