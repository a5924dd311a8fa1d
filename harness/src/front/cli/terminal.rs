//! Standard output and error, and commands for the user to copy.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::campaign::Watchdog;
use crate::data::text::plain;

/// Standard output. A reader that leaves, as `head` does, is no error, so the exit status stays the verdict.
#[derive(Default)]
pub(super) struct Output {
    /// Set once there is nobody to work for.
    pub stop: Arc<AtomicBool>,
}

impl Output {
    /// Has a watchdog stop the work on Ctrl-C, or once the reader has left.
    pub fn watch(&self, watchdog: Watchdog) -> Watchdog {
        if let Err(cause) = signal_hook::flag::register(signal_hook::consts::SIGINT, self.stop.clone()) {
            tell("warning", &format_args!("Ctrl-C will end the sweep without a summary: {cause}"));
        }
        Watchdog { interrupt: self.stop.clone(), ..watchdog }
    }

    fn forgive<T>(&self, result: io::Result<T>, instead: T) -> io::Result<T> {
        result.or_else(|error| match error.kind() {
            ErrorKind::BrokenPipe => {
                self.stop.store(true, Relaxed);
                Ok(instead)
            }
            _ => Err(error),
        })
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.forgive(io::stdout().write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.forgive(io::stdout().flush(), ())
    }
}

/// Writes to standard error, if that can be done.
pub(super) fn tell(label: &str, message: &dyn Display) {
    let lines: Vec<String> = message.to_string().lines().map(plain).collect();
    drop(writeln!(io::stderr(), "{label}: {}", lines.join("\n")));
}

/// The binary as it was called.
fn program() -> PathBuf {
    std::env::args_os().next().map_or_else(|| "faultline".into(), PathBuf::from)
}

/// The same without its folder.
pub(super) fn program_name() -> String {
    program().file_stem().unwrap_or(OsStr::new("faultline")).to_string_lossy().into_owned()
}

fn quote(word: &OsStr) -> String {
    let word: String = plain(&word.to_string_lossy());
    let is_bare: bool = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "+,-./:=@_".contains(c));
    shlex::try_quote(&word).ok().filter(|_| !is_bare).map_or_else(|| word.clone(), Into::into)
}

/// A path as a word of a command.
pub(super) fn quote_path(path: &Path) -> String {
    let path: PathBuf =
        if path.to_string_lossy().starts_with('-') { Path::new(".").join(path) } else { path.to_owned() };
    quote(path.as_os_str())
}

/// A command that takes a saved run.
pub(super) fn command_on(command: &str, dir: &Path) -> String {
    format!("{} {command} {}", quote(program().as_os_str()), quote_path(dir))
}

/// The command that replays a saved run.
pub(super) fn replay_command(dir: &Path) -> String {
    command_on("replay", dir)
}

/// The command that is running, as a title.
pub(super) fn this_command() -> String {
    let words = std::env::args_os().skip(1).map(|word| quote(&word));
    [program_name()].into_iter().chain(words).collect::<Vec<String>>().join(" ")
}
