//! What came of some runs.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::run::{Counts, Digest, Judgement, Ops, Run};
use crate::story::counted;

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
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FailedRun {
    pub scenario: String,
    pub seed: u64,
    pub property: String,
    pub dir: Option<PathBuf>,
    pub shrunk: Option<Size>,
}

/// The totals of some runs, as `--json` prints them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub verdict: Judgement,
    pub runs: u64,
    #[serde(flatten)]
    pub counts: Counts,
    pub digest: Digest,
    pub failures: Vec<FailedRun>,
}

impl Summary {
    /// Counts a run, leaving the verdict to the caller.
    pub fn count(&mut self, run: &Run) {
        self.runs += 1;
        self.counts.add(&run.counts);
        self.digest = self.digest.plus(run.digest);
    }

    pub fn add(&mut self, other: Self) {
        self.verdict = self.verdict.max(other.verdict);
        self.runs += other.runs;
        self.counts.add(&other.counts);
        self.digest = self.digest.plus(other.digest);
        self.failures.extend(other.failures);
    }
}

fn tally(counts: &BTreeMap<String, u64>) -> String {
    counts.iter().map(|(name, count)| format!("{name} {count}")).collect::<Vec<String>>().join(", ")
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Ops { ok, fail, info } = self.counts.ops;
        writeln!(f, "{}, {}, digest {}", self.verdict, counted(self.runs, "run"), self.digest)?;
        writeln!(f, "  operations  {ok} ok, {fail} fail, {info} info")?;
        writeln!(f, "  messages    {}", self.counts.messages)?;
        writeln!(f, "  faults      {}", tally(&self.counts.faults))?;
        writeln!(f, "  probes      {}", tally(&self.counts.probes))?;
        let mut broken: BTreeMap<String, u64> = BTreeMap::new();
        self.failures.iter().for_each(|failure| *broken.entry(failure.property.clone()).or_default() += 1);
        if broken.is_empty() { Ok(()) } else { writeln!(f, "  failed      {}", tally(&broken)) }
    }
}
