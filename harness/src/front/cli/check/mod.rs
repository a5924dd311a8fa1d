//! `check`.

mod advice;
mod flags;
pub(super) mod memory;
mod outcome;

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use faultline_checkers::isolation::Level;
use faultline_checkers::{Builtin, History, HistoryFile, Process, Progress, ReadError, Settings, Trust, Value};
use faultline_nemesis::time;
use flags::{Flags, Limits};
use indicatif::{ProgressBar, ProgressFinish};
use memory::Memory;
use outcome::{Outcome, Part};

use super::input::Input;
use super::{Error, print_json, terminal};
use crate::campaign::job_count;
use crate::data::run::Judgement;
use crate::data::text::plain;
use crate::telling::report::history_page;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  faultline check history.edn --model cas-register
  faultline check store/latest --model cas-register --independent --report report.html
  faultline check elle.edn --model list-append --consistency-models snapshot-isolation
  faultline check txns.edn --model multi-register --init '{\"x\": 0, \"y\": 0}'")]
pub(super) struct Args {
    /// Histories in JSON, EDN or Jepsen's log format, or store folders; `-` is standard input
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
    /// The levels that transactions must keep, such as read-committed, snapshot-isolation or serializable
    /// [default: strict-serializable]
    #[arg(short, long, value_name = "A,B", value_delimiter = ',')]
    consistency_models: Vec<Level>,
    /// Hold a register, a set or a counter only to convergence, by its `final-read`s
    #[arg(long)]
    eventual: bool,
    /// Take a stale read of a set-full for a violation
    #[arg(long, visible_alias = "linearizable")]
    linearisable: bool,
    /// Let a queue give out an item more than once
    #[arg(long)]
    allow_duplicates: bool,
    /// Let a read of nil match any value, as Knossos does; this hides lost writes
    #[arg(long)]
    nil_reads_match_anything: bool,
    /// Let a bank's accounts be overdrawn
    #[arg(long)]
    allow_negative_balances: bool,
    /// Which value says what an update did, where its invocation and its completion differ
    #[arg(long, value_name = "EVENT")]
    trust: Option<Trusted>,
    /// Take real time from events' times, and not from their order in the file
    #[arg(long)]
    order_by_time: bool,
    /// Check only this run of a log that has several, counted from 1
    #[arg(long, value_name = "N")]
    run: Option<NonZeroUsize>,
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

#[derive(Clone, Copy, clap::ValueEnum)]
enum Trusted {
    /// What the client asked for
    Invocation,
    /// What it was told, as in Knossos
    Completion,
}

fn models() -> impl TypedValueParser<Value = &'static Builtin> {
    let names = Builtin::ALL.iter().map(|builtin| PossibleValue::new(builtin.name).help(builtin.about));
    PossibleValuesParser::new(names).try_map(|name| Builtin::named(&name).ok_or("no such model"))
}

/// Checks every file, even after a bad one, so that one mistake does not hide the other verdicts.
pub(super) fn check(args: &Args, out: &mut dyn Write) -> Result<Judgement, Error> {
    let flags = args.flags().map_err(Error::Input)?;
    let memory = Memory::measure(args.memory);
    let mut worst = Judgement::Valid;
    let mut errors = Vec::new();
    for path in &args.files {
        let input = Input::new(path);
        let (outcome, left) = match args.judge(&input, &flags, memory) {
            Ok(judged) => judged,
            Err(cause) => {
                if args.json {
                    print_json(out, &serde_json::json!({ "file": input.name(), "error": cause }))?;
                }
                errors.push(format!("{}: {cause}", plain(&input.name())));
                continue;
            }
        };
        worst = worst.max(outcome.judgement());
        for warning in &outcome.warnings {
            terminal::tell("warning", &format_args!("{}: {warning}", plain(&outcome.file)));
        }
        if args.json { print_json(out, &outcome.fields()) } else { write!(out, "{outcome}") }?;
        if let Some(report) = &args.report {
            draw(&outcome, report, left)
                .map_err(|cause| Error::Input(format!("cannot write {}: {cause}", report.display())))?;
        }
    }
    if errors.is_empty() { Ok(worst) } else { Err(Error::Input(errors.join("\nerror: "))) }
}

