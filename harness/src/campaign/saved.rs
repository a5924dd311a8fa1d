//! Runs on disk. A run's folder appears whole or not at all, and never in place of another.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use faultline_nemesis::{Invalid, Lasts};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_64;

use super::Size;
use crate::data::plan::Plan;
use crate::data::run::{Digest, Run};
use crate::data::text::plain;
use crate::system::scenario::{Scenario, Span, read_text};

/// The version of `run.json`'s layout.
const FORMAT: u64 = 1;
/// How much of a scenario's name goes into a folder's.
const NAME_CHARS_MAX: usize = 60;
const HISTORY: &str = "history.jsonl";
const REPORT: &str = "report.html";
const SHRUNK: &str = "shrunk";

/// What `run.json` holds.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Saved {
    pub format: u64,
    pub scenario: String,
    /// The broken property that the run was saved for.
    pub property: Option<String>,
    pub digest: Digest,
    /// The size of the run in `shrunk/`, if there is one.
    pub shrunk: Option<Size>,
    /// Whether it was seen to run differently a second time.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub diverged: bool,
    /// Whether it was wholly sealed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sealed: bool,
    pub plan: Plan,
}

impl Saved {
    pub const FILE: &str = "run.json";

    /// The file itself, or the one in a run's folder.
    pub fn file_in(path: &Path) -> PathBuf {
        if path.is_file() { path.to_owned() } else { path.join(Self::FILE) }
    }

    pub fn read(file: &Path) -> Result<Self, Invalid> {
        read_json(file, "saved run", FORMAT)
    }

    fn text(&self) -> io::Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }
}

/// Reads a file that holds a `what`, whose `format` is looked at before anything else.
pub(super) fn read_json<T: DeserializeOwned>(file: &Path, what: &str, newest: u64) -> Result<T, Invalid> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u64,
    }
    let (text, name): (String, _) = (read_text(file)?, file.display());
    let damaged =
        |cause: serde_json::Error| Invalid::new(format!("{name}: it is damaged, or is not a {what}: {cause}"));
    let Versioned { format } = serde_json::from_str(&text).map_err(damaged)?;
    let advice: &str = if format > newest { "it needs a newer version" } else { "there is no such format" };
    let refusal: String = format!("{name}: it is in format {format}, and this version reads format {newest}; {advice}");
    Invalid::unless((1..=newest).contains(&format), refusal)?;
    serde_json::from_str(&text).map_err(damaged)
}

/// A run to save.
#[derive(Clone, Copy)]
pub(super) struct RunToSave<'a> {
    pub scenario: &'a str,
    /// The seed that its sweep ran it for. A mutant's plan has its parent's.
    pub seed: u64,
    pub property: Option<&'a str>,
    pub run: &'a Run,
    pub shrunk: Option<&'a Run>,
    pub diverged: bool,
    pub sealed: bool,
}

