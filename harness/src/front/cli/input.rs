//! The history that a FILE argument names.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// A file, the history in a saved run's folder, or standard input.
pub(super) struct Input(PathBuf);

impl Input {
    pub fn new(argument: &Path) -> Input {
        let saved: PathBuf = argument.join("history.jsonl");
        Input(if argument != "-" && saved.is_file() { saved } else { argument.to_owned() })
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn name(&self) -> String {
        self.0.to_string_lossy().into_owned()
    }

    pub fn open(&self) -> Result<Box<dyn Read>, String> {
        if self.path() == "-" {
            return Ok(Box::new(io::stdin().lock()));
        }
        Ok(Box::new(File::open(self.path()).map_err(|cause| format!("cannot open it: {cause}"))?))
    }
}
