//! `replay`.

use std::io::Write;
use std::path::PathBuf;

use super::{Catalogue, Error};
use crate::campaign::Saved;
use crate::run::{Judgement, Run};
use crate::story::Detail;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A folder holding run.json
    run_dir: PathBuf,
    /// Print every message, timer, probe and fact
    #[arg(long)]
    trace: bool,
}

pub(super) fn replay(catalogue: &Catalogue, args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let path: PathBuf = args.run_dir.join("run.json");
    let blame = |cause: &dyn std::fmt::Display| -> Error { Error::input(format!("{}: {cause}", path.display())) };
    let text: String = std::fs::read_to_string(&path).map_err(|cause| blame(&cause))?;
    let saved: Saved = serde_json::from_str(&text).map_err(|cause| blame(&cause))?;
    let system = catalogue.system(&saved.plan.system).map_err(|cause| blame(&cause))?;
    let run: Run = system.trace(&saved.plan).map_err(|cause| blame(&cause))?;
    write!(out, "{}", run.story().detail(if args.trace { Detail::Everything } else { Detail::Notes }))?;
    Ok(run.verdict())
}