impl RunToSave<'_> {
    /// Saves it in a folder of its own under `out`, and gives that folder. A folder that holds the same run already
    /// serves, and gains the shrunk form if it has none.
    pub fn save(&self, out: &Path) -> io::Result<PathBuf> {
        let staging: TempDir = stage(out)?;
        let draft: PathBuf = staging.path().join("run");
        self.write(&draft, self.run, self.shrunk.map(Size::of))?;
        if let Some(shrunk) = self.shrunk {
            self.write(&draft.join(SHRUNK), shrunk, None)?;
            // An operation of the user's own may hold what TOML cannot. The run still replays.
            if let Ok(text) = self.regression_test(shrunk) {
                fs::write(draft.join(SHRUNK).join("scenario.toml"), text)?;
            }
        }

        let portable = |c: char| -> char { if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' } };
        let name: String = self.scenario.chars().map(portable).take(NAME_CHARS_MAX).collect();
        let hash = xxh3_64(self.record(self.run, None).text()?.as_bytes()) as u32;
        let stem: String = format!("{}-seed-{}-{hash:08x}", name.trim_matches('-'), self.seed);
        let mut dir: PathBuf = out.join(&stem);
        for copy in 2.. {
            // A folder is never renamed over one that holds anything, so two processes cannot clash.
            match fs::rename(&draft, &dir) {
                Err(cause) if fs::symlink_metadata(&dir).is_err() => return Err(cause),
                Err(_) if !self.join(&draft, &dir)? => dir = out.join(format!("{stem}-{copy}")),
                _ => break,
            }
        }
        Ok(dir)
    }

    /// Adds to `dir` what it lacks of `draft`, unless it holds something else. Says whether it now has all of it.
    fn join(&self, draft: &Path, dir: &Path) -> io::Result<bool> {
        let is_same = |part: &Path| fs::read(dir.join(part)).ok() == fs::read(draft.join(part)).ok();
        let has_run = Saved::read(&dir.join(Saved::FILE)).is_ok_and(|it| it == self.record(self.run, it.shrunk));
        if !has_run || ![HISTORY, REPORT].map(Path::new).into_iter().all(is_same) {
            return Ok(false);
        }
        if self.shrunk.is_none() {
            return Ok(true);
        }
        if fs::rename(draft.join(SHRUNK), dir.join(SHRUNK)).is_ok() {
            return fs::rename(draft.join(Saved::FILE), dir.join(Saved::FILE)).map(|()| true);
        }
        Ok(fs::read_dir(draft.join(SHRUNK))?.flatten().all(|file| is_same(&Path::new(SHRUNK).join(file.file_name()))))
    }

    /// Writes the `run.json` of a smaller form of it, which is all that a replay needs.
    pub fn save_record(&self, smaller: &Run, file: &Path) -> io::Result<()> {
        write_atomically(file, &self.record(smaller, None).text()?)
    }

    fn record(&self, run: &Run, shrunk: Option<Size>) -> Saved {
        let Self { diverged, sealed, .. } = *self;
        let (scenario, property) = (self.scenario.to_owned(), self.property.map(str::to_owned));
        Saved {
            format: FORMAT,
            scenario,
            property,
            digest: run.digest,
            shrunk,
            diverged,
            sealed,
            plan: run.plan.clone(),
        }
    }

    /// Writes one run's files.
    fn write(&self, dir: &Path, run: &Run, shrunk: Option<Size>) -> io::Result<()> {
        fs::create_dir(dir)?;
        fs::write(dir.join(Saved::FILE), self.record(run, shrunk).text()?)?;
        let mut writer: BufWriter<File> = BufWriter::new(File::create(dir.join(HISTORY))?);
        run.history.write_jsonl(&mut writer)?;
        writer.flush()?;
        fs::write(dir.join(REPORT), crate::telling::report::run_page(run, self.property))
    }

    fn regression_test(&self, shrunk: &Run) -> Result<String, Invalid> {
        let (property, seed): (String, u64) = (plain(self.property.unwrap_or_default()), self.seed);
        let mut scenario: Scenario = Scenario::from(&shrunk.plan);
        scenario.description = format!("Breaks {property}; shrunk from seed {seed} of {}", self.scenario);
        // A range of seeds cannot hold the greatest.
        let flag: String =
            if scenario.seeds.is_none() { format!(" --seed {}", shrunk.plan.seed) } else { String::new() };
        // Shrinking ends a run as it fails. Once it no longer does, it must heal and let the clients finish.
        if shrunk.plan.calm.is_zero() {
            scenario.calm = Some(Span(self.run.plan.calm)).filter(|calm| !calm.0.is_zero());
            scenario.skip_calm_if_broken = true;
            let lasting = scenario.steps.iter_mut().filter(|step| step.lasts == Lasts::Forever);
            lasting.for_each(|step| step.lasts = Lasts::UntilCalm);
        }
        Ok(format!(
            "# A regression test: commit this file, and give it to `run{flag}`. It fails until the defect is fixed.\n\
             # To keep it as a record of the defect instead, add: expect = {}\n\
             # While the code is unchanged, its digest is {}.\n{}",
            toml::Value::from(property),
            shrunk.digest,
            scenario.to_toml()?
        ))
    }
}

/// A scratch folder in `dir`, from which a rename into `dir` is atomic.
fn stage(dir: &Path) -> io::Result<TempDir> {
    fs::create_dir_all(dir)?;
    tempfile::Builder::new().prefix(".saving-").tempdir_in(dir)
}

/// Makes a folder, and checks that it can be written to.
pub(crate) fn prepare_folder(dir: &Path) -> io::Result<()> {
    stage(dir).map(drop)
}

/// Replaces a file, so that a reader finds the old contents or the new and never a part.
pub(crate) fn write_atomically(file: &Path, contents: &str) -> io::Result<()> {
    // A device, a pipe or a link is written through, as renaming over it would destroy it.
    if fs::symlink_metadata(file).is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(file, contents);
    }
    let staging: TempDir = stage(file.parent().filter(|dir| *dir != Path::new("")).unwrap_or(Path::new(".")))?;
    let draft: PathBuf = staging.path().join("file");
    fs::write(&draft, contents)?;
    fs::rename(draft, file)
}
