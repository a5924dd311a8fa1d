//! `replay`.

use std::fmt::Display;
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
use crate::sim::{HANG, Recording};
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
  faultline replay DIR --trace --node n0,c1 --from 1s  those that n0 or c1 sent or got, from 1s on
  faultline replay DIR --trace --json                  every send and whole message, as data")]
pub(super) struct Args {
    /// A folder holding run.json
    run_dir: PathBuf,
    /// Print every operation, fault and note, rather than those nearest the failure
    #[arg(long)]
    full: bool,
    /// Print every message, timer, probe, fact and step of the spec as well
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
    /// Print one JSON object, which with --trace holds the trace
    #[arg(long, conflicts_with = "full")]
    json: bool,
}

#[derive(Serialize)]
struct Replayed<'a> {
    #[serde(flatten)]
    summary: &'a Summary,
    saved_digest: Digest,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace: Option<Vec<serde_json::Value>>,
}

pub(super) fn replay(catalogue: &Catalogue, args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    if args.json && !args.trace && args.is_narrowed() {
        return Err(Error::input("--node, --from and --until cannot be used with --json, unless --trace is too"));
    }
    let file = Saved::file_in(&args.run_dir);
    let blame = |cause: &dyn Display| blame(&file, cause);
    let (saved, system) = open(catalogue, &file)?;
    let recording = Recording { steps: args.trace, sends: args.trace && args.json, ..Recording::traced(true) };
    let replayed = run_again(system, &saved, recording, &args.patience.watchdog()).map_err(|cause| blame(&cause))?;
    let Some((run, divergence)) = replayed else { return Ok(Judgement::Unknown) };

    let change: Option<String> = change(system, &saved, &run, divergence.as_ref());
    let summary: Summary = summarise(system, &saved, &run, divergence, file.parent()).map_err(|cause| blame(&cause))?;
    let story: Story<'_> = args.narrow(run.story().about(saved.property.as_deref().unwrap_or_default()), &run.shape)?;
    if args.json {
        change.iter().for_each(|change| terminal::tell("warning", change));
        let trace = args.trace.then(|| story.entries_as_json());
        print_json(out, &Replayed { summary: &summary, saved_digest: saved.digest, trace })?;
        return Ok(summary.verdict);
    }
    let mut out = BufWriter::new(out);
    write!(out, "{story}\n{:#}", summary.scenarios[0])?;
    change.iter().try_for_each(|change| writeln!(out, "\n{change}"))?;
    out.flush()?;
    Ok(summary.verdict)
}

fn blame(file: &Path, cause: &dyn Display) -> Error {
    Error::input(format!("{}: {cause}", file.display()))
}

/// A saved run, and its system.
pub(super) fn open<'a>(catalogue: &'a Catalogue, file: &Path) -> Result<(Saved, &'a System), Error> {
    let saved = Saved::read(file).map_err(Error::input)?;
    let system = catalogue.system(&saved.plan.system).map_err(|cause| blame(file, &cause))?;
    Ok((saved, system))
}

/// The saved plan's run. If that is not the saved run it is made again, to see whether it ever gives the same twice.
fn run_again(
    system: &System,
    saved: &Saved,
    recording: Recording,
    watchdog: &Watchdog,
) -> Result<Option<(Run, Option<Divergence>)>, PlanError> {
    let Some(run) = watchdog.execute(system, &saved.plan, recording, None)? else { return Ok(None) };
    if run.digest != saved.digest && run.failure(HANG).is_none() {
        let first = Replay::recorded(&run, recording);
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
    fn is_narrowed(&self) -> bool {
        !self.node.is_empty() || self.from.or(self.until).is_some()
    }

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
        let is_chosen: bool = self.full || self.trace || self.is_narrowed();
        Ok(story
            .detail(if self.trace { Detail::Everything } else { Detail::Notes })
            .involving(parties)
            .during(from..=until)
            .at_most(if is_chosen { usize::MAX } else { STORY_LINES }))
    }
}
