//! A sweep of seeds inside `cargo test`.

mod conform;
mod sweep;

use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

pub use conform::Conformance;
use faultline_checkers::Checker;
use faultline_nemesis::{Chaos, Invalid, Step};
use serde::Serialize;
pub use sweep::TestError;

use crate::data::Key;
use crate::data::plan::ScriptedOp;
use crate::data::{SettingValue, Setup};
use crate::sim::api::Invariant;
use crate::system::System;
use crate::system::scenario::{Scenario, Seeds, Span};

/// Tests a system over a range of seeds. Whatever is not set here, each seed chooses for itself.
///
/// By default it runs seeds `0..100` under every fault that the system can take. The environment variable
/// `FAULTLINE_SEED` replaces the seeds, by one (`17`) or by a range (`0..10000`). The crate's front page has an example.
#[derive(Clone, Debug)]
#[must_use = "a test does nothing until it is run"]
pub struct Test {
    system: System,
    scenario: Scenario,
    guided: bool,
    replays: Option<usize>,
    shrink_time: Option<Duration>,
    out: Option<PathBuf>,
    /// The first thing that was wrong with how it was set up.
    mistake: Option<Invalid>,
}

impl Test {
    /// A test of `system`, whose client or service names the workload.
    pub fn new(system: System) -> Self {
        Self {
            scenario: Scenario::of(system.name()),
            system,
            guided: false,
            replays: None,
            shrink_time: None,
            out: None,
            mistake: None,
        }
    }

    /// Starts from a scenario, such as one read from a file, in place of the seeds, sizes and faults set so far.
    pub fn scenario(self, scenario: Scenario) -> Self {
        Self { scenario, ..self }
    }

    /// Runs these seeds.
    pub fn seeds(self, seeds: Range<u64>) -> Self {
        let checked = Invalid::unless(!seeds.is_empty(), format!("`{seeds:?}` holds no seeds, as A..B excludes B"));
        self.checking(checked).with(|scenario| scenario.seeds = Some(Seeds(seeds)))
    }

    /// Has half of the seeds mutate an earlier plan that reached something rare, in place of drawing their own. It
    /// suits a bug that lies behind several probes, and takes some hundreds of seeds to get going.
    pub fn guided(self) -> Self {
        Self { guided: true, ..self }
    }

    /// Has this many replicas.
    pub fn nodes(self, count: usize) -> Self {
        self.with(|scenario| scenario.nodes = count.into())
    }

    /// Has this many clients.
    pub fn clients(self, count: usize) -> Self {
        self.with(|scenario| scenario.clients = count.into())
    }

    /// Spreads the operations over this many keys.
    pub fn keys(self, count: Key) -> Self {
        self.with(|scenario| scenario.workload.keys = count.into())
    }

    /// Draws only these kinds of operation, in proportion to their weights.
    pub fn mix<'a>(self, weights: impl IntoIterator<Item = (&'a str, u32)>) -> Self {
        let weights = weights.into_iter().map(|(f, weight)| (f.to_owned(), weight));
        self.with(|scenario| scenario.workload.mix = Some(weights.collect()))
    }

    /// Lets the fault phase last this long, in simulated time.
    pub fn duration(self, duration: Duration) -> Self {
        self.with(|scenario| scenario.duration = duration.into())
    }

    /// Then gives the system this long to finish the clients' work. Zero leaves out that check of liveness.
    pub fn calm(self, calm: Duration) -> Self {
        self.with(|scenario| scenario.calm = Some(Span(calm)))
    }

    /// Fixes one of the system's settings.
    pub fn setting(self, name: &str, value: impl Into<SettingValue>) -> Self {
        self.with(|scenario| drop(scenario.settings.insert(name.to_owned(), value.into().into())))
    }

    /// Plants one of the system's declared bugs.
    pub fn bug(self, name: &str) -> Self {
        self.with(|scenario| scenario.bug = Some(name.to_owned()))
    }

    /// Draws only these kinds of fault, the system's own among them. With none, it draws nothing.
    pub fn faults<'a>(self, kinds: impl IntoIterator<Item = &'a str>) -> Self {
        let kinds: Option<Vec<String>> = Some(kinds.into_iter().map(str::to_owned).collect());
        self.with(|scenario| scenario.faults.get_or_insert_default().kinds = kinds)
    }

    /// Draws faults in this way: how many, and aimed at whom.
    pub fn chaos(self, chaos: Chaos) -> Self {
        self.with(|scenario| scenario.faults = Some(chaos))
    }

    /// Scripts a fault. A test with a script draws no others, unless [`Test::faults`] or [`Test::chaos`] asks.
    pub fn step(self, step: Step) -> Self {
        self.with(|scenario| scenario.steps.push(step))
    }

    /// Scripts one of the workload's operations, for a client such as `c0`. No others are then drawn until the calm.
    pub fn op(mut self, at: Duration, client: &str, op: impl Serialize) -> Self {
        let scripted = ScriptedOp::new(at, client, &op).map(|op| self.scenario.ops.get_or_insert_default().push(op));
        self.checking(scripted)
    }

    /// Judges each history with this checker too. See [`System::also_check`].
    pub fn checker<C: Checker + 'static>(self, make: impl Fn(&Setup) -> C + Send + Sync + 'static) -> Self {
        Self { system: self.system.also_check(make), ..self }
    }

    /// Monitors the property `name` too. See [`System::invariant`].
    pub fn invariant<I: Invariant>(self, name: &str, make: impl Fn(&Setup) -> I + Send + Sync + 'static) -> Self {
        Self { system: self.system.invariant(name, make), ..self }
    }

    /// Passes only if some seed breaks this property.
    pub fn expect(self, property: &str) -> Self {
        self.with(|scenario| scenario.expect = Some(property.to_owned()))
    }

    /// Runs this many of the seeds twice, in place of 3, and fails if two runs differ. Zero accepts a system that does
    /// not replay, whose failures then cannot be reproduced.
    pub fn replays(self, replays: usize) -> Self {
        Self { replays: Some(replays), ..self }
    }

    /// Shrinks a failure for at most this long on the wall clock, in place of 30 s. Zero does not shrink.
    pub fn shrink_for(self, time: Duration) -> Self {
        Self { shrink_time: Some(time), ..self }
    }

    /// Saves a failure under this folder, rather than under one in Cargo's target folder that is named for the test.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    fn with(mut self, change: impl FnOnce(&mut Scenario)) -> Self {
        change(&mut self.scenario);
        self
    }

    fn checking(self, checked: Result<(), Invalid>) -> Self {
        Self { mistake: self.mistake.or(checked.err()), ..self }
    }
}
