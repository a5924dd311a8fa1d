//! The command line, for any set of systems.

mod bugs;
mod catalogue;
mod check;
mod conform;
mod convert;
mod experiment;
mod input;
mod list;
mod merge;
mod replay;
mod run;
mod terminal;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

pub use catalogue::Catalogue;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use faultline_nemesis::{Invalid, time};
use terminal::Output;
use tracing_subscriber::EnvFilter;

use crate::campaign::Watchdog;
use crate::data::run::Judgement;
use crate::system::sealed;

/// Tests distributed systems under simulated faults.
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  faultline run                             run every built-in scenario
  faultline run blue --bug no-lease-wait    plant a bug, and see it caught
  faultline show blue > mine.toml           start a scenario of your own

Exit status: 0 valid, 1 a violation, 2 bad usage or input, 3 unknown."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List the systems, their planted bugs and settings, and the built-in scenarios
    List(list::Args),
    /// Print a built-in scenario, to start your own from
    #[command(after_help = "Example:\n  faultline show blue > mine.toml")]
    Show {
        /// The scenario's name
        scenario: String,
    },
    /// Run scenarios over a range of seeds
    Run(Box<run::Args>),
    /// Run a saved run again
    Replay(replay::Args),
    /// Have TLC check that runs are behaviours of their system's TLA+ spec
    Conform(Box<conform::Args>),
    /// Decide whether histories in files are valid
    Check(check::Args),
    /// Print a history in another format
    Convert(convert::Args),
    /// Hunt each planted bug, and say how soon it was found
    Bugs(bugs::Args),
    /// Add up the shards of a sweep
    Merge(merge::Args),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Example:\n  source <(faultline completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Why a command could not do its job.
#[derive(Debug, thiserror::Error)]
enum Error {
    /// Bad usage or input, in words that name the cause.
    #[error("{0}")]
    Input(String),
    /// Standard output could not be written.
    #[error("cannot write the results: {0}")]
    Output(#[from] io::Error),
}

impl Error {
    fn input(cause: impl ToString) -> Self {
        Self::Input(cause.to_string())
    }
}

fn print_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    writeln!(out, "{}", serde_json::to_string(value)?)?;
    out.flush()
}

/// Reads a flag's duration, for which zero makes no sense.
fn positive_time(text: &str) -> Result<Duration, Invalid> {
    let duration: Duration = time::parse(text)?;
    Invalid::unless(!duration.is_zero(), "it must be above zero").map(|()| duration)
}

/// The flag of each command that may meet a hang.
#[derive(clap::Args)]
struct Patience {
    /// Wall-clock time after which a handler that has not returned is a hang [default: 10s]
    #[arg(long, value_name = "TIME", value_parser = positive_time)]
    patience: Option<Duration>,
}

impl Patience {
    fn watchdog(&self) -> Watchdog {
        let usual = Watchdog::default();
        Watchdog { patience: self.patience.unwrap_or(usual.patience), ..usual }
    }
}

/// The commands and their help, under the name of the running binary.
fn grammar() -> clap::Command {
    let name: &'static str = terminal::program_name().leak();
    let rename = |command: clap::Command| -> clap::Command {
        let examples: Option<String> = command.get_after_help().map(ToString::to_string);
        examples.into_iter().fold(command, |it, text| it.after_help(text.replace("faultline ", &format!("{name} "))))
    };
    rename(Cli::command().name(name)).mut_subcommands(rename)
}

impl Catalogue {
    /// Runs the command that the process was given. Return this from `main`.
    pub fn main(&self) -> ExitCode {
        self.main_with(std::env::args_os().skip(1))
    }

    /// The same for a program that has arguments of its own: `args` are the rest, from the command on.
    pub fn main_with(&self, args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        let words = [terminal::program_name().into()].into_iter().chain(args.into_iter().map(Into::into));
        let parsed = grammar().try_get_matches_from::<_, OsString>(words).and_then(|it| Cli::from_arg_matches(&it));
        let cli: Cli = match parsed {
            Ok(cli) => cli,
            Err(help_or_error) => {
                drop(help_or_error.print());
                return ExitCode::from(if help_or_error.use_stderr() { 2 } else { 0 });
            }
        };
        if let Ok(filter) = EnvFilter::try_from_default_env() {
            let logger = tracing_subscriber::fmt().with_env_filter(filter).without_time().with_writer(io::stderr);
            // It fails only if the program has its own subscriber, which then gets the events.
            drop(logger.log_internal_errors(false).try_init());
        }
        ExitCode::from(match cli.command {
            Command::Run(_) | Command::Replay(_) | Command::Conform(_) | Command::Bugs(_) => {
                sealed(&self.systems, |systems| self.of_systems(systems).exit_status(cli.command))
            }
            command => self.exit_status(command),
        })
    }

    fn exit_status(&self, command: Command) -> u8 {
        match self.execute(command, &mut Output::default()) {
            Ok(Judgement::Valid) => 0,
            Ok(Judgement::Invalid) => 1,
            Ok(Judgement::Unknown) => 3,
            Err(error) => {
                terminal::tell("error", &error);
                2
            }
        }
    }

    fn execute(&self, command: Command, out: &mut Output) -> Result<Judgement, Error> {
        match command {
            Command::List(args) => list::list(self, &args, out),
            Command::Run(args) => run::run(self, &args, out),
            Command::Replay(args) => replay::replay(self, &args, out),
            Command::Conform(args) => conform::conform(self, &args, out),
            Command::Check(args) => check::check(&args, out),
            Command::Convert(args) => convert::convert(&args, out),
            Command::Bugs(args) => bugs::bugs(self, &args, out),
            Command::Merge(args) => merge::merge(&args, out),
            Command::Show { scenario } => {
                out.write_all(self.text(&scenario).map_err(Error::input)?.as_bytes())?;
                Ok(Judgement::Valid)
            }
            Command::Completions { shell } => {
                // The generator panics if it cannot write, so it writes to memory.
                let mut script: Vec<u8> = Vec::new();
                clap_complete::generate(shell, &mut grammar(), terminal::program_name(), &mut script);
                out.write_all(&script)?;
                Ok(Judgement::Valid)
            }
        }
    }
}
