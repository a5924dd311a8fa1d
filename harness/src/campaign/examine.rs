//! Sweeps one scenario and saves what fails, then sees whether it replays, and shrinks.

use std::fmt;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::determinism::{Divergence, Replay, first_divergence};
use super::judge::Judged;
use super::saved::RunToSave;
use super::shrink::Effort;
use super::size::Sizes;
use super::sweep::{End, Sweep};
use super::{Cut, FailedRun, Finding, Selection, Shard, Sighting, Size, Tally, Watchdog, job_count, wall_clock};
use crate::data::plan::PlanError;
use crate::data::run::Run;
use crate::system::System;
use crate::system::scenario::Scenario;

/// How many properties' first failures one scenario shrinks and saves.
const FINDINGS_MAX: usize = 10;
/// A sweep that is not sealed stops at this many hangs, since each leaves a thread spinning.
pub(super) const HANGS_MAX: usize = 3;
const SHRINK_TIME: Duration = Duration::from_secs(30);
const REPLAYS: usize = 3;
/// No more than this many runs are kept for running again, however many are asked for.
const REPLAYS_MAX: usize = 10_000;

/// How to sweep. The default runs a scenario's own seeds on every core, and saves failures in `faultline-out`.
#[derive(Clone, Debug)]
pub(crate) struct Campaign {
    /// In place of the scenario's own.
    pub seeds: Option<Selection>,
    /// How long the sweep may take on the wall clock, shrinking aside.
    pub time: Option<Duration>,
    /// How long it may take to shrink each failure.
    pub shrink_time: Duration,
    /// How many runs, from the first, are run again to see that they replay.
    pub replays: usize,
    pub shard: Shard,
    pub jobs: NonZeroUsize,
    pub guided: bool,
    pub fail_fast: bool,
    pub out: PathBuf,
    /// How many runs, from the first, are saved whatever comes of them.
    pub keep: usize,
    /// Whether to take the measures that experiments compare.
    pub measure: bool,
    pub watchdog: Watchdog,
}

impl Default for Campaign {
    fn default() -> Self {
        Self {
            seeds: None,
            time: None,
            shrink_time: SHRINK_TIME,
            replays: REPLAYS,
            shard: Shard::WHOLE,
            jobs: job_count(None),
            guided: false,
            fail_fast: false,
            out: PathBuf::from("faultline-out"),
            keep: 0,
            measure: false,
            watchdog: Watchdog::default(),
        }
    }
}

/// What a campaign has just done.
#[derive(Clone, Copy)]
pub(crate) enum Advance<'a> {
    Passed,
    Failed,
    /// It has saved the first failure of a property.
    Found(&'a Sighting),
    /// It has spent so long on shrinking one, and got it down to this.
    Shrinking(Duration, Size),
}

/// What came of one scenario. It displays as its tally, then the story of its chief failure.
#[derive(Clone, Debug)]
pub(crate) struct Findings {
    /// The totals, with the verdict.
    pub tally: Tally,
    /// Every run that failed, in order of seed.
    pub failures: Vec<FailedRun>,
    /// The first failure of each property, the one to tell first.
    pub found: Vec<Finding>,
    /// The seeds and folders of the runs that [`Campaign::keep`] saved.
    pub kept: Vec<(u64, PathBuf)>,
    /// Why no more of those could be saved.
    pub unsaved: Option<String>,
    /// How long the sweep took on the wall clock, shrinking aside.
    pub time: Duration,
}

impl Campaign {
    /// The seeds that it sweeps a scenario over. With a time and no seeds of its own, they have no end.
    pub fn selection(&self, scenario: &Scenario) -> Selection {
        let own: Selection = Selection::of(scenario);
        self.seeds.unwrap_or(Selection { last: own.last.filter(|_| self.time.is_none()), ..own })
    }

