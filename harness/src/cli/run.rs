//! `run`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::time::Duration;

use faultline_nemesis::{Chaos, time};

use super::{Catalogue, Error, print_json};
use crate::campaign::{FailedRun, Size, Summary, save, sweep};
use crate::run::{Judgement, Run};
use crate::scenario::{Scenario, Seeds};
use crate::system::System;

/// The seeds of a scenario that names none.
const SEEDS: Range<u64> = 0..100;
/// How many events of a failure the terminal shows.
const STORY_LINES: usize = 40;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Built-in names or TOML files; none means every built-in
    scenarios: Vec<String>,
    /// Run one seed
    #[arg(long, value_name = "N", conflicts_with = "seeds")]
    seed: Option<u64>,
    /// Run seeds A up to B, without B
    #[arg(long, value_name = "A..B")]
    seeds: Option<Seeds>,
    /// Threads to use [default: one per core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Stop at the first failure
    #[arg(long)]
    fail_fast: bool,
    /// Plant this bug
    #[arg(long, value_name = "NAME")]
    bug: Option<String>,
    /// Switch the system's invariants off, leaving only what clients can see
    #[arg(long)]
    no_monitors: bool,
    /// Replicas or acceptors
    #[arg(long, value_name = "N")]
    nodes: Option<usize>,
    /// Concurrent clients
    #[arg(long, value_name = "N")]
    clients: Option<usize>,
    /// Simulated length of the fault phase
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    duration: Option<Duration>,
    /// The kinds of random fault, or `none`
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    faults: Option<Vec<String>>,
    /// Where to save runs
    #[arg(long, value_name = "DIR", default_value = "faultline-out")]
    out: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(catalogue: &Catalogue, args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let named: Vec<&str> = args.scenarios.iter().map(String::as_str).collect();
    let mut total = Summary::default();
    for name in if named.is_empty() { catalogue.scenario_names() } else { named } {
        let scenario: Scenario = args.applied_to(load(catalogue, name)?);
        let system: &System = catalogue.system(&scenario.system).map_err(Error::input)?;
        let text: &mut dyn Write = if args.json { &mut std::io::sink() } else { out };
        let summary: Summary = run_scenario(system, &scenario, args, text)?;
        write!(text, "{}: {summary}", scenario.name)?;
        total.add(summary);
    }
    if args.json {
        print_json(out, &total)?;
    }
    Ok(total.verdict)
}

fn load(catalogue: &Catalogue, name: &str) -> Result<Scenario, Error> {
    let path: &Path = Path::new(name);
    if !path.is_file() {
        return catalogue.scenario(name).map_err(Error::input);
    }
    let text: String = std::fs::read_to_string(path).map_err(|cause| Error::input(format!("{name}: {cause}")))?;
    let scenario: Scenario = Scenario::from_toml(name, &text).map_err(Error::input)?;
    Ok(Scenario { name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), ..scenario })
}

impl Args {
    fn applied_to(&self, mut scenario: Scenario) -> Scenario {
        scenario.bug = self.bug.clone().or(scenario.bug);
        scenario.monitors = self.no_monitors.then_some(false).or(scenario.monitors);
        scenario.nodes = self.nodes.map_or(scenario.nodes, Into::into);
        scenario.clients = self.clients.map_or(scenario.clients, Into::into);
        scenario.duration = self.duration.map_or(scenario.duration, Into::into);
        if let Some(kinds) = &self.faults {
            let mut chaos: Chaos = scenario.chaos();
            chaos.kinds = Some(kinds.iter().filter(|kind| *kind != "none").cloned().collect());
            scenario.faults = Some(chaos);
        }
        scenario
    }
}

fn run_scenario(system: &System, scenario: &Scenario, args: &Args, out: &mut dyn Write) -> Result<Summary, Error> {
    let range: Range<u64> = args.seeds.as_ref().or(scenario.seeds.as_ref()).map_or(SEEDS, |seeds| seeds.0.clone());
    let seeds = args.seed.map_or(range.start..=range.end - 1, |seed| seed..=seed);
    let jobs: NonZeroUsize = args.jobs.or(std::thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN);
    let mut summary = Summary::default();
    let mut firsts: Vec<(usize, Run)> = Vec::new();
    let each = |run: Run| -> ControlFlow<()> {
        summary.count(&run);
        let property: Option<String> = match &scenario.expect {
            Some(expected) => run.failure(expected).is_none().then(|| format!("expected {expected}")),
            None => run.failures.first().map(|failure| failure.violation.property.clone()),
        };
        let Some(property) = property else {
            summary.verdict =
                summary.verdict.max(run.unknown.as_ref().map_or(Judgement::Valid, |_| Judgement::Unknown));
            return ControlFlow::Continue(());
        };
        summary.verdict = Judgement::Invalid;
        let seed: u64 = run.plan.seed;
        if summary.failures.iter().all(|known| known.property != property) {
            firsts.push((summary.failures.len(), run));
        }
        summary.failures.push(FailedRun { scenario: scenario.name.clone(), seed, property, dir: None, shrunk: None });
        if args.fail_fast { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    sweep(system, scenario, seeds, jobs, each)
        .map_err(|error| Error::input(format!("{}: {}: {error}", scenario.name, error.key)))?;
    if summary.counts.ops.ok == 0 && scenario.expect.is_none() {
        summary.verdict = summary.verdict.max(Judgement::Unknown);
    }

    for (position, run) in firsts {
        let failure: &mut FailedRun = &mut summary.failures[position];
        let shrunk: Run = system.shrink(&run, &failure.property);
        let dir: PathBuf = args.out.join(format!("{}-{}-{}", scenario.name, failure.seed, run.digest));
        save(&run, &scenario.name, &dir)
            .and_then(|()| save(&shrunk, &scenario.name, &dir.join("shrunk")))
            .map_err(|cause| Error::input(format!("cannot save to {}: {cause}", dir.display())))?;
        writeln!(
            out,
            "{} seed {} failed. Shrunk from {} to {}:\n",
            scenario.name,
            failure.seed,
            Size::of(&run),
            Size::of(&shrunk)
        )?;
        writeln!(out, "{}", shrunk.story().about(&failure.property).at_most(STORY_LINES))?;
        writeln!(out, "Replay: faultline replay {}\n", dir.join("shrunk").display())?;
        (failure.dir, failure.shrunk) = (Some(dir), Some(Size::of(&shrunk)));
    }
    Ok(summary)
}
