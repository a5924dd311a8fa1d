//! What `run` prints and writes once its sweeps are over.

use std::io::{self, Write};
use std::path::PathBuf;

use super::Args;
use crate::campaign::{Campaign, Comparison, Finding, Findings, Shard, Summary, TestCase, index};
use crate::data::run::Judgement;
use crate::data::text::{counted, plain};
use crate::front::cli::{Error, experiment, terminal};

/// How many failures get a line each, besides the one that is told in full.
const OTHERS_SHOWN: usize = 5;

pub(super) struct Results<'a> {
    all: Vec<Findings>,
    summary: Summary,
    comparison: Option<Comparison>,
    campaign: &'a Campaign,
    args: &'a Args,
}

impl<'a> Results<'a> {
    pub fn new(all: Vec<Findings>, campaign: &'a Campaign, args: &'a Args) -> Self {
        let tallies = all.iter().map(|findings| findings.tally.clone());
        let failures = all.iter().flat_map(|findings| findings.failures.iter().cloned());
        let summary = Summary::new(tallies.collect(), failures.collect(), campaign.shard);
        Self { comparison: Comparison::new(&summary.scenarios, &args.experiment.share), all, summary, campaign, args }
    }

    pub fn verdict(&self) -> Judgement {
        self.summary.verdict
    }

    /// Shards may share a folder, so each has an index of its own.
    fn index_file(&self) -> PathBuf {
        self.campaign.out.join(match self.campaign.shard {
            Shard::WHOLE => "index.html".to_owned(),
            Shard { index, count } => format!("index-{index}-of-{count}.html"),
        })
    }

    /// Writes every file that it can, and gives the first error.
    pub fn write_files(&self, has_folder: bool) -> Result<(), Error> {
        let tell = |findings: &Findings| -> String {
            format!("{findings}{}", findings.found.first().map(|finding| self.replay_line(finding)).unwrap_or_default())
        };
        let cases = self.all.iter().map(|it| TestCase { tally: &it.tally, time: Some(it.time), text: tell(it) });
        let page = || index(&terminal::this_command(), self.verdict(), &self.all, self.comparison.as_ref());
        let unsaved = self.all.iter().flat_map(|findings| {
            findings.unsaved.iter().chain(findings.found.iter().filter_map(|finding| finding.dir.as_ref().err()))
        });
        let attempts: [Result<(), Error>; 4] = [
            self.args.junit.as_ref().map_or(Ok(()), |file| experiment::write_junit(file, cases)),
            self.args.experiment.write_csv(self.comparison.as_ref()),
            if has_folder { experiment::write_file(&self.index_file(), &page()) } else { Ok(()) },
            unsaved.filter(|_| has_folder).take(1).try_for_each(|cause| Err(Error::input(cause))),
        ];
        attempts.into_iter().collect()
    }

    pub fn print(&self, has_index: bool, out: &mut dyn Write) -> Result<(), Error> {
        let keep: usize = self.campaign.keep;
        if keep > 0 && self.all.iter().any(|findings| findings.tally.runs > keep as u64) {
            terminal::tell(
                "warning",
                &format_args!("only the first {keep} runs of a scenario are kept; see --keep-max"),
            );
        }
        if self.args.json {
            return experiment::print_summary(out, &self.summary, self.comparison.as_ref());
        }
        match self.summary.scenarios.as_slice() {
            [only] if self.summary.shard == Shard::WHOLE || !only.is_skipped() => write!(out, "{only:#}")?,
            _ => write!(out, "\n{}", self.summary)?,
        }
        let kept: usize = self.all.iter().map(|findings| findings.kept.len()).sum();
        if kept > 0 {
            writeln!(out, "  kept        {} in {}", counted(kept, "run"), plain(&self.campaign.out.to_string_lossy()))?;
        }
        if has_index {
            writeln!(out, "  index       {}", plain(&self.index_file().to_string_lossy()))?;
        }
        self.comparison.iter().try_for_each(|comparison| write!(out, "\n{comparison}"))?;
        if let Some(divergence) = self.all.iter().find_map(Findings::untold_divergence) {
            writeln!(out, "\n{divergence}\nTo test the system all the same, pass `--replays 0`.")?;
        }
        Ok(self.print_failures(out)?)
    }

    /// One failure in full, ending with the command that replays it, after a line for each of a few others.
    fn print_failures(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut found: Vec<&Finding> = self.all.iter().flat_map(|findings| &findings.found).collect();
        found.sort_by_key(|finding| finding.rank());
        let Some((chief, others)) = found.split_first() else { return Ok(()) };
        for other in others.iter().take(OTHERS_SHOWN) {
            if let Some(dir) = other.shrunk_dir() {
                writeln!(out, "  also saved  {}", plain(&format!("{}, in {}", other.property, dir.display())))?;
            }
        }
        if others.len() > OTHERS_SHOWN {
            writeln!(out, "  also saved  {} more, which the index links", others.len() - OTHERS_SHOWN)?;
        }
        write!(out, "\n{chief}{}", self.replay_line(chief))
    }

    fn replay_line(&self, finding: &Finding) -> String {
        match finding.shrunk_dir() {
            Some(dir) => format!("Replay: {}\n", terminal::replay_command(&dir)),
            None if self.campaign.guided => "To see it again, run this command again.\n".to_owned(),
            None => format!("To see it again, give this command `--seed {}` in place of any seeds.\n", finding.seed),
        }
    }
}
