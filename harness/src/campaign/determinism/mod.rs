//! Whether a plan gives the same run every time, and where two runs part if it does not.

mod cause;

use std::time::Duration;
use std::{fmt, thread};

use cause::Cause;
use faultline_nemesis::time;
use serde::{Deserialize, Serialize};

use super::Watchdog;
use crate::data::narrator::Narrator;
use crate::data::plan::{Plan, PlanError};
use crate::data::run::{Digest, Flight, Judgement, Run, Trace};
use crate::data::text::plain;
use crate::sim::Recording;
use crate::system::System;

/// Where two runs of one plan first differ. Its `Display` form also names the likely cause, and the cure.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
    cause: Cause,
}

impl System {
    /// Runs a plan twice, and gives the first event that differs, if any does.
    pub fn check_determinism(&self, plan: &Plan) -> Result<Option<Divergence>, PlanError> {
        self.sealed(|system| {
            let first = Replay::of(&system.trace(plan)?);
            first.outlast_dates(system);
            Ok(first.compare(&Replay::of(&system.trace(plan)?), system))
        })
    }
}

/// As much of a run as it takes to tell whether another is the same.
pub(crate) struct Replay {
    plan: Plan,
    recording: Recording,
    /// None unless it was traced.
    events: Option<Vec<String>>,
    verdict: Judgement,
    digest: Digest,
}

impl Replay {
    pub fn of(run: &Run) -> Self {
        Self::recorded(run, Recording::traced(run.trace.is_some()))
    }

    /// Of a run that was made with this recording, as any that it is compared with must be.
    pub fn recorded(run: &Run, recording: Recording) -> Self {
        Self { plan: run.plan.clone(), recording, events: events(run), verdict: run.verdict(), digest: run.digest }
    }

    /// Makes the run again, and says how that differs. Nothing does if it is interrupted.
    pub fn repeat(&self, system: &System, watchdog: &Watchdog) -> Result<Option<(Divergence, Run)>, PlanError> {
        if watchdog.is_interrupted() {
            return Ok(None);
        }
        let again = watchdog.execute(system, &self.plan, self.recording, None)?;
        Ok(again.and_then(|again| Some((self.compare(&Self::of(&again), system)?, again))))
    }

    /// An HTTP `Date` header changes only once a second, so two runs in quick succession would agree on it by luck.
    pub fn outlast_dates(&self, system: &System) {
        if !system.is_sealed() && self.events.iter().flatten().any(|event| cause::date_in(event).is_some()) {
            thread::sleep(Duration::from_secs(1));
        }
    }

    fn compare(&self, other: &Self, system: &System) -> Option<Divergence> {
        let sides = self.events.as_deref().zip(other.events.as_deref()).map_or([&[][..]; 2], <[_; 2]>::from);
        if sides[0] == sides[1] && self.digest == other.digest {
            return None;
        }
        let agreed: usize = sides[0].iter().zip(sides[1]).take_while(|(first, second)| first == second).count();
        let next = |events: &[String], run: &Self| -> String {
            let end = || format!("the run ends {}, with digest {}", run.verdict, run.digest);
            events.get(agreed).cloned().unwrap_or_else(end)
        };
        let cause = Cause::guess(sides.map(|events| &events[agreed..]), system);
        Some(Divergence {
            seed: self.plan.seed,
            agreed,
            first: next(sides[0], self),
            second: next(sides[1], other),
            cause,
        })
    }
}

/// How the first of these runs that does not replay differs.
pub(super) fn first_divergence(
    system: &System,
    runs: &[Replay],
    watchdog: &Watchdog,
) -> Result<Option<Divergence>, PlanError> {
    runs.first().inspect(|first| first.outlast_dates(system));
    let repeated = runs.iter().map(|run| run.repeat(system, watchdog)).find_map(Result::transpose).transpose()?;
    Ok(repeated.map(|(divergence, _)| divergence))
}

/// Every event of a traced run in words, with each message both as it leaves and as it lands.
fn events(run: &Run) -> Option<Vec<String>> {
    let Trace { entries, flights, .. } = run.trace.as_ref()?;
    let narrator = Narrator { shape: &run.shape, history: &run.history, flights };
    let departure = |flight: &Flight| {
        let (from, to): (String, String) = (run.shape.name(flight.from), run.shape.name(flight.to));
        (flight.sent, format!("{from} -> {to} {}", plain(&flight.text)))
    };
    let entries = entries.iter().map(|entry| (entry.at, format!("{} {}", narrator.who(entry), narrator.what(entry))));
    let mut events: Vec<_> = entries.chain(flights.iter().map(departure)).collect();
    events.sort_by_key(|(at, _)| *at);
    Some(events.into_iter().map(|(at, text)| format!("{} {text}", time::show(at))).collect())
}

impl Divergence {
    /// Why a traced run has not the digest of an `earlier` one. Unless that was traced too, it takes a third to see.
    pub(super) fn explain(
        system: &System,
        earlier: &Run,
        run: &Run,
        watchdog: &Watchdog,
    ) -> Result<Option<Self>, PlanError> {
        let (earlier, run) = (Replay::of(earlier), [Replay::of(run)]);
        let closer = if earlier.events.is_some() { None } else { first_divergence(system, &run, watchdog)? };
        Ok(closer.or_else(|| earlier.compare(&run[0], system)))
    }

    /// The likely cause, in a few words.
    pub(super) fn cause(&self) -> String {
        format!("the likely cause is {}", self.cause.name())
    }
}

impl fmt::Display for Divergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, agreed, first, second, cause } = self;
        writeln!(f, "Seed {seed} does not replay. Two runs of it agree on {agreed} events, and then differ:")?;
        writeln!(f, "  first   {}\n  second  {}", plain(first), plain(second))?;
        write!(f, "The likely cause is {}.\n{}", cause.name(), cause.cure())
    }
}
