//! The command line, for any set of systems.

mod bugs;
mod catalogue;
mod list;
mod replay;
mod run;

use std::io::{self, Write};
use std::process::ExitCode;

pub use catalogue::Catalogue;
use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::run::Judgement;

/// Tests distributed systems under simulated faults.
#[derive(Parser)]
#[command(name = "faultline", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List the systems, their planted bugs, and the built-in scenarios
    List(list::Args),
    /// Run scenarios over a range of seeds
    Run(Box<run::Args>),
    /// Run a saved run again
    Replay(replay::Args),
    /// Hunt each planted bug, and say how soon it was found
    Bugs(bugs::Args),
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
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}

impl Catalogue {
    /// Runs the command that the process was given. Return this from `main`.
    pub fn main(&self) -> ExitCode {
        let cli: Cli = Cli::parse();
        if let Ok(filter) = EnvFilter::try_from_default_env() {
            // It fails only if the program has its own subscriber, which then gets the events.
            drop(tracing_subscriber::fmt().with_env_filter(filter).without_time().with_writer(io::stderr).try_init());
        }
        let out: &mut dyn Write = &mut io::stdout();
        let result: Result<Judgement, Error> = match cli.command {
            Command::List(args) => list::list(self, &args, out),
            Command::Run(args) => run::run(self, &args, out),
            Command::Bugs(args) => bugs::bugs(self, &args, out),
            Command::Replay(args) => replay::replay(self, &args, out),
        };
        ExitCode::from(match result {
            Ok(Judgement::Valid) => 0,
            Ok(Judgement::Invalid) => 1,
            Ok(Judgement::Unknown) => 3,
            Err(error) => {
                drop(writeln!(io::stderr(), "error: {error}"));
                2
            }
        })
    }
}
