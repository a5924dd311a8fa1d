//! Holds runs to a spec: records their steps, has TLC check them in batches, and tells of the first that it rejects.

mod batches;
mod conformity;
mod java;
mod output;
mod tlc;

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::{fs, io};

use batches::{Batches, Recorded};
pub(crate) use conformity::{Conformity, Folders};
use conformity::{Rejected, Told};
use faultline_nemesis::Invalid;
pub use tlc::{Outcome, Tlc};

use super::examine::HANGS_MAX;
use super::saved::RunToSave;
use super::size::Sizes;
use super::sweep::{End, Sweep};
use super::{Saved, Selection, Shard, Watchdog};
use crate::data::plan::PlanError;
use crate::data::run::Run;
use crate::sim::Recording;
use crate::system::System;
use crate::system::scenario::Scenario;
use crate::system::spec::Spec;
use crate::telling::story::Rejection;
use crate::telling::tla::Model;

/// How to hold a system to a spec.
pub(crate) struct Conform<'a> {
    pub system: &'a System,
    pub spec: &'a Spec,
    pub tlc: &'a Tlc,
    pub jobs: NonZeroUsize,
    pub fail_fast: bool,
    /// Where the first run that is rejected is saved.
    pub out: &'a Path,
    pub watchdog: &'a Watchdog,
}

fn invalid(error: PlanError) -> Invalid {
    Invalid::new(error.to_string())
}

impl Conform<'_> {
    /// Checks seeds of a scenario that has passed [`Scenario::check`]. `progress` hears of the totals as they grow.
    pub fn seeds(
        &self,
        scenario: &Scenario,
        seeds: Selection,
        progress: &mut dyn FnMut(&Conformity),
    ) -> Result<Conformity, Invalid> {
        let Self { system, jobs, watchdog, .. } = *self;
        let (mut batches, mut hangs, mut error) = (Batches::new(self, &scenario.name, progress), 0, Ok(()));
        let each = |recorded: Recorded| {
            hangs += usize::from(recorded.has_hung() && !system.is_sealed());
            let wants_more = batches.add(recorded).map_err(|cause| error = Err(cause)) == Ok(true);
            if wants_more && hangs < HANGS_MAX { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let (traced, steps) = (usize::MAX, true);
        let sweep =
            Sweep { system, scenario, jobs, guided: false, watchdog, deadline: None, traced, replayed: 0, steps };
        let end = sweep.run(seeds.seeds(Shard::WHOLE), &mut Sizes::default(), Recorded::new, each).map_err(invalid)?;
        error?;
        self.conclude(batches.finish(end == End::Seeds)?)
    }

    /// Checks a saved run.
    pub fn saved(&self, saved: &Saved) -> Result<Conformity, Invalid> {
        let (mut quiet, mut is_changed) = (|_: &Conformity| {}, false);
        let mut batches = Batches::new(self, &saved.scenario, &mut quiet);
        let run = self.watchdog.execute(self.system, &saved.plan, Recording::STEPS, None).map_err(invalid)?;
        let is_whole = run.is_some();
        if let Some(run) = run {
            is_changed = run.digest != saved.digest;
            batches.add(Recorded::new(saved.plan.seed, run))?;
        }
        self.conclude(Conformity { is_changed, ..batches.finish(is_whole)? })
    }

    /// Has TLC show the state in which the first rejection came, and saves its run.
    fn conclude(&self, mut conformity: Conformity) -> Result<Conformity, Invalid> {
        conformity.rejected.sort_by_key(Rejected::rank);
        let Some((rejected, (run, trace))) = conformity.rejected.first().zip(conformity.first.take()) else {
            return Ok(conformity);
        };
        let model = Model { spec: self.spec, traces: &[&trace], shown: Some(rejected.step - 1) };
        let state = self.tlc.state(&model, &|| self.watchdog.is_interrupted());
        let story = Rejection { run: &run, trace: &trace, position: rejected.step - 1, state: &state }.to_string();
        let saved = self.save(&conformity.scenario, rejected.seed, &run, &model.files()?);
        conformity.told = Some(Told { story, state, saved });
        Ok(conformity)
    }

    fn save(&self, scenario: &str, seed: u64, run: &Run, model: &[(String, String)]) -> Result<Folders, String> {
        // Its messages were let go while it waited for TLC, and the report shows them.
        let again = self.watchdog.trace(self.system, &run.plan).ok().flatten().filter(|it| it.digest == run.digest);
        let to_save = RunToSave {
            scenario,
            seed,
            property: None,
            run: again.as_ref().unwrap_or(run),
            shrunk: None,
            diverged: again.is_none() && !self.watchdog.is_interrupted(),
            sealed: self.system.is_wholly_sealed(),
        };
        let saved = to_save.save(self.out).and_then(|run| Ok(Folders { model: save_model(&run, model)?, run }));
        saved.map_err(|cause| format!("cannot save to {}: {cause}", self.out.display()))
    }
}

/// Writes a model into a run's folder, and never over another, which the user may have been editing.
fn save_model(run: &Path, files: &[(String, String)]) -> io::Result<PathBuf> {
    let mut folder = run.join("tla");
    for copy in 2.. {
        if !folder.exists() {
            java::write_files(&folder, files)?;
            break;
        }
        if files.iter().all(|(name, text)| fs::read(folder.join(name)).is_ok_and(|saved| saved == text.as_bytes())) {
            break;
        }
        folder = run.join(format!("tla-{copy}"));
    }
    Ok(folder)
}
