//! A run on disk.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::plan::Plan;
use crate::run::{Digest, Run};

const FORMAT: u32 = 1;

/// What `run.json` holds.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Saved {
    pub format: u32,
    pub scenario: String,
    pub digest: Digest,
    pub plan: Plan,
}

/// Writes a run's folder.
pub(crate) fn save(run: &Run, scenario: &str, dir: &Path) -> io::Result<()> {
    fs::create_dir_all(dir)?;
    let saved = Saved { format: FORMAT, scenario: scenario.to_owned(), digest: run.digest, plan: run.plan.clone() };
    fs::write(dir.join("run.json"), serde_json::to_string_pretty(&saved)?)?;
    run.history.write_jsonl(BufWriter::new(File::create(dir.join("history.jsonl"))?))
}
