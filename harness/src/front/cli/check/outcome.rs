//! The verdict on one file, in words and in JSON.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use faultline_checkers::isolation::Explanation;
use faultline_checkers::{Caveat, History, HistoryFile, ReadError, Value, Verdict, Violation};
use serde::Serialize;

use super::advice::Adviser;
use super::flags::{Flags, Judged, Limits, Refusal};
use crate::data::run::{Judgement, Ops};
use crate::data::text::{counted, plain};

/// The terminal shows this many of a witness's last events. JSON has them all.
const WITNESS_LINES: usize = 40;

/// The verdict on a file, which is that of its worst run.
pub(super) struct Outcome {
    pub file: String,
    pub judged: Judged,
    pub warnings: Vec<String>,
    /// The line of each of the run's events, in the file's order.
    lines: Vec<usize>,
    part: Part,
    ops: Ops,
    /// Why there is no verdict.
    reason: Option<String>,
    advice: Vec<String>,
}

/// Where a run is in its file.
#[derive(Clone, Copy)]
pub(super) struct Part {
    /// Counted from 1.
    pub run: usize,
    pub runs: usize,
    /// How many events come before it.
    pub offset: usize,
}

#[derive(Serialize)]
pub(super) struct Fields<'a> {
    file: &'a str,
    verdict: Judgement,
    ops: u64,
    outcomes: Ops,
    #[serde(skip_serializing_if = "Option::is_none")]
    runs: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    run: Option<usize>,
    #[serde(flatten)]
    violation: Option<Violation>,
    #[serde(flatten)]
    facts: BTreeMap<&'static str, &'a Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lines: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "<[String]>::is_empty")]
    advice: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    warning: Option<String>,
}

impl Outcome {
    /// Judges one run of the file called `name`.
    pub fn of(name: String, file: HistoryFile, part: Part, flags: &Flags, limits: &Limits) -> Result<Outcome, String> {
        let adviser = Adviser::new(&file, limits);
        let judged = match flags.judge(&file, limits) {
            Err(Refusal::Memory) => too_large(file.history.clone()),
            judged => judged.map_err(|refusal| adviser.on_refusal(flags, refusal))?,
        };
        let locate = |event: Option<usize>, text: String| match event {
            Some(event) => format!("line {}: {text}", file.lines[event]),
            None => text,
        };
        let ops = Ops::of(&judged.history);
        let mut warnings = Vec::from_iter(adviser.on_disorder(flags).map(|it| locate(it.event, it.text)));
        let (mut reason, mut advice) = (None, Vec::new());
        match &judged.verdict {
            Verdict::Valid if flags.model.has_reads(&judged.history) => {}
            Verdict::Valid => {
                let what = if ops.ok == 0 { "operation" } else { "read" };
                let place = if part.runs > 1 { format!(" in run {}", part.run) } else { String::new() };
                warnings.push(format!("no {what} succeeded{place}, so valid says little"));
            }
            Verdict::Invalid(violation) => advice = adviser.on_violation(flags, &judged.history, violation),
            Verdict::Unknown(why) => {
                let Caveat { event, text, .. } = Caveat::from_reason(why);
                advice.extend(way_out(&text));
                advice.extend(adviser.on_unknown(flags));
                reason = Some(locate(event.map(|event| judged.position(event)), text));
            }
        }
        Ok(Outcome { file: name, judged, warnings, lines: file.lines, part, ops, reason, advice })
    }

    /// The outcome for a file that could not be held.
    pub fn too_large(file: String) -> Outcome {
        let reason = ReadError::TooLarge.to_string();
        Outcome {
            file,
            judged: too_large(History::default()),
            warnings: Vec::new(),
            lines: Vec::new(),
            part: Part { run: 1, runs: 1, offset: 0 },
            ops: Ops::default(),
            advice: Vec::from_iter(way_out(&reason)),
            reason: Some(reason),
        }
    }

    /// The outcome of this run and a `later` one together.
    pub fn and(mut self, mut later: Outcome) -> Outcome {
        let (a, b) = (self.ops, later.ops);
        let ops = Ops { ok: a.ok + b.ok, fail: a.fail + b.fail, info: a.info + b.info };
        let mut warnings = std::mem::take(&mut self.warnings);
        warnings.append(&mut later.warnings);
        Outcome { ops, warnings, ..if later.judgement() > self.judgement() { later } else { self } }
    }

