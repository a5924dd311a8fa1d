//! The history that a FILE argument names.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use faultline_checkers::ReadError;

/// The files in which a folder may keep its history, the fullest first. Each may also end in `.gz`.
const HISTORIES: [&str; 5] = ["history.jsonl", "history.edn", "history.json", "history.txt", "jepsen.log"];

/// The files in which Jepsen keeps a whole test.
const BINARY_TESTS: [&str; 2] = ["test.fressian", "test.jepsen"];

/// A file, the history in a saved run's or a Jepsen test's folder, or standard input.
pub(super) struct Input(PathBuf);

impl Input {
    pub fn new(argument: &Path) -> Input {
        // A store, and each test's folder within it, links to its latest run.
        let folders = [argument.to_owned(), argument.join("latest")];
        let names = HISTORIES.iter().flat_map(|name| [name.to_string(), format!("{name}.gz")]);
        let mut candidates = folders.iter().flat_map(|folder| names.clone().map(|name| folder.join(name)));
        Input(candidates.find(|path| argument != "-" && path.is_file()).unwrap_or_else(|| argument.to_owned()))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn name(&self) -> String {
        self.0.to_string_lossy().into_owned()
    }

    /// Whether opening it again gives the same bytes, as a pipe does not.
    pub fn can_be_reread(&self) -> bool {
        // Some systems open /dev/stdin and /dev/fd/N as the descriptor itself, wherever it has got to.
        self.path() != "-" && self.0.is_file() && !self.0.starts_with("/dev")
    }

    pub fn open(&self) -> Result<Box<dyn Read>, String> {
        if self.path() == "-" {
            return Ok(Box::new(io::stdin().lock()));
        }
        if self.0.is_dir() {
            let binary = BINARY_TESTS.iter().find(|name| self.0.join(name).is_file());
            let besides = binary.map(|name| format!("; its {name} is in Fressian, which is not read"));
            return Err(format!("this folder has none of {}{}", HISTORIES.join(", "), besides.unwrap_or_default()));
        }
        Ok(Box::new(File::open(self.path()).map_err(|cause| format!("cannot open it: {cause}"))?))
    }

    /// Why it could not be read, with what its name and the command line can add.
    pub fn explain(&self, error: &ReadError) -> String {
        match error {
            ReadError::SecondRun { .. } => format!("{error}; choose one with --run"),
            ReadError::Malformed { line: 1, cause }
                if self.0.extension().is_some_and(|it| it == "fressian") && !cause.contains("Fressian") =>
            {
                format!("{error}; Fressian is not read, so use the history.edn that Jepsen writes beside it")
            }
            _ => error.to_string(),
        }
    }
}
