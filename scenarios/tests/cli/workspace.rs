//! A scratch folder to run the binary in.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_faultline");

/// A few short runs of Blue that pass.
pub const QUIET: &str = "system = \"blue\"\nseeds = \"0..6\"\nduration = \"200ms\"\n";

/// A script whose every seed breaks linearisability.
pub const STALE: &str = include_str!("../fixtures/stale.toml");

pub struct Workspace(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Workspace {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, file: &str, contents: impl AsRef<[u8]>) -> Self {
        self.write(file, contents);
        self
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), contents).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap_or_else(|cause| panic!("{file}: {cause}"))
    }

    /// The names in a folder, in order.
    pub fn list(&self, dir: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(dir)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Any program, with the binary on its path.
    pub fn command(&self, program: impl Into<PathBuf>) -> Command {
        let usual = std::env::var_os("PATH").unwrap_or_default();
        let ours = PathBuf::from(BINARY).with_file_name("");
        let path = std::env::join_paths([ours].into_iter().chain(std::env::split_paths(&usual))).unwrap();
        let mut command = Command::new(program.into());
        command.current_dir(self.0.path()).env("PATH", path).env_remove("RUST_LOG");
        command
    }

    /// Runs the binary with arguments that are separated by spaces.
    pub fn run(&self, args: &str) -> Ran {
        self.command(BINARY).args(args.split_whitespace()).output().unwrap().into()
    }

    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Ran {
        self.command("sh").args(["-ec", script]).output().unwrap().into()
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.out.contains(text), "`{text}` is not in:\n{}\n{}", self.out, self.err);
        self
    }

    /// It was refused for this reason, with no results.
    #[track_caller]
    pub fn refuses(self, reason: &str) {
        assert!(self.err.contains(reason) && self.out.is_empty(), "`{reason}` is not in:\n{}\n{}", self.err, self.out);
        self.exits(2);
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|cause| panic!("{cause}:\n{}\n{}", self.out, self.err))
    }
}

/// One field of each object in an array.
pub fn each(array: &Value, field: &str) -> Value {
    array.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}
