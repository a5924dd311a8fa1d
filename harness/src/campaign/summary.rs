//! What came of a whole campaign, as `--json` prints it and `merge` reads it.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{NO_CALM, Shard, Tally, remarks};
use crate::data::run::{Counts, Digest, Judgement, Run};
use crate::data::text::counted;

/// The version of a summary's layout.
pub(super) const FORMAT: u64 = 1;

/// How big a run is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Size {
    pub faults: usize,
    pub ops: u64,
}

impl Size {
    pub fn of(run: &Run) -> Self {
        Self { faults: run.episodes.len(), ops: run.counts.ops.total() }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} and {}", counted(self.faults, "fault"), counted(self.ops, "operation"))
    }
}

/// One seed that failed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FailedRun {
    pub scenario: String,
    pub seed: u64,
    pub property: String,
    /// The other properties that it broke.
    pub also: Vec<String>,
    pub dir: Option<PathBuf>,
    pub shrunk: Option<Size>,
}

impl FailedRun {
    /// One that is not saved.
    pub fn new(scenario: &str, seed: u64, property: String, also: Vec<String>) -> Self {
        Self { scenario: scenario.to_owned(), seed, property, also, dir: None, shrunk: None }
    }
}

/// The totals of some scenarios' sweeps.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub format: u64,
    pub verdict: Judgement,
    pub runs: u64,
    #[serde(flatten)]
    pub counts: Counts,
    pub digest: Digest,
    /// In order of scenario, then of seed.
    pub failures: Vec<FailedRun>,
    pub shard: Shard,
    pub scenarios: Vec<Tally>,
}

impl Summary {
    /// Adds up concluded tallies, given the runs that failed in them.
    pub fn new(scenarios: Vec<Tally>, mut failures: Vec<FailedRun>, shard: Shard) -> Self {
        let (mut runs, mut counts, mut digest): (u64, Counts, Digest) = Default::default();
        for tally in &scenarios {
            runs += tally.runs;
            counts.add(&tally.counts);
            digest = digest.plus(tally.digest);
            // No run is to blame for a violation that never showed, but an invalid verdict must come with a failure.
            if let (Judgement::Invalid, true, Some(it)) = (tally.verdict, tally.failed.is_empty(), &tally.asked.expect)
            {
                failures.push(FailedRun::new(
                    &tally.name,
                    tally.asked.seeds.first,
                    format!("expected {it}"),
                    Vec::new(),
                ));
            }
        }
        failures.sort_by_cached_key(|it| (scenarios.iter().position(|tally| tally.name == it.scenario), it.seed));
        let least: Judgement = if runs == 0 { Judgement::Unknown } else { Judgement::Valid };
        let verdict: Judgement = scenarios.iter().map(|tally| tally.verdict).fold(least, Judgement::max);
        Self { format: FORMAT, verdict, runs, counts, digest, failures, shard, scenarios }
    }
}

/// The grand total.
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let swept: usize = self.scenarios.iter().filter(|tally| !tally.is_skipped()).count();
        let shard: String =
            if self.shard == Shard::WHOLE { String::new() } else { format!(" of shard {}", self.shard) };
        let (runs, scenarios): (String, String) = (counted(self.runs, "run"), counted(swept, "scenario"));
        writeln!(f, "In all: {}, {runs} in {scenarios}{shard}, digest {}", self.verdict, self.digest)?;
        let unreached = || self.scenarios.iter().filter(|tally| tally.is_skipped()).filter_map(|tally| tally.cut);
        if let Some(cut) = unreached().max() {
            writeln!(f, "  note        {cut}, leaving {} with no runs", counted(unreached().count(), "scenario"))?;
        }
        if self.runs == 0 {
            return writeln!(f, "  note        nothing was run");
        }
        let without_calm = self.scenarios.iter().filter(|tally| tally.passed_without_calm()).count();
        if without_calm > 0 {
            writeln!(f, "  note        in {} {NO_CALM}", counted(without_calm, "scenario"))?;
        }
        remarks::write_counts(f, &self.counts, false)
    }
}
