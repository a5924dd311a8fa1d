//! Finds Java and TLC's jar, and runs them on a model.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;
use std::{env, thread};

use faultline_nemesis::Invalid;

use super::output::Output;
use crate::campaign::wall_clock;
use crate::telling::tla::MAIN;

const JAR_VARIABLE: &str = "TLA2TOOLS";
pub(super) const GET_JAR: &str = "Download tla2tools.jar from https://github.com/tlaplus/tlaplus/releases, and set \
                                  the variable TLA2TOOLS to its path";
const GET_JAVA: &str = "Install Java 11 or later, as with `apt-get install default-jre-headless` or `brew install \
                        openjdk`, and put `java` on the PATH or set JAVA_HOME";

/// Several run at once, each for seconds, so threads for collecting and for optimising cost more than they save. TLC
/// recurses as deep as a value or an expression goes.
const JVM_FLAGS: [&str; 6] = [
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Xss256m",
    "-Dfile.encoding=UTF-8",
    // Each unpacks the standard modules there, and two that shared a folder would race.
    "-Djava.io.tmpdir=tmp",
];
/// `-deadlock` turns that check off: a trace that has ended has no next step.
const TLC_FLAGS: [&str; 6] = ["-tool", "-deadlock", "-workers", "1", "-fpmem", "0.01"];
const POLL: Duration = Duration::from_millis(20);

#[derive(Clone, Debug)]
pub(super) struct Java {
    program: PathBuf,
    pub jar: PathBuf,
}

/// How a process ended.
pub(super) enum End {
    Exited(ExitStatus),
    TimedOut,
    Unwanted,
}

impl Java {
    /// With this jar, or else the one that the environment names.
    pub fn find(jar: Option<&Path>) -> Result<Self, Invalid> {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let unnamed = || Invalid::new(format!("checking traces needs TLC. {GET_JAR}"));
        let jar = jar.map(Path::to_owned).or_else(|| variable(JAR_VARIABLE)).ok_or_else(unnamed)?;
        let unreadable = |cause| Invalid::new(format!("cannot read TLC's jar {}: {cause}. {GET_JAR}", jar.display()));
        let jar = fs::canonicalize(&jar).map_err(unreadable)?;

        let at_home = variable("JAVA_HOME").and_then(|home| std::path::absolute(home.join("bin/java")).ok());
        let program = at_home.filter(|java| java.is_file()).unwrap_or_else(|| "java".into());
        // macOS has a `java` that only says that there is none.
        let problem = match Command::new(&program).arg("-version").output() {
            Ok(output) if output.status.success() => return Ok(Self { program, jar }),
            Ok(output) => output.status.to_string(),
            Err(cause) => cause.to_string(),
        };
        Err(Invalid::new(format!("TLC needs Java, and `{}` cannot be run: {problem}. {GET_JAVA}", program.display())))
    }

    /// Runs TLC on a model's files in a folder of their own, and has `output` read all that it printed.
    pub fn run(
        &self,
        files: &[(String, String)],
        timeout: Duration,
        is_unwanted: &dyn Fn() -> bool,
        output: &mut Output,
    ) -> io::Result<End> {
        let folder = tempfile::Builder::new().prefix("faultline-tlc-").tempdir()?;
        write_files(folder.path(), files)?;
        fs::create_dir(folder.path().join("tmp"))?;
        let log = folder.path().join("log");
        let printed = File::create(&log)?;
        let mut command = Command::new(&self.program);
        command.args(JVM_FLAGS).arg("-cp").arg(&self.jar).arg("tlc2.TLC").args(TLC_FLAGS).arg(MAIN);
        command.current_dir(folder.path()).stdin(Stdio::null()).stderr(printed.try_clone()?).stdout(printed);
        let mut tlc = command.spawn()?;
        let guard = Guard::of(&tlc, folder.path());
        let end = wait(&mut tlc, timeout, is_unwanted)?;
        drop(guard);
        for line in BufReader::new(File::open(log)?).split(b'\n') {
            output.read(String::from_utf8_lossy(&line?).trim_end());
        }
        Ok(end)
    }
}

/// A shell that kills TLC and removes its folder if this process dies first, however that happens. A search that does
/// not end would otherwise outlive a cancelled job for good.
struct Guard(Child);

impl Guard {
    fn of(tlc: &Child, folder: &Path) -> Option<Self> {
        // Nothing is ever written to its input, which ends when this process does.
        let script = r#"trap '' HUP INT TERM; read -r _; kill -9 "$0"; sleep 1; rm -rf -- "$1""#;
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", script, &tlc.id().to_string()]).arg(folder);
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok().map(Self)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        drop(self.0.kill().and_then(|()| self.0.wait()));
    }
}

pub(super) fn write_files(folder: &Path, files: &[(String, String)]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))
}

fn wait(child: &mut Child, timeout: Duration, is_unwanted: &dyn Fn() -> bool) -> io::Result<End> {
    let started = wall_clock();
    let end = loop {
        match child.try_wait()? {
            _ if is_unwanted() => break End::Unwanted,
            Some(status) => return Ok(End::Exited(status)),
            None if started.elapsed() >= timeout => break End::TimedOut,
            None => thread::sleep(POLL),
        }
    };
    child.kill()?;
    child.wait().map(|_| end)
}
