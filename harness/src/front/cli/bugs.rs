//! `bugs`: hunts each planted bug, to show what the harness can catch.

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use faultline_nemesis::time;
use serde::Serialize;

use super::{Catalogue, Error, print_json};
use crate::campaign::{Campaign, Effort, Size, job_count, shrink, sweep, wall_clock};
use crate::data::Bug;
use crate::data::run::{Judgement, Run};
use crate::system::System;
use crate::system::scenario::{Scenario, Seeds};

/// The budget for each bug when none is given.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
#[command(after_help = "Examples:
  faultline bugs                      hunt every planted bug, for up to 30s each
  faultline bugs blue --seeds 0..500  give each of Blue's bugs 500 seeds, however long they take
  faultline bugs --no-monitors        count only what clients can see")]
pub(super) struct Args {
    /// Whose bugs to hunt; none means every system's
    systems: Vec<String>,
    /// Give each bug seeds A up to B, without B
    #[arg(long, value_name = "A..B")]
    seeds: Option<Seeds>,
    /// Give each bug this much wall-clock time [default: 30s, unless seeds are given]
    #[arg(long = "for", value_name = "TIME", value_parser = time::parse)]
    patience: Option<Duration>,
    /// Search as `run --guided` does
    #[arg(long)]
    guided: bool,
    /// Threads to use [default: one per core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Judge clients' operations only: no invariant, and no event that a server recorded
    #[arg(long)]
    no_monitors: bool,
    /// Stop at each bug's first failure, rather than going on until clients see it too
    #[arg(long)]
    fail_fast: bool,
    /// Also shrink each bug's first failure, and give its size
    #[arg(long)]
    shrink: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// What came of hunting one bug.
#[derive(Default, Serialize)]
struct Hunt {
    system: String,
    name: &'static str,
    found: bool,
    /// Up to the first failure, or in all if there was none.
    runs: u64,
    seconds: f64,
    seed: Option<u64>,
    property: Option<String>,
    seen_by_clients: bool,
    /// Up to the first failure that the history alone showed.
    clients_runs: Option<u64>,
    clients_seconds: Option<f64>,
    scripted: bool,
    shrunk: Option<Size>,
    shrink_seconds: Option<f64>,
}

pub(super) fn bugs(catalogue: &Catalogue, args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let named = args.systems.iter().map(|name| catalogue.system(name).map_err(Error::input));
    let systems: Vec<&System> =
        if args.systems.is_empty() { catalogue.systems.iter().collect() } else { named.collect::<Result<_, _>>()? };
    let width: usize =
        systems.iter().flat_map(|it| it.bugs.iter().map(|bug| it.name.len() + 1 + bug.name.len())).max().unwrap_or(3);
    if !args.json {
        writeln!(
            out,
            "{:width$}  {:8} {:>6} {:>8}  {:26} seen by clients",
            "bug", "found", "runs", "seconds", "property"
        )?;
    }
    let mut hunts: Vec<Hunt> = Vec::new();
    for (system, bug) in systems.into_iter().flat_map(|system| system.bugs.iter().map(move |bug| (system, *bug))) {
        let hunt: Hunt = hunt(catalogue, system, bug, args)?;
        if !args.json {
            writeln!(out, "{:width$}  {}", format!("{} {}", hunt.system, hunt.name), hunt.row())?;
        }
        hunts.push(hunt);
    }
    match args.json {
        true => print_json(out, &serde_json::json!({ "bugs": hunts }))?,
        false => writeln!(out, "\n{}", totals(&hunts))?,
    }
    Ok(if hunts.iter().all(|hunt| hunt.found) { Judgement::Valid } else { Judgement::Unknown })
}

/// Searches with the system's default scenario. Only if that fails does a built-in script of the bug get a turn.
fn hunt(catalogue: &Catalogue, system: &System, bug: Bug, args: &Args) -> Result<Hunt, Error> {
    let mut hunt = Hunt { system: system.name.clone(), name: bug.name, ..Hunt::default() };
    let planted = |scenario: Scenario| -> Scenario {
        Scenario { bug: Some(bug.name.to_owned()), monitors: Some(!args.no_monitors), ..scenario }
    };
    let (seeds, patience): (Range<u64>, Option<Duration>) = match &args.seeds {
        Some(seeds) => (seeds.0.clone(), args.patience),
        None => (0..u64::MAX, args.patience.or(Some(PATIENCE))),
    };
    let usual: Scenario = catalogue.scenario(&system.name).map_err(Error::input)?;
    let mut first: Option<Run> = hunt.search(system, &planted(usual), seeds.clone(), patience, args)?;

    let builtins = catalogue.scenario_names().into_iter().filter_map(|name| catalogue.scenario(name).ok());
    for script in
        builtins.filter(|it| it.system == system.name && it.is_scripted() && it.bug.as_deref() == Some(bug.name))
    {
        if first.is_none() {
            first = hunt.search(system, &planted(script), seeds.start..seeds.start + 1, None, args)?;
            hunt.scripted = first.is_some();
        }
    }
    if let Some((run, property)) = first.zip(hunt.property.as_ref()).filter(|_| args.shrink) {
        let started: Instant = wall_clock();
        let Campaign { shrink_time: time, watchdog, .. } = &Campaign::default();
        let effort = Effort { jobs: job_count(args.jobs), time: *time, watchdog };
        hunt.shrunk = Some(Size::of(&shrink(system, &run, property, Some(effort), &mut |_| {})));
        hunt.shrink_seconds = Some(started.elapsed().as_secs_f64());
    }
    Ok(hunt)
}

impl Hunt {
    /// Runs seeds until clients have seen the bug or the budget is spent, and gives the first run that failed.
    fn search(
        &mut self,
        system: &System,
        scenario: &Scenario,
        seeds: Range<u64>,
        patience: Option<Duration>,
        args: &Args,
    ) -> Result<Option<Run>, Error> {
        let (started, earlier, mut runs): (Instant, f64, u64) = (wall_clock(), self.seconds, self.runs);
        let mut first: Option<Run> = None;
        let each = |seed: u64, run: Run| -> ControlFlow<()> {
            runs += 1;
            let seconds: f64 = earlier + started.elapsed().as_secs_f64();
            if system.is_seen_by_clients(&run) {
                (self.seen_by_clients, self.clients_runs, self.clients_seconds) = (true, Some(runs), Some(seconds));
            }
            if !self.found {
                (self.runs, self.seconds) = (runs, seconds);
                if let Some(failure) = run.failures.first() {
                    (self.found, self.seed, self.property) =
                        (true, Some(seed), Some(failure.violation.property.clone()));
                    first = Some(run);
                }
            }
            let spent: bool = patience.is_some_and(|patience| started.elapsed() >= patience);
            if self.seen_by_clients || (self.found && args.fail_fast) || spent {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        sweep(system, scenario, seeds, job_count(args.jobs), args.guided, each)
            .map_err(|error| Error::input(format!("{}: {error}", scenario.name)))?;
        Ok(first)
    }

    fn row(&self) -> String {
        let found: &str = match (self.found, self.scripted) {
            (false, _) => "NO",
            (true, true) => "scripted",
            (true, false) => "yes",
        };
        let seen: String = match self.clients_runs.zip(self.clients_seconds) {
            Some((runs, seconds)) => format!("run {runs}, {seconds:.2}s"),
            None => "no".to_owned(),
        };
        let shrunk =
            self.shrunk.zip(self.shrink_seconds).map(|(size, seconds)| format!("shrunk to {size} in {seconds:.2}s"));
        let (Self { runs, seconds, .. }, property) = (self, self.property.as_deref().unwrap_or("-"));
        format!("{found:8} {runs:>6} {seconds:>8.2}  {property:26} {seen:20} {}", shrunk.unwrap_or_default())
            .trim_end()
            .to_owned()
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

fn totals(hunts: &[Hunt]) -> String {
    let count = |wanted: fn(&Hunt) -> bool| -> usize { hunts.iter().filter(|hunt| wanted(hunt)).count() };
    let (found, seen): (usize, usize) = (count(|hunt| hunt.found), count(|hunt| hunt.seen_by_clients));
    let mut text: String = format!("Found {found} of {}, and clients saw {seen}.", hunts.len());
    if let Some(seconds) = median(hunts.iter().map(|hunt| hunt.seconds)) {
        text += &format!(" The median hunt took {seconds:.2}s.");
    }
    let sizes = || hunts.iter().filter_map(|hunt| hunt.shrunk);
    if let Some((faults, ops)) =
        median(sizes().map(|size| size.faults as f64)).zip(median(sizes().map(|size| size.ops as f64)))
    {
        text += &format!(" The medians once shrunk are {}.", Size { faults: faults as usize, ops: ops as u64 });
    }
    text
}
