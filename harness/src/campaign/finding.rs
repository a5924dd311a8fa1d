//! The first failure of a property: saved at once, then shrunk and put into words.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, fs};

use super::determinism::Divergence;
use super::saved::RunToSave;
use super::shrink::{Effort, shrink, with_trace};
use super::{FailedRun, Size, Watchdog, wall_clock};
use crate::data::plan::PlanError;
use crate::data::run::{Run, Source};
use crate::data::text::{broken, plain};
use crate::sim::HANG;
use crate::system::System;

/// How many events of a failure the terminal shows.
const STORY_LINES: usize = 30;
/// Holds the smallest run so far while a failure is being shrunk, in case the process is killed.
const BEST_SO_FAR: &str = "best-so-far.json";
/// How often that is brought up to date.
const CHECKPOINT: Duration = Duration::from_millis(500);

/// A failure that is saved, and yet to be shrunk. It displays as a few lines of news.
pub(crate) struct Sighting {
    scenario: String,
    seed: u64,
    property: String,
    run: Run,
    /// How it ran differently a second time, if it did.
    divergence: Option<Divergence>,
    /// Whether shrinking has any hope.
    recurs: bool,
    is_sealed: bool,
    dir: Result<PathBuf, String>,
}

/// A failure as its reader gets it. It displays as the story and where the report is.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub scenario: String,
    pub seed: u64,
    pub property: String,
    pub source: Source,
    /// How it was broken, in the shrunk run.
    pub summary: String,
    pub size: Size,
    pub shrunk: Size,
    /// The property in a sentence, then the shrunk run.
    pub story: String,
    /// Whether the story goes on to say that it does not replay.
    pub diverged: bool,
    /// Where it was saved, or why it could not be.
    pub dir: Result<PathBuf, String>,
}

impl Sighting {
    /// Saves the run of a `failure` under `out`, having run it again to see that it repeats.
    pub(super) fn new(
        system: &System,
        failure: &FailedRun,
        run: Run,
        watchdog: &Watchdog,
        out: &Path,
    ) -> Result<Self, PlanError> {
        let FailedRun { scenario, seed, property, .. } = failure.clone();
        let is_left_alone: bool = run.failure(HANG).is_some() || watchdog.is_interrupted();
        let again = if is_left_alone { None } else { watchdog.trace(system, &run.plan)? };
        let recurs = again.as_ref().is_some_and(|again| again.failure(&property).is_some());
        let (run, divergence) = match again {
            Some(again) if again.digest == run.digest => (again, None),
            Some(again) => {
                let divergence = Divergence::explain(system, &run, &again, watchdog)?;
                (run, divergence)
            }
            None => (run, None),
        };
        let is_sealed = system.is_wholly_sealed();
        let unsaved = Self { scenario, seed, property, run, divergence, recurs, is_sealed, dir: Ok(PathBuf::new()) };
        Ok(Self { dir: unsaved.save(None, out), ..unsaved })
    }

    fn to_save<'a>(&'a self, shrunk: Option<&'a Run>) -> RunToSave<'a> {
        let Self { scenario, property, run, .. } = self;
        RunToSave {
            scenario,
            seed: self.seed,
            property: Some(property),
            run,
            shrunk,
            diverged: self.divergence.is_some(),
            sealed: self.is_sealed,
        }
    }

    fn save(&self, shrunk: Option<&Run>, out: &Path) -> Result<PathBuf, String> {
        self.to_save(shrunk).save(out).map_err(|cause| format!("cannot save to {}: {cause}", out.display()))
    }

    /// Shrinks it and saves it again, telling `progress` the least size so far. If it does not recur, or there is no
    /// time, the run stands in for its shrunk form.
    pub(super) fn shrink(
        self,
        system: &System,
        effort: Effort<'_>,
        out: &Path,
        progress: &mut dyn FnMut(Size),
    ) -> Result<Finding, PlanError> {
        let Self { run, property, .. } = &self;
        let checkpoint = self.dir.as_ref().ok().map(|dir| dir.join(BEST_SO_FAR));
        let (mut recorded, mut recorded_at) = (run.digest, wall_clock());
        let mut watch = |best: &Run| {
            progress(Size::of(best));
            if best.digest != recorded && recorded_at.elapsed() >= CHECKPOINT {
                (recorded, recorded_at) = (best.digest, wall_clock());
                checkpoint.iter().for_each(|file| drop(self.to_save(None).save_record(best, file)));
            }
        };
        // The best so far is wanted even after Ctrl-C, with its trace.
        let patient = Watchdog { interrupt: Default::default(), ..effort.watchdog.clone() };
        let smaller = self.recurs.then(|| shrink(system, run, property, Some(effort), &mut watch));
        let smaller = match smaller.filter(|smaller| smaller.plan != run.plan) {
            Some(smaller) => Some(with_trace(patient.trace(system, &smaller.plan)?, smaller, property)),
            None => None,
        };
        let shrunk: &Run = smaller.as_ref().unwrap_or(run);
        let dir = self.save(Some(shrunk), out);
        checkpoint.iter().filter(|_| dir.is_ok()).for_each(|file| drop(fs::remove_file(file)));

        let mut story: String = shrunk.story().about(property).at_most(STORY_LINES).to_string();
        if let Some(divergence) = &self.divergence {
            story += &format!("The same plan ran differently a second time, so this may not replay.\n{divergence}\n");
        }
        Ok(Finding {
            scenario: self.scenario.clone(),
            seed: self.seed,
            property: property.clone(),
            source: run.failure(property).map_or(Source::Abort, |failure| failure.source),
            summary: shrunk.failure(property).map(|it| it.violation.summary.clone()).unwrap_or_default(),
            size: Size::of(run),
            shrunk: Size::of(shrunk),
            story,
            diverged: self.divergence.is_some(),
            dir,
        })
    }
}

impl fmt::Display for Sighting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scenario, property, run, .. } = self;
        let summary = run.failure(property).and_then(|failure| failure.violation.summary.lines().next());
        writeln!(f, "Found in {}, seed {}: {}", plain(scenario), self.seed, broken(property))?;
        writeln!(f, "  {}", plain(summary.unwrap_or_default()))?;
        match &self.dir {
            Ok(dir) => writeln!(f, "  saved in {}, with {}", plain(&dir.to_string_lossy()), Size::of(run)),
            Err(cause) => writeln!(f, "  {}", plain(cause)),
        }
    }
}

impl Finding {
    /// The folder of the shrunk run, to replay.
    pub fn shrunk_dir(&self) -> Option<PathBuf> {
        self.dir.as_ref().ok().map(|dir| dir.join("shrunk"))
    }

    /// Orders findings so that the one to tell comes first: what clients saw, then what ended a run, then the rest.
    pub fn rank(&self) -> u8 {
        match self.source {
            Source::History => 0,
            Source::Abort => 1,
            Source::Invariant => 2,
            Source::Stall => 3,
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} failed on seed {}, with {}", plain(&self.scenario), self.seed, self.size)?;
        if self.shrunk != self.size {
            write!(f, ". Shrunk to {}", self.shrunk)?;
        }
        writeln!(f, ":\n\n{}", self.story)?;
        match &self.dir {
            Ok(dir) => writeln!(f, "Report: {}", plain(&dir.join("shrunk").join("report.html").to_string_lossy())),
            Err(cause) => writeln!(f, "Not saved: {}", plain(cause)),
        }
    }
}
