//! `check`.

mod memory;
mod outcome;

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use faultline_checkers::{
    Budget, Builtin, CheckError, Checker, History, HistoryFile, Progress, ReadError, Settings, Value, Verdict,
};
use faultline_nemesis::time;
use indicatif::{ProgressBar, ProgressFinish};
use outcome::Outcome;

use super::input::Input;
use super::{Error, print_json, terminal};
use crate::data::run::Judgement;
use crate::data::text::plain;
use crate::telling::report::history_page;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  faultline check history.edn --model cas-register
  faultline check store/latest/history.txt --model cas-register --independent --report report.html
  faultline check txns.edn --model multi-register --init '{\"x\": 0, \"y\": 0}'")]
pub(super) struct Args {
    /// Histories in JSON, EDN or Jepsen's log format; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// What the operations mean
    #[arg(long, value_parser = models())]
    model: &'static Builtin,
    /// The initial state
    #[arg(long, value_name = "JSON", value_parser = Value::from_json, allow_negative_numbers = true)]
    init: Option<Value>,
    /// Take values as Jepsen's `[key value]` pairs, and check each key on its own
    #[arg(long)]
    independent: bool,
    /// Let a read of nil match any value, as Knossos does; this hides lost writes
    #[arg(long)]
    nil_reads_match_anything: bool,
    /// Wall-clock time for each file, after which its verdict is unknown
    #[arg(long, value_name = "TIME", value_parser = time::parse, default_value = "60s")]
    timeout: Duration,
    /// Memory for a history and its search, such as 512M [default: half of what is free]
    #[arg(long, value_name = "SIZE", value_parser = memory::parse)]
    memory: Option<usize>,
    /// Keys to check at once [default: one per core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Draw the history and its verdict in this HTML file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
}

fn models() -> impl TypedValueParser<Value = &'static Builtin> {
    let names = Builtin::ALL.iter().map(|builtin| PossibleValue::new(builtin.name).help(builtin.about));
    PossibleValuesParser::new(names).try_map(|name| Builtin::named(&name).ok_or("no such model"))
}

/// Checks every file, even after a bad one, so that one mistake does not hide the other verdicts.
pub(super) fn check(args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let checker: Box<dyn Checker> = args.checker().map_err(Error::Input)?;
    let mut worst: Judgement = Judgement::Valid;
    let mut errors: Vec<String> = Vec::new();
    for path in &args.files {
        let input: Input = Input::new(path);
        let outcome: Outcome = match args.judge(&input, &*checker) {
            Ok(outcome) => outcome,
            Err(cause) => {
                if args.json {
                    print_json(out, &serde_json::json!({ "file": input.name(), "error": cause }))?;
                }
                errors.push(format!("{}: {cause}", plain(&input.name())));
                continue;
            }
        };
        worst = worst.max(outcome.judgement());
        if let Some(warning) = outcome.warning() {
            terminal::tell("warning", &format_args!("{}: {warning}", plain(&outcome.file)));
        }
        if args.json { print_json(out, &outcome.fields()) } else { write!(out, "{outcome}") }?;
        if let Some(report) = &args.report {
            std::fs::write(report, history_page(&outcome.file, &outcome.history, &outcome.verdict))
                .map_err(|cause| Error::Input(format!("cannot write {}: {cause}", report.display())))?;
        }
    }
    if errors.is_empty() { Ok(worst) } else { Err(Error::Input(errors.join("\nerror: "))) }
}

impl Args {
    fn checker(&self) -> Result<Box<dyn Checker>, String> {
        let is_same = |a: &Path, b: &Path| a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b));
        match (&self.report, &self.files[..]) {
            (Some(_), [_, _, ..]) => return Err("--report draws one history, so it takes one FILE".into()),
            (Some(report), [file]) if is_same(report, Input::new(file).path()) => {
                return Err("--report would overwrite the history".into());
            }
            _ => {}
        }
        if self.independent && !self.model.is_per_key {
            return Err(format!(
                "the {} model checks a history as a whole, so it takes no --independent",
                self.model.name
            ));
        }
        let mut settings: Settings = Settings::default();
        settings.init.clone_from(&self.init);
        settings.nil_reads_match_anything = self.nil_reads_match_anything;
        self.model
            .checker(&settings)
            .map_err(|cause| format!("{cause}; see --init and --nil-reads-match-anything in --help"))
    }

    fn judge(&self, input: &Input, checker: &dyn Checker) -> Result<Outcome, String> {
        let memory: usize = self.memory.unwrap_or_else(memory::default);
        let reader = input.open()?;
        let spinner: ProgressBar = spinner(input);
        let HistoryFile { mut history, lines, bytes, .. } = match HistoryFile::read_within(reader, memory) {
            Ok(file) => file,
            Err(error @ ReadError::TooLarge) => {
                return Ok(Outcome::new(
                    input.name(),
                    History::default(),
                    Vec::new(),
                    Verdict::Unknown(error.to_string()),
                ));
            }
            Err(error) => return Err(error.to_string()),
        };
        let locate = |error: CheckError| -> String { format!("line {}: {}", lines[error.event], error.cause) };
        if self.independent {
            history = history.split_pairs().map_err(|error| locate(error) + ", which --independent expects")?;
        } else if let Some(index) = history.sign_of_pairs().filter(|_| self.model.is_per_key) {
            let error: CheckError = CheckError::new(index, "the values are [key value] pairs; add --independent");
            return Err(locate(error) + &self.better_model(&history));
        }
        let verdict: Verdict = checker
            .check(&history, &self.budget(memory - bytes, &spinner))
            .map_err(|error| locate(error) + &self.better_model(&history))?;
        Ok(Outcome::new(input.name(), history, lines, verdict))
    }

    fn better_model(&self, history: &History) -> String {
        let better: Option<&Builtin> = Builtin::fitting(history).filter(|_| !self.model.knows(history));
        match better {
            Some(builtin) => format!("; this history fits --model {}", builtin.name),
            None if self.model.knows(history) => String::new(),
            None => format!("; it has {}, and no other model fits either", self.model.functions.join(", ")),
        }
    }

    fn budget(&self, memory: usize, spinner: &ProgressBar) -> Budget {
        let jobs: usize = self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, usize::from);
        let memory: usize = if self.memory.is_some() { memory } else { memory.min(memory::DEFAULT_SEARCH_MAX) };
        let spinner: ProgressBar = spinner.clone();
        Budget::time(self.timeout).memory(memory).threads(jobs).on_progress(move |progress: Progress| {
            let Progress { keys, keys_decided, steps, .. } = progress;
            spinner.set_message(format!("{keys_decided} of {keys} keys decided, {} million steps", steps / 1_000_000));
        })
    }
}

/// It draws on standard error if that is a terminal, and clears itself when dropped.
fn spinner(input: &Input) -> ProgressBar {
    let style = indicatif::ProgressStyle::with_template("{spinner} {elapsed} {prefix}: {wide_msg}");
    let spinner: ProgressBar = ProgressBar::new_spinner()
        .with_style(style.unwrap_or_else(|_| indicatif::ProgressStyle::default_spinner()))
        .with_prefix(plain(&input.name()))
        .with_message("reading")
        .with_finish(ProgressFinish::AndClear);
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(100));
    }
    spinner
}
