//! Runs a test, and says why it did not pass.

use std::io::{self, Write};
use std::path::PathBuf;
use std::{env, fmt, thread};

use super::Test;
use crate::campaign::determinism::Divergence;
use crate::campaign::{Advance, Campaign, Findings, NO_CALM, Selection, Shard, Tally};
use crate::data::plan::PlanError;
use crate::data::run::{Counts, Impact, Judgement, Run};
use crate::data::text::plain;
use crate::front::shrinking::{Bulletins, Reminder};
use crate::sim::Recording;
use crate::system::System;
use crate::system::scenario::Seeds;

/// Names the seeds to run in place of a test's own.
const SEED_VARIABLE: &str = "FAULTLINE_SEED";

/// Why a [`Test`] did not pass. Both `Display` and `Debug` give the whole account.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum TestError {
    /// A run broke a property.
    #[error("{account}")]
    #[non_exhaustive]
    Broken {
        /// The first seed that did.
        seed: u64,
        /// The property.
        property: String,
        /// The shrunk story, where its report is, and how to run the seed again.
        account: String,
    },
    /// Nothing was found broken, but that shows nothing: a history could not be judged, no operation succeeded, no
    /// fault took effect, or an expected violation never came.
    #[error("{0}")]
    Inconclusive(String),
    /// A seed gave two different runs.
    #[error("{0}\nTo test the system all the same, call `.replays(0)`.")]
    Diverged(Divergence),
    /// The test asks for something impossible.
    #[error("the test cannot be run: {0}")]
    Setup(String),
}

/// A test that returns an error prints it with `Debug`.
impl fmt::Debug for TestError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<PlanError> for TestError {
    fn from(error: PlanError) -> Self {
        Self::Setup(error.to_string())
    }
}

/// The seeds that the environment asks for, if it asks.
pub(super) fn seeds_asked() -> Result<Option<Selection>, TestError> {
    let text: String = env::var_os(SEED_VARIABLE).unwrap_or_default().to_string_lossy().trim().to_owned();
    match (text.parse::<u64>(), text.parse::<Seeds>()) {
        _ if text.is_empty() => Ok(None),
        (Ok(seed), _) => Ok(Some(Selection::only(seed))),
        (_, Ok(seeds)) => Ok(Some(Selection::from(&seeds))),
        (_, Err(cause)) => Err(TestError::Setup(format!("{SEED_VARIABLE} takes a seed or a range, and {cause}"))),
    }
}

/// The running test's name, which Rust's test runner gives to its thread.
fn test_name() -> Option<String> {
    thread::current().name().filter(|name| *name != "main").map(str::to_owned)
}

/// A folder of this test's own, beside the folder that holds its binary: `target/debug/faultline-out/NAME`.
pub(super) fn usual_out() -> PathBuf {
    let profile: Option<PathBuf> = env::current_exe().ok().and_then(|exe| Some(exe.parent()?.parent()?.to_owned()));
    // Doctests and installed programs are not under a target folder.
    let root: PathBuf = profile.filter(|profile| profile.join("deps").is_dir()).unwrap_or_else(env::temp_dir);
    root.join("faultline-out").join(test_name().unwrap_or_default().replace(|c: char| !c.is_alphanumeric(), "_"))
}

/// In a guided search a seed's run depends on all before it.
fn rerun(seed: u64, tally: &Tally) -> String {
    let up_to = Selection { last: Some(seed), ..tally.asked.seeds };
    if tally.asked.guided { to_rerun(&up_to) } else { to_rerun(&seed) }
}

pub(super) fn to_rerun(seeds: &dyn fmt::Display) -> String {
    let filter: String = test_name().map(|name| format!(" {name}")).unwrap_or_default();
    format!("To run this seed again: {SEED_VARIABLE}={seeds} cargo test{filter}")
}

/// The test runner hides what a passing test prints, but not what it writes.
pub(super) fn warn(scenario: &str, warning: &str) {
    drop(writeln!(io::stderr(), "warning: {}: {}", test_name().as_deref().unwrap_or(scenario), plain(warning)));
}

