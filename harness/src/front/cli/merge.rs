//! `merge`.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Error, experiment, terminal};
use crate::campaign::{self, Comparison, Summary, Tally, TestCase};
use crate::data::run::Judgement;
use crate::data::text::plain;

#[derive(clap::Args)]
#[command(after_help = "Example:
  faultline run --shard 1/2 --json > shard-1.json
  faultline run --shard 2/2 --json > shard-2.json
  faultline merge shard-1.json shard-2.json")]
pub(super) struct Args {
    /// Files that hold the output of `run --shard I/N --json`, one for each shard
    #[arg(required = true, value_name = "SUMMARY")]
    summaries: Vec<PathBuf>,
    /// Write the whole sweep as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    experiment: experiment::Args,
}

pub(super) fn merge(args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let summary: Summary = campaign::merge(&args.summaries).map_err(|cause| {
        args.junit.iter().for_each(|file| remove_stale_junit(file));
        Error::input(cause)
    })?;
    let comparison: Option<Comparison> = Comparison::new(&summary.scenarios, &args.experiment.share);
    args.experiment.check(comparison.is_some())?;
    args.experiment.write_csv(comparison.as_ref())?;
    if let Some(file) = &args.junit {
        let case = |tally| TestCase { tally, time: None, text: format!("{tally:#}{}", replays(&summary, tally)) };
        experiment::prepare_file(file)
            .and_then(|()| experiment::write_junit(file, summary.scenarios.iter().map(case)))?;
    }
    if args.json {
        experiment::print_summary(out, &summary, comparison.as_ref())?;
        return Ok(summary.verdict);
    }

    match summary.scenarios.as_slice() {
        [only] => write!(out, "{only:#}")?,
        several => {
            several.iter().filter(|tally| !tally.is_skipped()).try_for_each(|tally| write!(out, "{tally}"))?;
            write!(out, "\n{summary}")?;
        }
    }
    comparison.iter().try_for_each(|comparison| write!(out, "\n{comparison}"))?;
    summary.scenarios.iter().try_for_each(|tally| write!(out, "{}", replays(&summary, tally)))?;
    Ok(summary.verdict)
}

/// Leaves CI no earlier pass to read. A file that is not such a report was named by mistake, and stays.
fn remove_stale_junit(file: &Path) {
    let is_report = |text: String| text.starts_with("<?xml") && text.contains("<testsuites name=\"faultline\"");
    if file.symlink_metadata().is_ok_and(|metadata| metadata.is_file()) && fs::read_to_string(file).is_ok_and(is_report)
    {
        drop(fs::remove_file(file));
    }
}

/// How to replay a shrunk run for each property that a scenario broke.
fn replays(summary: &Summary, tally: &Tally) -> String {
    let (mut text, mut told) = (String::new(), Vec::new());
    for failure in summary.failures.iter().filter(|failure| failure.scenario == tally.name) {
        if let Some(dir) =
            failure.dir.as_ref().filter(|_| failure.shrunk.is_some() && !told.contains(&&failure.property))
        {
            let what = plain(&format!("{} broke {} on seed {}.", tally.name, failure.property, failure.seed));
            text += &format!("\n{what}\nReplay: {}\n", terminal::replay_command(&dir.join("shrunk")));
            told.push(&failure.property);
        }
    }
    text
}
