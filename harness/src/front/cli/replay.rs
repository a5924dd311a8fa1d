//! `replay`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use faultline_nemesis::{Endpoint, Invalid, Shape, time};
use serde::Serialize;

use super::{Catalogue, Error, Patience, print_json, terminal};
use crate::campaign::determinism::{Divergence, Replay};
use crate::campaign::{FailedRun, Saved, Shard, Summary, Tally, Watchdog};
use crate::data::plan::PlanError;
use crate::data::run::{Digest, Judgement, Run};
use crate::data::text::{mishap, plain};
use crate::sim::HANG;
use crate::system::System;
use crate::telling::story::{Detail, Story};

/// How many events are told when no flag asks for more.
const STORY_LINES: usize = 60;
/// How many more runs must agree before a change is blamed on the code. Two may agree by luck.
const REPEATS: usize = 3;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  faultline replay DIR/shrunk                          the failure, told in a few lines
  faultline replay DIR --trace                         every message of the original run
  faultline replay DIR --trace --node n0,c1 --from 1s  those that n0 or c1 sent or got, from 1s on")]
pub(super) struct Args {
    /// A folder holding run.json
    run_dir: PathBuf,
    /// Print every operation, fault and note, rather than those nearest the failure
    #[arg(long)]
    full: bool,
    /// Print every message, timer, probe and fact as well
    #[arg(long)]
    trace: bool,
    /// Print only what involves these servers or clients, and the faults
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    node: Vec<String>,
    /// Print only what happened from this simulated time on
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    from: Option<Duration>,
    /// Print only what happened up to this simulated time
    #[arg(long, visible_alias = "to", value_name = "TIME", value_parser = time::parse)]
    until: Option<Duration>,
    #[command(flatten)]
    patience: Patience,
    /// Print one JSON object
    #[arg(long, conflicts_with_all = ["full", "trace", "node", "from", "until"])]
    json: bool,
}

#[derive(Serialize)]
struct Replayed<'a> {
    #[serde(flatten)]
    summary: &'a Summary,
    saved_digest: Digest,
}

pub(super) fn replay(catalogue: &Catalogue, args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let file: PathBuf = if args.run_dir.is_file() { args.run_dir.clone() } else { args.run_dir.join(Saved::FILE) };
    let blame = |cause: &dyn std::fmt::Display| -> Error { Error::input(format!("{}: {cause}", file.display())) };
    let saved: Saved = Saved::read(&file).map_err(Error::input)?;
    let system: &System = catalogue.system(&saved.plan.system).map_err(|cause| blame(&cause))?;
    let replayed = run_again(system, &saved, &args.patience.watchdog()).map_err(|cause| blame(&cause))?;
    let Some((run, divergence)) = replayed else { return Ok(Judgement::Unknown) };

    let change: Option<String> = change(system, &saved, &run, divergence.as_ref());
    let summary: Summary = summarise(system, &saved, &run, divergence, file.parent()).map_err(|cause| blame(&cause))?;
    if args.json {
        change.iter().for_each(|change| terminal::tell("warning", change));
        print_json(out, &Replayed { summary: &summary, saved_digest: saved.digest })?;
        return Ok(summary.verdict);
    }
    let story: Story<'_> = args.narrow(run.story().about(saved.property.as_deref().unwrap_or_default()), &run.shape)?;
    let mut out = BufWriter::new(out);
    write!(out, "{story}\n{:#}", summary.scenarios[0])?;
    change.iter().try_for_each(|change| writeln!(out, "\n{change}"))?;
    out.flush()?;
    Ok(summary.verdict)
}

/// The saved plan's run. If that is not the saved run it is made again, to see whether it ever gives the same twice.
fn run_again(
    system: &System,
    saved: &Saved,
    watchdog: &Watchdog,
) -> Result<Option<(Run, Option<Divergence>)>, PlanError> {
    let Some(run) = watchdog.trace(system, &saved.plan)? else { return Ok(None) };
    if run.digest != saved.digest && run.failure(HANG).is_none() {
        let first = Replay::of(&run);
        first.outlast_dates(system);
        for _ in 0..REPEATS {
            if let Some((divergence, other)) = first.repeat(system, watchdog)? {
                return Ok(Some((if other.verdict() > run.verdict() { other } else { run }, Some(divergence))));
            }
        }
    }
    Ok(Some((run, None)))
}

