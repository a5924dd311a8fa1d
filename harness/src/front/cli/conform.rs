//! `conform`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::run::{Changes, Progress, scenario_task};
use super::terminal::{self, Output};
use super::{Catalogue, Error, Patience, positive_time, print_json, replay};
use crate::campaign::conform::{Conform, Conformity, Folders, Tlc};
use crate::campaign::{Campaign, Saved, Selection, Shard, job_count};
use crate::data::run::Judgement;
use crate::system::System;
use crate::system::scenario::Seeds;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  faultline conform paxos-commit --seeds 0..20                  check twenty runs against the system's spec
  faultline conform paxos-commit --bug asker-only --fail-fast   plant a bug, and see its first wrong step
  faultline conform DIR/shrunk                                  check a saved run
  faultline conform paxos-commit --spec specs/                  check against other modules

It needs Java, and TLC's tla2tools.jar from https://github.com/tlaplus/tlaplus/releases.")]
pub(super) struct Args {
    /// A built-in scenario, a TOML file, or a folder holding run.json
    #[arg(value_name = "SCENARIO|RUN_DIR")]
    what: String,
    /// Check one seed
    #[arg(long, value_name = "N", conflicts_with = "seeds")]
    seed: Option<u64>,
    /// Check seeds A up to B, without B [default: the scenario's own]
    #[arg(long, value_name = "A..B")]
    seeds: Option<Seeds>,
    /// Use the TLA+ modules in this folder or file, in place of the system's own of the same names
    #[arg(long, value_name = "DIR")]
    spec: Option<PathBuf>,
    /// TLC's jar [default: the variable TLA2TOOLS]
    #[arg(long, value_name = "JAR")]
    tla2tools: Option<PathBuf>,
    /// Wall-clock time after which TLC's work on one batch of traces is given up as unknown [default: 10m]
    #[arg(long, value_name = "TIME", value_parser = positive_time)]
    timeout: Option<Duration>,
    /// How many TLCs to run at once [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Stop at the first batch with a rejection
    #[arg(long)]
    fail_fast: bool,
    #[command(flatten)]
    patience: Patience,
    /// Where to save the first run that is rejected [default: faultline-out]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    changes: Changes,
}

pub(super) fn conform(catalogue: &Catalogue, args: &Args, out: &mut Output) -> Result<Judgement, Error> {
    let (path, seeds) =
        (Path::new(&args.what), args.seed.map(Selection::only).or(args.seeds.as_ref().map(Selection::from)));
    let is_saved =
        catalogue.text(&args.what).is_err() && (path.is_dir() || path.extension().is_some_and(|it| it == "json"));
    let conformity = if is_saved {
        if seeds.is_some() || args.changes != Changes::default() {
            return Err(Error::input("a saved run is checked as it is, so it takes no seeds and no changes"));
        }
        let file = Saved::file_in(path);
        let (saved, system) = replay::open(catalogue, &file)?;
        args.hold(system, out, |conform| conform.saved(&saved).map_err(Error::input))?
    } else {
        let task = scenario_task(catalogue, &args.what, &args.changes)?;
        let seeds = seeds.unwrap_or_else(|| Selection::of(&task.scenario));
        args.hold(task.system, out, |conform| {
            let progress = Progress::new(seeds.count(Shard::WHOLE), None);
            progress.begin(&task.scenario.name);
            let mut watch =
                |so_far: &Conformity| progress.show(so_far.seeds.len() as u64, so_far.rejected.len() as u64);
            conform.seeds(&task.scenario, seeds, &mut watch).map_err(Error::input)
        })?
    };

    conformity.warnings().for_each(|warning| terminal::tell("warning", &warning));
    if args.json {
        print_json(out, &conformity)?;
    } else {
        write!(out, "{conformity}")?;
        if let Some(folders) = conformity.folders() {
            writeln!(out, "\n{}", args.advice(folders))?;
        }
    }
    Ok(conformity.verdict())
}

impl Args {
    /// Finds the spec and TLC, and hands them to `check`.
    fn hold(
        &self,
        system: &System,
        out: &Output,
        check: impl FnOnce(&Conform<'_>) -> Result<Conformity, Error>,
    ) -> Result<Conformity, Error> {
        let mut spec = system.declared_spec().map_err(Error::input)?.clone();
        if let Some(path) = &self.spec {
            spec = spec.replaced_from(path).map_err(|cause| Error::input(format!("--spec: {cause}")))?;
        }
        let tlc = self.tla2tools.as_ref().map_or_else(Tlc::find, Tlc::in_jar).map_err(Error::input)?;
        check(&Conform {
            system,
            spec: &spec,
            tlc: &self.timeout.into_iter().fold(tlc, Tlc::timeout),
            jobs: job_count(self.jobs.and_then(|jobs| NonZeroUsize::new(jobs.into()))),
            fail_fast: self.fail_fast,
            out: &self.out.clone().unwrap_or_else(|| Campaign::default().out),
            watchdog: &out.watch(self.patience.watchdog()),
        })
    }

    fn advice(&self, Folders { run: dir, model }: &Folders) -> String {
        let flags = [("--spec", &self.spec), ("--tla2tools", &self.tla2tools)];
        let flags =
            flags.iter().filter_map(|(flag, path)| Some(format!(" {flag} {}", terminal::quote_path(path.as_ref()?))));
        let (again, model) = (terminal::command_on("conform", dir), terminal::quote_path(model));
        format!(
            "Model:  {model}\nAgain:  {again}{}\nReplay: {} --trace",
            flags.collect::<String>(),
            terminal::replay_command(dir)
        )
    }
}
