//! `merge`.

use std::io::Write;
use std::path::PathBuf;

use super::{Error, experiment, terminal};
use crate::campaign::{self, Comparison, Summary};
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
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    experiment: experiment::Args,
}

pub(super) fn merge(args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let summary: Summary = campaign::merge(&args.summaries).map_err(Error::input)?;
    let comparison: Option<Comparison> = Comparison::new(&summary.scenarios, &args.experiment.share);
    args.experiment.check(comparison.is_some())?;
    args.experiment.write_csv(comparison.as_ref())?;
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
    let mut told: Vec<(&str, &str)> = Vec::new();
    for failure in &summary.failures {
        let kind: (&str, &str) = (&failure.scenario, &failure.property);
        if let Some(dir) = failure.dir.as_ref().filter(|_| failure.shrunk.is_some() && !told.contains(&kind)) {
            writeln!(out, "\n{}", plain(&format!("{} broke {} on seed {}.", kind.0, kind.1, failure.seed)))?;
            writeln!(out, "Replay: {}", terminal::replay_command(&dir.join("shrunk")))?;
            told.push(kind);
        }
    }
    Ok(summary.verdict)
}