    /// Sweeps a scenario that has passed [`Scenario::check`], and shrinks and saves the first failure of each property.
    pub fn examine(
        &self,
        system: &System,
        scenario: &Scenario,
        progress: &mut dyn FnMut(Advance<'_>),
    ) -> Result<Findings, PlanError> {
        let (selection, started): (Selection, Instant) = (self.selection(scenario), wall_clock());
        let mut findings: Findings = Findings::none(Tally::new(system, scenario, selection)?);
        findings.tally.asked.guided = self.guided && scenario.is_random();
        let (mut sightings, mut to_replay, mut hangs, mut error) = (Vec::new(), Vec::new(), 0, Ok(()));
        let watchdog = &self.watchdog;

        let (expected, measure) = (scenario.expect.clone(), self.measure);
        let last_replayed = selection.seeds(self.shard).take(self.replays.min(REPLAYS_MAX)).last();
        let judge = move |seed: u64, run: Run| -> Judged {
            let is_wanted = run.trace.is_some() || Some(seed) <= last_replayed;
            Judged { seed, ..Judged::new(run, expected.as_deref(), measure, is_wanted) }
        };
        let each = |judged: Judged| -> ControlFlow<()> {
            progress(if judged.broken.is_empty() { Advance::Passed } else { Advance::Failed });
            hangs += usize::from(judged.hung && !system.is_sealed());
            if Some(judged.seed) <= last_replayed && !judged.hung {
                to_replay.extend(judged.run.as_deref().map(Replay::of));
            }
            if let Some((position, run)) = self.record(system, judged, sightings.len() < FINDINGS_MAX, &mut findings) {
                match Sighting::new(system, &findings.failures[position], *run, watchdog, &self.out) {
                    Ok(sighting) => {
                        progress(Advance::Found(&sighting));
                        sightings.push((position, sighting));
                    }
                    Err(cause) => error = Err(cause),
                }
            }
            findings.tally.cut = match hangs {
                _ if error.is_err() || (self.fail_fast && !findings.failures.is_empty()) => Some(Cut::FailFast),
                HANGS_MAX => Some(Cut::Hangs),
                _ => return ControlFlow::Continue(()),
            };
            ControlFlow::Break(())
        };
        let (deadline, jobs) = (self.time.map(|time| started + time), self.jobs);
        let sweep = Sweep {
            system,
            scenario,
            jobs,
            guided: self.guided,
            watchdog,
            deadline,
            traced: self.keep,
            replayed: self.replays.min(REPLAYS_MAX),
            steps: false,
        };
        let mut sizes = Sizes::default();
        findings.tally.cut = match sweep.run(selection.seeds(self.shard), &mut sizes, judge, each)? {
            End::Seeds => None,
            End::Enough => findings.tally.cut.filter(|_| selection.count(self.shard) != Some(findings.tally.runs)),
            End::Deadline => selection.last.map(|_| Cut::Time),
            End::Interrupt => Some(Cut::Interrupted),
        };
        error?;
        findings.tally.unfit_sizes = sizes.unfit();
        findings.time = started.elapsed();
        findings.tally.diverged = first_divergence(system, &to_replay, watchdog)?;
        findings.tally.conclude(self.shard);

        for (position, sighting) in sightings {
            let (effort, started) = (Effort { jobs, time: self.shrink_time, watchdog }, wall_clock());
            let mut watch = |size| progress(Advance::Shrinking(started.elapsed(), size));
            let (finding, failure) =
                (sighting.shrink(system, effort, &self.out, &mut watch)?, &mut findings.failures[position]);
            (failure.dir, failure.shrunk) = finding.dir.clone().ok().map(|dir| (dir, finding.shrunk)).unzip();
            findings.found.push(finding);
        }
        findings.found.sort_by_key(Finding::rank);
        Ok(findings)
    }

    /// Counts a run and keeps it if asked to. Gives it back, with its position among the failures, if it is to be shrunk.
    fn record(
        &self,
        system: &System,
        judged: Judged,
        may_shrink: bool,
        findings: &mut Findings,
    ) -> Option<(usize, Box<Run>)> {
        let Findings { tally, failures, kept, unsaved, .. } = findings;
        let is_first: bool = judged.broken.first().is_some_and(|property| !tally.failed.contains_key(property));
        tally.count(&judged);
        let Judged { seed, broken, shown, run, .. } = judged;
        let mut failure: Option<FailedRun> =
            broken.split_first().map(|(first, also)| FailedRun::new(&tally.name, seed, first.clone(), also.to_vec()));
        if is_first && may_shrink {
            failures.extend(failure);
            return Some((failures.len() - 1, run?));
        }
        if let Some(run) = run.filter(|_| tally.runs <= self.keep as u64 && unsaved.is_none()) {
            let property: Option<&String> = broken.first().or(tally.asked.expect.as_ref().filter(|_| shown));
            let (scenario, property, sealed) = (&*tally.name, property.map(String::as_str), system.is_wholly_sealed());
            let to_save = RunToSave { scenario, seed, property, run: &run, shrunk: None, diverged: false, sealed };
            match to_save.save(&self.out) {
                Ok(dir) => {
                    failure.iter_mut().for_each(|failure| failure.dir = Some(dir.clone()));
                    kept.push((seed, dir));
                }
                Err(cause) => *unsaved = Some(format!("cannot save to {}: {cause}", self.out.display())),
            }
        }
        failures.extend(failure);
        None
    }
}

impl Findings {
    /// Those of a sweep that has run nothing.
    pub fn none(tally: Tally) -> Self {
        Self { tally, failures: Vec::new(), found: Vec::new(), kept: Vec::new(), unsaved: None, time: Duration::ZERO }
    }

    /// How a seed failed to replay, unless the story of the chief failure says as much.
    pub fn untold_divergence(&self) -> Option<&Divergence> {
        self.tally.diverged.as_ref().filter(|_| !self.found.first().is_some_and(|finding| finding.diverged))
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.tally)?;
        self.untold_divergence().iter().try_for_each(|divergence| writeln!(f, "\n{divergence}"))?;
        self.found.first().map_or(Ok(()), |finding| write!(f, "\n{finding}"))
    }
}
