//! The flags of `run`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use faultline_nemesis::{Chaos, time};

use crate::campaign::{Campaign, Selection, Shard, job_count};
use crate::front::cli::{Patience, experiment, positive_time};
use crate::system::scenario::{Axis, Scenario, Seeds};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Keep {
    /// The first failure of each property, with its shrunk form
    Failures,
    /// Those, and every other run up to --keep-max
    All,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  faultline run                                          every built-in scenario
  faultline run blue --seeds 0..1000                     a thousand seeds of one
  faultline run blue --bug no-lease-wait --fail-fast     plant a bug, and stop when it is caught
  faultline run mine.toml --for 10m --junit junit.xml    sweep seeds for ten minutes
  faultline run --shard 2/4 --json > shard-2.json        a quarter of the seeds, for `merge`
  faultline run blue --vary lease=50ms,100ms,200ms       compare three values of a setting

With no scenario named, a flag that changes scenarios runs each system's default scenario, and --bug runs that of
the system that has the bug.")]
pub(in crate::front::cli) struct Args {
    /// Built-in names or TOML files; none means every built-in
    #[arg(value_name = "SCENARIO")]
    pub(super) scenarios: Vec<String>,
    /// Run one seed
    #[arg(long, value_name = "N", conflicts_with = "seeds")]
    seed: Option<u64>,
    /// Run seeds A up to B, without B [default: each scenario's own]
    #[arg(long, value_name = "A..B")]
    seeds: Option<Seeds>,
    /// Stop after this much wall-clock time. Alone, sweep seeds until then
    #[arg(long = "for", value_name = "TIME", value_parser = positive_time)]
    time: Option<Duration>,
    /// Have half of the seeds mutate an earlier plan that reached something rare, in place of drawing their own
    #[arg(long)]
    guided: bool,
    /// Shrink each failure for at most this much wall-clock time; 0s does not shrink [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    shrink_for: Option<Duration>,
    /// Run this many seeds of each scenario twice; 0 accepts a system that does not replay [default: 3]
    #[arg(long, value_name = "N")]
    replays: Option<usize>,
    /// Threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Run the Ith of N parts of the seeds, counting from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Stop at the first failure
    #[arg(long)]
    fail_fast: bool,
    #[command(flatten)]
    patience: Patience,

    /// Where to save runs and the index page [default: faultline-out]
    #[arg(long, value_name = "DIR", help_heading = "Results")]
    pub(super) out: Option<PathBuf>,
    /// Which runs to save
    #[arg(long, value_name = "WHICH", default_value = "failures", help_heading = "Results")]
    keep: Keep,
    /// The most runs of each scenario that `--keep all` saves
    #[arg(long, value_name = "N", default_value = "200", help_heading = "Results")]
    keep_max: NonZeroUsize,
    /// Write a JUnit report, with a test case for each scenario
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub(super) junit: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long, help_heading = "Results")]
    pub(super) json: bool,

    #[command(flatten)]
    pub(super) changes: Changes,
    /// Try each value of a scenario key, and compare the results. Repeat it for a grid
    #[arg(long, value_name = "KEY=A,B,C", help_heading = "Experiments")]
    pub(super) vary: Vec<Axis>,
    #[command(flatten)]
    pub(super) experiment: experiment::Args,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Changes to the scenarios")]
pub(in crate::front::cli) struct Changes {
    /// Plant this bug
    #[arg(long, value_name = "NAME")]
    pub bug: Option<String>,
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
    /// Judge clients' operations only: no invariant, and no event that a server recorded
    #[arg(long)]
    no_monitors: bool,
}

impl Args {
    pub(super) fn campaign(&self) -> Campaign {
        let usual = Campaign::default();
        Campaign {
            seeds: self.seed.map(Selection::only).or(self.seeds.as_ref().map(Selection::from)),
            time: self.time,
            shrink_time: self.shrink_for.unwrap_or(usual.shrink_time),
            replays: self.replays.unwrap_or(usual.replays),
            shard: self.shard.unwrap_or(usual.shard),
            jobs: job_count(self.jobs.and_then(|jobs| NonZeroUsize::new(jobs.into()))),
            guided: self.guided,
            fail_fast: self.fail_fast,
            out: self.out.clone().unwrap_or(usual.out),
            keep: if self.keep == Keep::All { self.keep_max.get() } else { 0 },
            measure: !self.vary.is_empty(),
            watchdog: self.patience.watchdog(),
        }
    }
}

impl Changes {
    pub fn applied_to(&self, mut scenario: Scenario) -> Scenario {
        scenario.bug = self.bug.clone().or(scenario.bug);
        scenario.monitors = self.no_monitors.then_some(false).or(scenario.monitors);
        scenario.nodes = self.nodes.map_or(scenario.nodes, Into::into);
        scenario.clients = self.clients.map_or(scenario.clients, Into::into);
        scenario.duration = self.duration.map_or(scenario.duration, Into::into);
        if let Some(kinds) = &self.faults {
            let mut chaos: Chaos = scenario.chaos();
            let kinds = kinds.iter().map(|kind| kind.trim()).filter(|kind| *kind != "none");
            chaos.kinds = Some(kinds.map(str::to_owned).collect());
            scenario.faults = Some(chaos);
        }
        scenario
    }

    /// Whether a flag of the same name has replaced this key.
    pub fn replaces(&self, key: &str) -> bool {
        match key {
            "bug" => self.bug.is_some(),
            "nodes" => self.nodes.is_some(),
            "clients" => self.clients.is_some(),
            "duration" => self.duration.is_some(),
            "faults" => self.faults.is_some(),
            _ => false,
        }
    }
}
