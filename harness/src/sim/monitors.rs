//! The invariants of one run.

use faultline_checkers::Violation;

use super::Hooks;
use super::journal::Journal;
use super::world::World;
use crate::data::Setup;
use crate::data::plan::Plan;
use crate::data::run::Source;
use crate::sim::api::{Address, Invariant, Node, View};

type Monitor<N> = Box<dyn Invariant<Node = N>>;
pub(crate) type MakeInvariant<N> = Box<dyn Fn(&Setup) -> Monitor<N> + Send + Sync>;

/// The invariants that have not yet fired, by name.
pub(crate) struct Monitors<N>(Vec<(String, Monitor<N>)>);

impl<N: Node> Monitors<N> {
    pub(super) fn new(hooks: &Hooks, plan: &Plan, setup: &Setup) -> Self {
        let wanted = hooks.invariants.iter().filter(|_| plan.monitors);
        Self(
            wanted
                .filter_map(|(name, make)| Some((name.clone(), make.downcast_ref::<MakeInvariant<N>>()?(setup))))
                .collect(),
        )
    }

    #[inline]
    pub fn on_fact(&mut self, from: Address, fact: &N::Fact, journal: &mut Journal) {
        if let Some(broken) = self.ask(|monitor| monitor.on_fact(from, fact)) {
            report(broken, journal);
        }
    }

    #[inline]
    pub(super) fn after_step(&mut self, nodes: &[Option<N>], world: &mut World) {
        if let Some(broken) = self.ask(|monitor| monitor.after_step(&View { nodes, world })) {
            report(broken, &mut world.journal);
        }
    }

    pub(super) fn at_end(&mut self, nodes: &[Option<N>], world: &mut World) {
        if let Some(broken) = self.ask(|monitor| monitor.at_end(&View { nodes, world }, &world.journal.history)) {
            report(broken, &mut world.journal);
        }
    }

    /// What has yet to come about.
    pub(super) fn awaited(&mut self, nodes: &[Option<N>], world: &World) -> Vec<Violation> {
        let awaited = |(name, monitor): &mut (String, Monitor<N>)| -> Option<Violation> {
            monitor.eventually(&View { nodes, world }).err().map(|what| Violation::new(name.as_str(), what))
        };
        self.0.iter_mut().filter_map(awaited).collect()
    }

    /// Puts a question to each, and retires those that object, if any does.
    #[inline]
    fn ask(&mut self, mut question: impl FnMut(&mut Monitor<N>) -> Result<(), String>) -> Option<Vec<Violation>> {
        let (mut broken, mut position) = (None, 0);
        while let Some((_, monitor)) = self.0.get_mut(position) {
            match question(monitor) {
                Ok(()) => position += 1,
                Err(summary) => self.retire(position, summary, broken.get_or_insert_default()),
            }
        }
        broken
    }

    #[cold]
    fn retire(&mut self, position: usize, summary: String, broken: &mut Vec<Violation>) {
        let (name, _) = self.0.remove(position);
        broken.push(Violation::new(name, summary));
    }
}

#[cold]
fn report(broken: Vec<Violation>, journal: &mut Journal) {
    broken.into_iter().for_each(|violation| journal.fail(violation, Source::Invariant));
}