/// Tells of a failure at once. The test runner holds that back until the test ends, so it is told again, where the runner
/// does not look, if shrinking takes long.
fn reporter() -> impl FnMut(Advance<'_>) {
    let (name, mut reminders, mut bulletins) = (test_name().unwrap_or_default(), Vec::new(), Bulletins::default());
    move |advance| match advance {
        Advance::Found(sighting) => {
            eprint!("{sighting}");
            reminders.push(Reminder::new(sighting.to_string()));
        }
        Advance::Shrinking(elapsed, size) => {
            let line = bulletins.line(elapsed, size);
            line.iter().for_each(|line| drop(writeln!(io::stderr(), "shrinking: {name}: {line}")));
        }
        Advance::Passed | Advance::Failed => {}
    }
}

impl Test {
    /// Runs the seeds, on every core, and gives how much happened in them.
    ///
    /// # Panics
    /// Unless the test passes, with the account that [`Test::try_run`] would return.
    #[track_caller]
    pub fn run(&self) -> Counts {
        match self.try_run() {
            Ok(counts) => counts,
            Err(error) => panic!("{error}"),
        }
    }

    /// Runs the seeds until one fails, which it saves and shrinks.
    pub fn try_run(&self) -> Result<Counts, TestError> {
        self.system.sealed(|system| Self { system: system.clone(), ..self.clone() }.sweep())
    }

    fn sweep(&self) -> Result<Counts, TestError> {
        self.check()?;
        let usual = Campaign::default();
        let campaign = Campaign {
            seeds: seeds_asked()?,
            shrink_time: self.shrink_time.unwrap_or(usual.shrink_time),
            replays: self.replays.unwrap_or(usual.replays),
            guided: self.guided,
            fail_fast: true,
            out: self.out.clone().unwrap_or_else(usual_out),
            ..usual
        };
        let Findings { tally, found, .. } = campaign.examine(&self.system, &self.scenario, &mut reporter())?;
        if let Some(finding) = found.first() {
            let account: String = format!("{finding}{}", rerun(finding.seed, &tally));
            return Err(TestError::Broken { seed: finding.seed, property: finding.property.clone(), account });
        }
        if tally.judge(Shard::WHOLE).0 != Judgement::Valid {
            let undecided: Option<u64> = tally.undecided.values().map(|runs| runs.first_seed).min();
            let advice = undecided.map(|seed| rerun(seed, &tally)).unwrap_or_default();
            return Err(TestError::Inconclusive(format!("{tally:#}{advice}")));
        }
        // One seed that is run again by hand may well have met no fault.
        let is_rerun = campaign.seeds.is_some_and(|seeds| seeds.last == Some(seeds.first));
        // A script may mean to start a node late, and is warned that this is all it does.
        let had_effect = !tally.counts.faults.is_empty() || tally.steps.contains(&Impact::DelayedStart);
        if !is_rerun && !tally.asked.faults.is_empty() && !had_effect {
            return Err(TestError::Inconclusive(format!("No fault took effect, so none was tested.\n{tally:#}")));
        }
        if let Some(divergence) = tally.diverged {
            return Err(TestError::Diverged(divergence));
        }
        print!("{tally:#}");
        self.warn(&tally);
        Ok(tally.counts)
    }

    /// The traced run of one seed, whatever its verdict: for a snapshot of its [story](Run::story), say. It is the
    /// seed's own, and not any that a [guided](Test::guided) search ran in its place.
    ///
    /// # Panics
    /// If the test asks for something impossible.
    #[track_caller]
    pub fn trace(&self, seed: u64) -> Run {
        self.record(seed, Recording::traced(true))
    }

    #[track_caller]
    pub(super) fn record(&self, seed: u64, recording: Recording) -> Run {
        let trace = |system: &System| {
            self.check().and_then(|()| Ok(system.execute_in(&self.scenario.plan(system, seed)?, recording)?))
        };
        match self.system.sealed(trace) {
            Ok(run) => run,
            Err(error) => panic!("{error}"),
        }
    }

    /// Says what a pass left untested.
    fn warn(&self, tally: &Tally) {
        let is_monitored = self.scenario.monitors != Some(false) && self.system.invariant_names().next().is_some();
        let no_calm = (is_monitored && tally.passed_without_calm()).then(|| NO_CALM.to_owned());
        tally.gaps().chain(no_calm).for_each(|gap| warn(&tally.name, &gap));
    }

    pub(super) fn check(&self) -> Result<(), TestError> {
        self.mistake.iter().try_for_each(|mistake| Err(TestError::Setup(mistake.to_string())))?;
        Ok(self.scenario.check(&self.system)?)
    }
}