fn summarise(
    system: &System,
    saved: &Saved,
    run: &Run,
    divergence: Option<Divergence>,
    dir: Option<&Path>,
) -> Result<Summary, PlanError> {
    let mut broken: Vec<String> = run.failures.iter().map(|failure| failure.violation.property.clone()).collect();
    broken.sort_by_key(|property| Some(property) != saved.property.as_ref());
    let failure: Option<FailedRun> = broken.split_first().map(|(property, also)| FailedRun {
        dir: dir.map(Path::to_owned),
        shrunk: saved.shrunk,
        ..FailedRun::new(&saved.scenario, run.plan.seed, property.clone(), also.to_vec())
    });
    let mut tally: Tally = Tally::of_run(system, &saved.scenario, run, broken.first().map(String::as_str))?;
    tally.diverged = divergence;
    tally.conclude(Shard::WHOLE);
    Ok(Summary::new(vec![tally], failure.into_iter().collect(), Shard::WHOLE))
}

/// How the replay differs from the saved run, if it does.
fn change(system: &System, saved: &Saved, run: &Run, divergence: Option<&Divergence>) -> Option<String> {
    let why = match (divergence, saved.sealed, system.is_wholly_sealed()) {
        _ if run.digest == saved.digest => return None,
        (Some(_), ..) => "The same plan runs differently each time",
        _ if saved.diverged => "The run did not replay when it was saved",
        (_, true, false) => "The run was sealed when it was saved, and now needs the feature `sealed`",
        (_, false, true) => "The run is sealed now, and was not wholly sealed when it was saved",
        _ => "The code or the plan has changed",
    };
    let is_promise = saved.property.as_deref().is_some_and(|property| mishap(property).is_none());
    let outcome = saved.property.as_deref().map(|property| match (run.failure(property), plain(property)) {
        (Some(_), property) if is_promise => format!(" {property} is still broken."),
        (Some(_), property) => format!(" The {property} is still there."),
        (None, property) if divergence.is_some() || saved.diverged || saved.sealed != system.is_wholly_sealed() => {
            format!(" It did not fail on {property} this time, which does not show that the bug is gone.")
        }
        (None, property) if is_promise => format!(" {property} is no longer broken."),
        (None, property) => format!(" The {property} is gone."),
    });
    let (now, then, outcome) = (run.digest, saved.digest, outcome.unwrap_or_default());
    let detail = divergence.map(|divergence| format!("\n{divergence}")).unwrap_or_default();
    Some(format!(
        "The digest differs: it is {now}, and was saved as {then}. {why}, so this is not the same run.{outcome}{detail}"
    ))
}

impl Args {
    fn narrow<'a>(&self, story: Story<'a>, shape: &Shape) -> Result<Story<'a>, Error> {
        let find = |name: &String| -> Result<Endpoint, Error> {
            let unknown = || Invalid::unknown("node", name, shape.endpoints().map(|each| shape.name(each)));
            shape.find(name).ok_or_else(|| Error::input(format!("--node: {}", unknown())))
        };
        let parties: Vec<Endpoint> = self.node.iter().map(find).collect::<Result<_, _>>()?;
        let (from, until): (Duration, Duration) = (self.from.unwrap_or_default(), self.until.unwrap_or(Duration::MAX));
        if from > until {
            return Err(Error::input("--from is later than --until"));
        }
        let is_chosen: bool = self.full || self.trace || !parties.is_empty() || self.from.or(self.until).is_some();
        Ok(story
            .detail(if self.trace { Detail::Everything } else { Detail::Notes })
            .involving(parties)
            .during(from..=until)
            .at_most(if is_chosen { usize::MAX } else { STORY_LINES }))
    }
}
