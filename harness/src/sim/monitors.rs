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
        let broken: Vec<Violation> = self.ask(|monitor| monitor.on_fact(from, fact));
        broken.into_iter().for_each(|violation| journal.fail(violation, Source::Invariant));
    }

    pub(super) fn after_step(&mut self, nodes: &[Option<N>], world: &mut World) {
        let broken: Vec<Violation> = self.ask(|monitor| monitor.after_step(&View { nodes, world }));
        broken.into_iter().for_each(|violation| world.journal.fail(violation, Source::Invariant));
    }

    pub(super) fn at_end(&mut self, nodes: &[Option<N>], world: &mut World) {
        let broken: Vec<Violation> = self.ask(|monitor| monitor.at_end(&View { nodes, world }, &world.journal.history));
        broken.into_iter().for_each(|violation| world.journal.fail(violation, Source::Invariant));
    }

    /// What has yet to come about.
    pub(super) fn awaited(&mut self, nodes: &[Option<N>], world: &World) -> Vec<Violation> {
        let awaited = |(name, monitor): &mut (String, Monitor<N>)| -> Option<Violation> {
            monitor.eventually(&View { nodes, world }).err().map(|what| Violation::new(name.as_str(), what))
        };
        self.0.iter_mut().filter_map(awaited).collect()
    }

    /// Puts a question to each, and retires those that object.
    #[inline]
    fn ask(&mut self, mut question: impl FnMut(&mut Monitor<N>) -> Result<(), String>) -> Vec<Violation> {
        let mut broken: Vec<Violation> = Vec::new();
        self.0.retain_mut(|(name, monitor)| {
            question(monitor).map_err(|summary| broken.push(Violation::new(name.as_str(), summary))).is_ok()
        });
        broken
    }
}
