//! Whether a plan gives the same run every time, and where two runs part if it does not.

use std::fmt;

use faultline_nemesis::time;

use crate::data::narrator::Narrator;
use crate::data::plan::{Plan, PlanError};
use crate::data::run::{Flight, Run, Trace};
use crate::data::text::plain;
use crate::system::System;

/// Where two runs of one plan first differ. Its `Display` form also names the usual causes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Divergence {
    /// The plan's seed.
    pub seed: u64,
    /// How many events the runs share before that.
    pub agreed: usize,
    /// What happened next in one run.
    pub first: String,
    /// What happened instead in the other.
    pub second: String,
}

impl System {
    /// Runs a plan twice, and gives the first event that differs, if any does.
    pub fn check_determinism(&self, plan: &Plan) -> Result<Option<Divergence>, PlanError> {
        Ok(Divergence::between(&self.trace(plan)?, &self.trace(plan)?))
    }
}

/// Every event of a traced run in words, with each message both as it leaves and as it lands.
fn events(run: &Run) -> Vec<String> {
    let Some(Trace { entries, flights, .. }) = &run.trace else { return Vec::new() };
    let narrator = Narrator { shape: &run.shape, history: &run.history, flights };
    let departure = |flight: &Flight| {
        let (from, to): (String, String) = (run.shape.name(flight.from), run.shape.name(flight.to));
        (flight.sent, format!("{from} -> {to} {}", plain(&flight.text)))
    };
    let entries = entries.iter().map(|entry| (entry.at, format!("{} {}", narrator.who(entry), narrator.what(entry))));
    let mut events: Vec<_> = entries.chain(flights.iter().map(departure)).collect();
    events.sort_by_key(|(at, _)| *at);
    events.into_iter().map(|(at, text)| format!("{} {text}", time::show(at))).collect()
}

impl Divergence {
    /// Compares two traced runs of one plan.
    pub(crate) fn between(one: &Run, other: &Run) -> Option<Self> {
        let sides: [Vec<String>; 2] = [one, other].map(events);
        if sides[0] == sides[1] && one.digest == other.digest {
            return None;
        }
        let agreed: usize = sides[0].iter().zip(&sides[1]).take_while(|(first, second)| first == second).count();
        let next = |events: &[String], run: &Run| -> String {
            let end = || format!("the run ends {}, with digest {}", run.verdict(), run.digest);
            events.get(agreed).cloned().unwrap_or_else(end)
        };
        Some(Self { seed: one.plan.seed, agreed, first: next(&sides[0], one), second: next(&sides[1], other) })
    }
}

/// What usually keeps a seed from replaying, and what to do about each.
pub(crate) fn usual_causes() -> String {
    let select: &str = match cfg!(tokio_unstable) {
        true => "",
        false => {
            "\n  - `tokio::select!` and `watch` channels, which choose at random without `tokio_unstable`, as in this \
             build:\n    set RUSTFLAGS=\"--cfg tokio_unstable\", or begin each `select!` with `biased;`"
        }
    };
    format!(
        "The usual causes:\
         \n  - unordered maps: iterate over a BTreeMap or BTreeSet, never a HashMap or HashSet\
         \n  - wall clocks: use the context's clocks or `tokio::time`, never std's `Instant` or `SystemTime`\
         \n  - unseeded randomness: draw from the context's or the host's `rng()`\
         \n  - threads, real files or sockets, and statics that outlive a run{select}"
    )
}

impl fmt::Display for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, agreed, first, second } = self;
        writeln!(f, "Seed {seed} does not replay. Two runs of it agree on {agreed} events, and then differ:")?;
        writeln!(f, "  first   {first}\n  second  {second}")?;
        f.write_str(&usual_causes())
    }
}
