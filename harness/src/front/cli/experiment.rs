//! What `run` and `merge` share in giving their results.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;

use super::{Error, print_json};
use crate::campaign::{Comparison, Summary, TestCase, junit, prepare_folder, write_atomically};

#[derive(clap::Args)]
#[group(id = "experiment")]
#[command(next_help_heading = "Experiments")]
pub(super) struct Args {
    /// Also compare these probes, each as its share of all their firings
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub share: Vec<String>,
    /// Write the comparison as CSV
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

impl Args {
    /// Refuses flags that would do nothing, and a file that cannot be written.
    pub fn check(&self, is_experiment: bool) -> Result<(), Error> {
        if !is_experiment && (self.csv.is_some() || !self.share.is_empty()) {
            return Err(Error::input("--csv and --share are for a sweep with --vary"));
        }
        self.csv.iter().try_for_each(|file| prepare_file(file))
    }

    pub fn write_csv(&self, comparison: Option<&Comparison>) -> Result<(), Error> {
        self.csv.iter().zip(comparison).try_for_each(|(file, comparison)| write_file(file, &comparison.to_csv()))
    }
}

pub(super) fn print_summary(
    out: &mut dyn Write,
    summary: &Summary,
    comparison: Option<&Comparison>,
) -> Result<(), Error> {
    #[derive(Serialize)]
    struct Whole<'a> {
        #[serde(flatten)]
        summary: &'a Summary,
        #[serde(skip_serializing_if = "Option::is_none")]
        comparison: Option<Value>,
    }
    Ok(print_json(out, &Whole { summary, comparison: comparison.map(Comparison::to_json) })?)
}

fn cannot_write(file: &Path, cause: &dyn std::fmt::Display) -> Error {
    Error::input(format!("cannot write {}: {cause}", file.display()))
}

/// Finds out before a sweep, rather than after it, that a file cannot be written.
pub(super) fn prepare_file(file: &Path) -> Result<(), Error> {
    match file.metadata() {
        Ok(metadata) if metadata.is_dir() => Err(cannot_write(file, &"it is a folder")),
        Ok(_) => Ok(()),
        Err(_) => prepare_folder(&Path::new(".").join(file).with_file_name("")).map_err(|it| cannot_write(file, &it)),
    }
}

pub(super) fn write_junit<'a>(file: &Path, cases: impl Iterator<Item = TestCase<'a>>) -> Result<(), Error> {
    write_file(file, &junit(&cases.collect::<Vec<_>>()))
}

pub(super) fn write_file(file: &Path, contents: &str) -> Result<(), Error> {
    write_atomically(file, contents).map_err(|cause| cannot_write(file, &cause))
}
