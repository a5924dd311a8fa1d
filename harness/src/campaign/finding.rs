//! The first failure of a property: shrunk, saved and put into words.

use std::fmt;
use std::path::{Path, PathBuf};

use super::saved::RunToSave;
use super::watchdog::Waited;
use super::{Size, Watchdog};
use crate::campaign::determinism::{Divergence, usual_causes};
use crate::data::plan::PlanError;
use crate::data::run::{Run, Source};
use crate::data::text::plain;
use crate::sim::{HANG, Progress};
use crate::system::System;

/// How many events of a failure the terminal shows.
const STORY_LINES: usize = 30;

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
    /// Where it was saved, or why it could not be.
    pub dir: Result<PathBuf, String>,
}

impl Finding {
    /// Shrinks a run that broke `property`, and saves it under `out`. Where the failure does not recur, or shrinking
    /// hangs or is interrupted, the run stands in for its shrunk form.
    pub(super) fn new(
        system: &System,
        scenario: &str,
        run: Run,
        property: &str,
        watchdog: &Watchdog,
        out: &Path,
    ) -> Result<Self, PlanError> {
        let is_left_alone: bool = run.failure(HANG).is_some() || watchdog.is_interrupted();
        let traced: Option<Run> =
            if is_left_alone || run.trace.is_some() { None } else { watchdog.trace(system, &run.plan)? };
        let is_repeatable: bool = traced.as_ref().is_none_or(|traced| traced.digest == run.digest);
        let is_gone: bool = traced.as_ref().is_some_and(|traced| traced.failure(property).is_none());
        let run: Run = traced.filter(|_| is_repeatable).unwrap_or(run);
        let smaller: Option<Run> =
            if is_left_alone || is_gone { None } else { shrink(system, &run, property, watchdog)? };
        let shrunk: &Run = smaller.as_ref().unwrap_or(&run);

        let mut story: String = shrunk.story().about(property).at_most(STORY_LINES).to_string();
        if !is_repeatable {
            story += "The same plan ran differently a second time, so this may not replay.\n";
            let twice: Option<(Run, Run)> = watchdog.trace(system, &run.plan)?.zip(watchdog.trace(system, &run.plan)?);
            let divergence: Option<Divergence> = twice.and_then(|(one, other)| Divergence::between(&one, &other));
            story += &format!("{}\n", divergence.map_or_else(usual_causes, |divergence| divergence.to_string()));
        }
        let to_save = RunToSave { scenario, property: Some(property), run: &run, shrunk: Some(shrunk) };
        Ok(Self {
            scenario: scenario.to_owned(),
            seed: run.plan.seed,
            property: property.to_owned(),
            source: run.failure(property).map_or(Source::Abort, |failure| failure.source),
            summary: shrunk.failure(property).map(|it| it.violation.summary.clone()).unwrap_or_default(),
            size: Size::of(&run),
            shrunk: Size::of(shrunk),
            story,
            dir: to_save.save(out).map_err(|cause| format!("cannot save to {}: {cause}", out.display())),
        })
    }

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

fn shrink(system: &System, run: &Run, property: &str, watchdog: &Watchdog) -> Result<Option<Run>, PlanError> {
    let (system, run, property): (System, Run, String) = (system.clone(), run.clone(), property.to_owned());
    Ok(match watchdog.attend(Progress::default(), move || system.shrink(&run, &property))? {
        Waited::Done(shrunk) => Some(shrunk),
        Waited::Hung(_) | Waited::Left => None,
    })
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
