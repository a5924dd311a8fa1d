//! The command line of this package's systems, in a scratch folder.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub struct Folder(TempDir);

impl Folder {
    pub fn with_scenario(scenario: &str) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("it.toml"), scenario).unwrap();
        Self(folder)
    }

    pub fn other(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    pub fn command(&self, args: &str) -> Command {
        let mut command = self.other(env!("CARGO_BIN_EXE_sealing"));
        command.args(args.split(' '));
        command
    }

    #[track_caller]
    pub fn text(&self, args: &str, status: i32) -> String {
        let output = self.command(args).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(output.status.code() == Some(status) && !err.contains("sealed"), "{}\n{out}\n{err}", output.status);
        out
    }

    #[track_caller]
    pub fn json(&self, args: &str, status: i32) -> Value {
        serde_json::from_str(&self.text(&format!("{args} --json"), status)).unwrap()
    }

    /// The saved runs in one of its folders.
    pub fn runs(&self, out: &str) -> Vec<String> {
        let paths = fs::read_dir(self.0.path().join(out)).unwrap().map(|entry| entry.unwrap().path());
        let runs = Vec::from_iter(paths.filter(|path| path.is_dir()).map(|path| path.display().to_string()));
        assert!(!runs.is_empty());
        runs
    }

    /// How many living processes were started in it, or by one that was.
    pub fn processes(&self) -> usize {
        let folders = fs::read_dir("/proc").unwrap().flatten().flat_map(|it| fs::read_link(it.path().join("cwd")));
        folders.filter(|folder| *folder == self.0.path().canonicalize().unwrap()).count()
    }
}
