//! The index of a sweep: its scenarios, links to their failures, and the results of an experiment.

mod experiment;
mod page;
mod plot;

use std::path::PathBuf;

pub use page::index_page;

use crate::data::run::{Counts, Judgement};

/// What [`index_page`] shows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Index {
    /// What was swept, such as the command that did it.
    pub title: String,
    /// The verdict on the whole.
    pub verdict: Judgement,
    /// Anything to say about the whole, such as that it was interrupted.
    pub warnings: Vec<String>,
    /// Each scenario, in order.
    pub scenarios: Vec<ScenarioRow>,
    /// The grid that `--vary` ran, if there was one.
    pub experiment: Option<Experiment>,
}

/// One scenario's part in a sweep.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ScenarioRow {
    /// Its name.
    pub name: String,
    /// What it is for. May be empty.
    pub description: String,
    /// The verdict on it.
    pub verdict: Judgement,
    /// How many seeds ran.
    pub runs: u64,
    /// Operations, messages, faults and probes, over all of them. A fault or probe counted as zero is highlighted.
    pub counts: Counts,
    /// Reasons to trust the verdict less.
    pub warnings: Vec<String>,
    /// Every run that failed. Those with a report are listed, and the rest are counted by property.
    pub failures: Vec<FailureRow>,
    /// The seeds and reports of runs that were saved although they did not fail.
    pub kept: Vec<(u64, PathBuf)>,
}

/// One run that failed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FailureRow {
    /// Its seed.
    pub seed: u64,
    /// The property that it broke.
    pub property: String,
    /// How, in a sentence or two. May be empty.
    pub summary: String,
    /// Its `report.html`, relative to the index, if it was saved.
    pub report: Option<PathBuf>,
    /// The `report.html` of its shrunk form, relative to the index, if there is one.
    pub shrunk_report: Option<PathBuf>,
    /// How many faults and how many operations the shrunk form has.
    pub shrunk_size: Option<(u64, u64)>,
}

/// Measurements over a grid of settings.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Experiment {
    /// The settings that were varied. The one with the most values runs along each chart, and the rest make its series.
    pub keys: Vec<String>,
    /// What was measured. Each gets a column and a chart.
    pub metrics: Vec<Metric>,
    /// Each combination of values, in order.
    pub cells: Vec<Cell>,
}

/// Something measured in every cell of an [`Experiment`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metric {
    /// Its name, such as `latency p99`.
    pub name: String,
    /// Its unit, such as `ms` or `%`. Empty for a count.
    pub unit: String,
}

/// One combination of values in an [`Experiment`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cell {
    /// The value of each of the experiment's keys, as the user wrote it.
    pub values: Vec<String>,
    /// The result for each of the experiment's metrics, or none where there was nothing to measure.
    pub results: Vec<Option<f64>>,
}
