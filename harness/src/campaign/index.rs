//! The page that links a campaign's saved runs.

use std::path::{Path, PathBuf};

use super::{Comparison, FailedRun, Findings};
use crate::data::run::Judgement;
use crate::telling::report::{Cell, Experiment, FailureRow, Index, Metric, ScenarioRow, index_page};

/// The page, for the folder that the runs were saved in.
pub(crate) fn index(title: &str, verdict: Judgement, all: &[Findings], comparison: Option<&Comparison>) -> String {
    let scenarios: Vec<ScenarioRow> = all.iter().filter(|it| !it.tally.is_skipped()).map(scenario_row).collect();
    let warnings: Vec<String> = match all.len() - scenarios.len() {
        0 => Vec::new(),
        skipped => vec![format!("{skipped} of the {} scenarios had no runs.", all.len())],
    };
    index_page(&Index { title: title.to_owned(), verdict, warnings, scenarios, experiment: comparison.map(experiment) })
}

/// A file of a saved run, relative to the index.
fn link(dir: &Path, file: &str) -> PathBuf {
    Path::new(dir.file_name().unwrap_or_default()).join(file)
}

fn scenario_row(findings: &Findings) -> ScenarioRow {
    let Findings { tally, failures, found, kept, .. } = findings;
    let failure = |failure: &FailedRun| -> FailureRow {
        let finding = found.iter().find(|finding| finding.seed == failure.seed);
        FailureRow {
            seed: failure.seed,
            property: failure.property.clone(),
            summary: finding.map(|finding| finding.summary.clone()).unwrap_or_default(),
            report: failure.dir.as_ref().map(|dir| link(dir, "report.html")),
            shrunk_report: failure.shrunk.and(failure.dir.as_ref()).map(|dir| link(dir, "shrunk/report.html")),
            shrunk_size: failure.shrunk.map(|size| (size.faults as u64, size.ops)),
        }
    };
    let has_passed = |seed: &u64| -> bool { failures.binary_search_by_key(seed, |failure| failure.seed).is_err() };
    let remarks = tally.remarks(true).into_iter().filter(|(label, _)| matches!(*label, "note" | "warning"));
    let mut counts = tally.counts.clone();
    counts.faults.extend(tally.faults_without_effect.iter().map(|kind| (kind.clone(), 0)));
    ScenarioRow {
        name: tally.name.clone(),
        description: tally.description.clone(),
        verdict: tally.verdict,
        runs: tally.runs,
        counts,
        warnings: remarks.map(|(_, text)| text).collect(),
        failures: failures.iter().map(failure).collect(),
        kept: kept
            .iter()
            .filter(|(seed, _)| has_passed(seed))
            .map(|(seed, dir)| (*seed, link(dir, "report.html")))
            .collect(),
    }
}

fn experiment(comparison: &Comparison) -> Experiment {
    let skipped: usize = comparison.is_of_one_scenario().into();
    let columns = || comparison.columns.iter().filter(|column| column.key != "runs");
    let cell = |(row, labels): (usize, &Vec<String>)| -> Cell {
        Cell { values: labels[skipped..].to_vec(), results: columns().map(|column| column.values[row]).collect() }
    };
    Experiment {
        keys: comparison.keys[skipped..].to_vec(),
        metrics: columns().map(|column| Metric { name: column.title.clone(), unit: column.unit.to_owned() }).collect(),
        cells: comparison.labels.iter().enumerate().map(cell).collect(),
    }
}
