//! The verdict on one file, in words and in JSON.

use std::fmt::{self, Display, Formatter};

use faultline_checkers::{History, Verdict, Violation};
use serde::Serialize;

use crate::data::run::{Judgement, Ops};
use crate::data::text::{counted, plain};

/// The terminal shows this many of a witness's last events. JSON has them all.
const WITNESS_LINES: usize = 40;

pub(super) struct Outcome {
    pub file: String,
    pub history: History,
    pub verdict: Verdict,
    /// The line of each event.
    lines: Vec<usize>,
    ops: Ops,
}

#[derive(Serialize)]
pub(super) struct Fields<'a> {
    file: &'a str,
    verdict: Judgement,
    ops: u64,
    outcomes: Ops,
    #[serde(flatten)]
    violation: Option<&'a Violation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lines: Option<Vec<usize>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    warning: Option<&'a str>,
}

impl Outcome {
    pub fn new(file: String, history: History, lines: Vec<usize>, verdict: Verdict) -> Outcome {
        Outcome { file, ops: Ops::of(&history), history, verdict, lines }
    }

    pub fn judgement(&self) -> Judgement {
        match self.verdict {
            Verdict::Valid => Judgement::Valid,
            Verdict::Invalid(_) => Judgement::Invalid,
            Verdict::Unknown(_) => Judgement::Unknown,
        }
    }

    pub fn warning(&self) -> Option<&'static str> {
        (self.verdict == Verdict::Valid && self.ops.ok == 0).then_some("no operation succeeded, so valid says little")
    }

    pub fn fields(&self) -> Fields<'_> {
        let violation: Option<&Violation> = self.verdict.violation();
        Fields {
            file: &self.file,
            verdict: self.judgement(),
            ops: self.ops.total(),
            outcomes: self.ops,
            violation,
            lines: violation.map(|violation| violation.witness.iter().map(|&index| self.lines[index]).collect()),
            reason: if let Verdict::Unknown(reason) = &self.verdict { Some(reason) } else { None },
            warning: self.warning(),
        }
    }

    fn witness(&self, out: &mut Formatter<'_>, violation: &Violation) -> fmt::Result {
        let (hidden, shown): (&[usize], &[usize]) =
            violation.witness.split_at(violation.witness.len().saturating_sub(WITNESS_LINES));
        let process_widths =
            shown.iter().map(|&index| self.history.events()[index].process.to_string().chars().count());
        let width: usize = process_widths.fold("process".len(), usize::max).min(40);
        writeln!(out, "\n  {:>8} {:>8}  {:>width$}", "line", "event", "process")?;
        if !hidden.is_empty() {
            writeln!(out, "  … {}, which --json lists", counted(hidden.len(), "earlier event"))?;
        }
        for &index in shown {
            let mark: char = if violation.culprit == Some(index) { '>' } else { ' ' };
            writeln!(out, "{mark} {:>8} {index:>8}  {:width$}", self.lines[index], self.history.events()[index])?;
        }
        writeln!(out)
    }
}

impl Display for Outcome {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Ops { ok, fail, info } = self.ops;
        let ops: String = counted(self.ops.total(), "operation");
        writeln!(out, "{}: {}, {ops} ({ok} ok, {fail} fail, {info} info)", plain(&self.file), self.judgement())?;
        match &self.verdict {
            Verdict::Valid => Ok(()),
            Verdict::Unknown(reason) => writeln!(out, "  {reason}; a larger --timeout or --memory may help"),
            Verdict::Invalid(violation) => writeln!(out, "  {violation}").and_then(|()| self.witness(out, violation)),
        }
    }
}
