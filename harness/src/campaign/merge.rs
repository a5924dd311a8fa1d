//! Adds shards up to the whole sweep.

use std::collections::BTreeMap;
use std::path::Path;

use faultline_nemesis::Invalid;

use super::saved::read_json;
use super::summary::FORMAT;
use super::{FailedRun, Shard, Summary, Tally};

/// How many missing shards an error lists.
const MISSING_SHOWN: usize = 10;
/// No real count comes near this, and sums of counts below it cannot overflow.
const COUNT_MAX: u64 = 1 << 48;

/// The summary of a whole sweep, from files that hold those of all its shards.
pub(crate) fn merge(files: &[impl AsRef<Path>]) -> Result<Summary, Invalid> {
    let mut shards: BTreeMap<u32, (&Path, Summary)> = BTreeMap::new();
    for file in files.iter().map(AsRef::as_ref) {
        let fail = |cause: String| -> Invalid { Invalid::new(format!("{}: {cause}", file.display())) };
        let summary: Summary = read_json(file, "summary from `run --json`", FORMAT)?;
        if !adds_up(&summary) {
            return Err(fail("it is damaged, as its totals do not add up".to_owned()));
        }
        if let Some((other, first)) = shards.values().next()
            && let Some(difference) = difference(&summary, first)
        {
            return Err(fail(format!("it is not from the same sweep as {}: {difference}", other.display())));
        }
        let shard: Shard = summary.shard;
        if let Some((other, _)) = shards.insert(shard.index, (file, summary)) {
            return Err(fail(format!("shard {shard} is repeated, as {} holds it too", other.display())));
        }
    }

    let count: u32 = shards.values().next().map_or(1, |(_, summary)| summary.shard.count);
    let missing = (1..=count).filter(|index| !shards.contains_key(index)).take(MISSING_SHOWN);
    let missing: Vec<String> = missing.map(|index| Shard { index, count }.to_string()).collect();
    let given: usize = shards.len();
    Invalid::unless(
        missing.is_empty(),
        format!("{given} of {count} shards were given; missing: {}", missing.join(", ")),
    )?;

    let (mut scenarios, mut failures): (Vec<Tally>, Vec<FailedRun>) = Default::default();
    for (_, summary) in shards.into_values() {
        failures.extend(failed_runs(&summary));
        if scenarios.is_empty() {
            scenarios = summary.scenarios;
        } else {
            scenarios.iter_mut().zip(&summary.scenarios).for_each(|(sum, part)| sum.add(part));
        }
    }
    scenarios.iter_mut().for_each(|tally| tally.conclude(Shard::WHOLE));
    Ok(Summary::new(scenarios, failures, Shard::WHOLE))
}

/// Its failures, without those that stand for an expected violation that never showed.
fn failed_runs(summary: &Summary) -> Vec<FailedRun> {
    let is_counted = |failure: &&FailedRun| -> bool {
        summary.scenarios.iter().any(|tally| tally.name == failure.scenario && !tally.failed.is_empty())
    };
    summary.failures.iter().filter(is_counted).cloned().collect()
}

fn adds_up(summary: &Summary) -> bool {
    let is_sane = |tally: &Tally| -> bool {
        let (ops, counts) = (tally.counts.ops, &tally.counts);
        let named = counts.faults.values().chain(counts.probes.values()).copied();
        let groups =
            tally.failed.values().chain(tally.undecided.values()).chain(&tally.shown).chain(&tally.no_client_left);
        let all_seeds: bool = tally.asked.seeds.count(summary.shard).is_none_or(|count| count == tally.runs);
        named
            .chain(groups.map(|group| group.runs))
            .chain([tally.runs, counts.messages, ops.ok, ops.fail, ops.info])
            .all(|it| it < COUNT_MAX)
            && (all_seeds || tally.cut.is_some())
    };
    if !summary.scenarios.iter().all(is_sane) {
        return false;
    }
    let (mut scenarios, failures): (Vec<Tally>, Vec<FailedRun>) = (summary.scenarios.clone(), failed_runs(summary));
    scenarios.iter_mut().for_each(|tally| tally.conclude(summary.shard));
    let failed: u64 = scenarios.iter().flat_map(|tally| tally.failed.values()).map(|count| count.runs).sum();
    failed == failures.len() as u64 && Summary::new(scenarios, failures, summary.shard) == *summary
}

/// How the sweeps behind two summaries differ, if they do.
fn difference(this: &Summary, other: &Summary) -> Option<String> {
    let names = |summary: &Summary| -> String {
        summary.scenarios.iter().map(|tally| tally.name.as_str()).collect::<Vec<&str>>().join(", ")
    };
    if this.shard.count != other.shard.count {
        return Some(format!("it is shard {}, and that is shard {}", this.shard, other.shard));
    }
    if names(this) != names(other) || this.scenarios.len() != other.scenarios.len() {
        return Some(format!("it ran {}, and that ran {}", names(this), names(other)));
    }
    let (this, other) = this.scenarios.iter().zip(&other.scenarios).find(|(this, other)| this.asked != other.asked)?;
    Some(match (this.asked.seeds, other.asked.seeds) {
        (these, those) if these != those => format!("its seeds are {these}, and that one's are {those}"),
        _ => format!("`{}` was run with other flags or contents, or by another version", this.name),
    })
}