    pub fn judgement(&self) -> Judgement {
        match self.judged.verdict {
            Verdict::Valid => Judgement::Valid,
            Verdict::Invalid(_) => Judgement::Invalid,
            Verdict::Unknown(_) => Judgement::Unknown,
        }
    }

    pub fn fields(&self) -> Fields<'_> {
        let violation = self.judged.verdict.violation();
        let Part { run, runs, .. } = self.part;
        Fields {
            file: &self.file,
            verdict: self.judgement(),
            ops: self.ops.total(),
            outcomes: self.ops,
            runs: (runs > 1).then_some(runs),
            run: (runs > 1 && self.judgement() != Judgement::Valid).then_some(run),
            violation: violation.map(|violation| Violation {
                witness: violation.witness.iter().map(|&index| self.position(index)).collect(),
                culprit: violation.culprit.map(|index| self.position(index)),
                ..violation.clone()
            }),
            facts: self.judged.facts.iter().map(|(name, value)| (*name, value)).collect(),
            lines: violation.map(|violation| violation.witness.iter().map(|&index| self.line(index)).collect()),
            reason: self.reason.as_deref(),
            advice: &self.advice,
            warning: (!self.warnings.is_empty()).then(|| self.warnings.join(". ")),
        }
    }

    /// The position among all the file's events of the event that was judged at `index`.
    fn position(&self, index: usize) -> usize {
        self.part.offset + self.judged.position(index)
    }

    fn line(&self, index: usize) -> usize {
        self.lines[self.judged.position(index)]
    }

    fn witness(&self, out: &mut Formatter<'_>, violation: &Violation) -> fmt::Result {
        let history = &self.judged.history;
        let (hidden, shown) = violation.witness.split_at(violation.witness.len().saturating_sub(WITNESS_LINES));
        let process_widths = shown.iter().map(|&index| history.event(index).process.to_string().chars().count());
        let width = process_widths.fold("process".len(), usize::max).min(40);
        writeln!(out, "\n  {:>8} {:>8}  {:>width$}", "line", "event", "process")?;
        if !hidden.is_empty() {
            writeln!(out, "  … {}, which --json lists", counted(hidden.len(), "earlier event"))?;
        }
        let explanation = Explanation::of(violation, history);
        for &index in shown {
            let name = explanation.as_ref().and_then(|it| it.number(index)).map(|number| format!("T{number}"));
            let mark = if violation.culprit == Some(index) { '>' } else { ' ' };
            writeln!(
                out,
                "{mark} {:>8} {:>8}  {:width$}{}",
                self.line(index),
                self.position(index),
                history.event(index),
                name.map(|name| format!("  ({name})")).unwrap_or_default()
            )?;
        }
        writeln!(out)
    }
}

impl Display for Outcome {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (Ops { ok, fail, info }, Part { run, runs, .. }) = (self.ops, self.part);
        let ops = counted(self.ops.total(), "operation");
        write!(out, "{}: {}, {ops} ({ok} ok, {fail} fail, {info} info)", plain(&self.file), self.judgement())?;
        match (runs, self.judgement()) {
            (1, _) => writeln!(out),
            (_, Judgement::Valid) => writeln!(out, "; the log has {runs} runs"),
            (_, judgement) => writeln!(out, "; run {run} of {runs} is {judgement}"),
        }?;
        let violation = self.judged.verdict.violation();
        let sentences = violation.map(Violation::to_string).into_iter().chain(self.reason.clone());
        for sentence in sentences.chain(self.judged.remarks.iter().chain(&self.advice).cloned()) {
            sentence.lines().try_for_each(|line| writeln!(out, "  {line}"))?;
        }
        violation.map_or(Ok(()), |violation| self.witness(out, violation))
    }
}

fn too_large(history: History) -> Judged {
    Judged::new(history, Verdict::Unknown(ReadError::TooLarge.to_string()).into(), None)
}

/// The flag that could turn unknown, for this reason, into a verdict.
fn way_out(reason: &str) -> Option<String> {
    let ways = [
        ("which Knossos takes", "Choose with --trust invocation or --trust completion"),
        ("the search ran out of", "A larger --timeout or --memory may help"),
        ("does not fit in memory", "A larger --memory, or a higher limit on the process, may help"),
    ];
    ways.iter().find(|(sign, _)| reason.contains(sign)).map(|(_, way)| way.to_string())
}