impl Args {
    fn flags(&self) -> Result<Flags, String> {
        let is_same = |a: &Path, b: &Path| a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b));
        match (&self.report, &self.files[..]) {
            (Some(_), [_, _, ..]) => return Err("--report draws one history, so it takes one FILE".into()),
            (Some(report), [file]) if is_same(report, Input::new(file).path()) => {
                return Err("--report would overwrite the history".into());
            }
            _ => {}
        }
        let mut settings = Settings::default();
        settings.init.clone_from(&self.init);
        settings.nil_reads_match_anything = self.nil_reads_match_anything;
        settings.allow_negative_balances = self.allow_negative_balances;
        settings.levels.clone_from(&self.consistency_models);
        settings.eventual = self.eventual;
        settings.linearisable = self.linearisable;
        settings.allow_duplicates = self.allow_duplicates;
        settings.trust = self.trust.map(|trusted| match trusted {
            Trusted::Invocation => Trust::Invocation,
            Trusted::Completion => Trust::Completion,
        });
        let flags =
            Flags { model: self.model, settings, independent: self.independent, order_by_time: self.order_by_time };
        flags.checker().map(|_| flags)
    }

    /// The verdict on a file, and the memory that is left beside it.
    fn judge(&self, input: &Input, flags: &Flags, memory: Memory) -> Result<(Outcome, Memory), String> {
        let reader = input.open()?;
        let spinner = spinner(input, memory);
        let files = match HistoryFile::read_runs(reader, memory.for_reading()) {
            Err(ReadError::TooLarge) => return Ok((Outcome::too_large(input.name()), memory)),
            read => read.map_err(|error| input.explain(&error))?,
        };
        let (runs, left) = (files.len(), memory.holding(files.iter().map(|file| file.bytes).sum()));
        let limits = self.limits(if self.run.is_some() { 1 } else { runs }, left, &spinner);
        let (mut outcome, mut offset) = (None::<Outcome>, 0);
        for (run, file) in (1..).zip(files) {
            let part = Part { run, runs, offset };
            offset += file.history.len();
            if self.run.is_none_or(|chosen| chosen.get() == run) {
                let next = Outcome::of(input.name(), file, part, flags, &limits).map_err(|cause| match runs {
                    1 => cause,
                    _ => format!("{cause} (in run {run} of {runs}; --run checks one alone)"),
                })?;
                outcome = [outcome, Some(next)].into_iter().flatten().reduce(Outcome::and);
            }
        }
        Ok((outcome.ok_or_else(|| ReadError::NoSuchRun { runs }.to_string())?, left))
    }

    /// What each of a file's `runs` may spend.
    fn limits(&self, runs: usize, memory: Memory, spinner: &ProgressBar) -> Limits {
        let spinner = spinner.clone();
        Limits {
            time: self.timeout / u32::try_from(runs).unwrap_or(u32::MAX),
            memory,
            jobs: job_count(self.jobs).get(),
            wants_witness: true,
            on_progress: Arc::new(move |Progress { keys, keys_decided, steps, .. }| {
                let millions = steps / 1_000_000;
                spinner.set_message(format!("{keys_decided} of {keys} keys decided, {millions} million steps"));
            }),
        }
    }
}

fn draw(outcome: &Outcome, report: &Path, memory: Memory) -> Result<(), String> {
    let (history, verdict) = (&outcome.judged.history, &outcome.judged.verdict);
    let needed = page_memory(history);
    if !memory.has(needed) {
        return Err(format!("there is not enough memory to draw this history, which takes about {} MiB", needed >> 20));
    }
    std::fs::write(report, history_page(&outcome.file, history, verdict)).map_err(|cause| cause.to_string())
}

/// Roughly the most memory that drawing takes: the history unpacked and paired, and as much of it as a page shows.
fn page_memory(history: &History) -> usize {
    const PER_EVENT: usize = 200;
    const PER_REPORT: usize = 1_900;
    const PAGE_PER_BYTE: usize = 4;
    const PAGE_MAX: usize = 200 << 20;
    let reports = history.iter().filter(|event| matches!(event.process, Process::Named(_))).count();
    let unpacked = history.unpacked_bytes();
    unpacked + PER_EVENT * history.len() + PER_REPORT * reports + (PAGE_PER_BYTE * unpacked).min(PAGE_MAX)
}

/// It draws on standard error if that is a terminal, and clears itself when dropped.
fn spinner(input: &Input, memory: Memory) -> ProgressBar {
    let style = indicatif::ProgressStyle::with_template("{spinner} {elapsed} {prefix}: {wide_msg}");
    let spinner: ProgressBar = ProgressBar::new_spinner()
        .with_style(style.unwrap_or_else(|_| indicatif::ProgressStyle::default_spinner()))
        .with_prefix(plain(&input.name()))
        .with_message("reading")
        .with_finish(ProgressFinish::AndClear);
    if !spinner.is_hidden() && memory.spare_threads(0) > 0 {
        spinner.enable_steady_tick(Duration::from_millis(100));
    }
    spinner
}
