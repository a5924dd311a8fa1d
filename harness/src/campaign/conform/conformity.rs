//! What came of holding runs to a spec.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Serialize, Serializer};
use serde_json::json;

use super::Outcome;
use crate::data::run::{Judgement, Run, Source};
use crate::data::spec::{Trace, Value};
use crate::data::text::{broken, counted, plain};
use crate::sim::nanos;

/// The totals. It displays as those, and then the story of its first rejection.
#[derive(Default)]
pub(crate) struct Conformity {
    pub scenario: String,
    pub seeds: BTreeSet<u64>,
    pub traces: usize,
    pub steps: usize,
    /// In order of seed and then of time, once the checking is over.
    pub rejected: Vec<Rejected>,
    /// By seed: the first reason for which it could not be judged.
    pub unknown: BTreeMap<u64, String>,
    /// By seed: a property that it broke, which is no concern of the spec's.
    pub broken: BTreeMap<u64, String>,
    /// Whether any run had an operation succeed, or had no clients to ask for one.
    pub(super) has_worked: bool,
    /// Whether checking stopped before the runs did.
    pub is_cut_short: bool,
    /// Whether a saved run came out otherwise than when it was saved.
    pub is_changed: bool,
    /// The run and the trace of the first rejection, until they have been told.
    pub(super) first: Option<(Arc<Run>, Trace)>,
    pub(super) told: Option<Told>,
}

/// The first step of a trace that no action allows.
#[derive(Serialize)]
pub(crate) struct Rejected {
    pub seed: u64,
    /// Its place in its trace, from 1.
    pub step: usize,
    action: String,
    node: String,
    /// In TLA+; none for the whole run.
    instance: Option<String>,
    /// In nanoseconds.
    time: u64,
}

/// The first rejection, in full.
pub(super) struct Told {
    pub story: String,
    /// The spec's variables and their values, before the step.
    pub state: Vec<(String, String)>,
    /// Where it was saved, or why it was not.
    pub saved: Result<Folders, String>,
}

pub(crate) struct Folders {
    pub run: PathBuf,
    /// Within that: the rejected trace, as a model for TLC.
    pub model: PathBuf,
}

impl Rejected {
    pub(super) fn rank(&self) -> (u64, u64) {
        (self.seed, self.time)
    }
}

impl Conformity {
    pub(super) fn of(scenario: &str) -> Self {
        Self { scenario: scenario.to_owned(), ..Self::default() }
    }

    /// Where the first rejection was saved.
    pub fn folders(&self) -> Option<&Folders> {
        self.told.as_ref()?.saved.as_ref().ok()
    }

    pub(super) fn count(&mut self, seed: u64, run: Arc<Run>, trace: Trace, outcome: Outcome) {
        self.traces += usize::from(!trace.steps.is_empty());
        self.steps += trace.steps.len();
        if self.seeds.insert(seed) {
            self.count_run(seed, &run);
        }
        match outcome {
            Outcome::Accepted => {}
            Outcome::Unknown(reason) => _ = self.unknown.entry(seed).or_insert(reason),
            Outcome::Rejected(position) => {
                let instance = (trace.instance != Value::Nil).then(|| trace.instance.to_string());
                let taken = &trace.steps[position];
                let (action, node, time) = (taken.step.action.clone(), run.shape.name(taken.who), nanos(taken.at));
                let rejected = Rejected { seed, step: position + 1, action, node, instance, time };
                // The first is kept in front, so that only its run need be.
                if self.rejected.first().is_none_or(|first| rejected.rank() < first.rank()) {
                    self.first = Some((run, trace));
                    self.rejected.insert(0, rejected);
                } else {
                    self.rejected.push(rejected);
                }
            }
        }
    }

    fn count_run(&mut self, seed: u64, run: &Run) {
        self.has_worked |= run.counts.ops.ok > 0 || run.plan.clients == 0;
        if let Some(abort) = run.failures.iter().find(|failure| failure.source == Source::Abort) {
            let (what, how) = (broken(&abort.violation.property), &abort.violation.summary);
            self.unknown.insert(seed, format!("its traces are cut short, as {what}: {how}"));
        } else if let Some(failure) = run.failures.first() {
            self.broken.insert(seed, failure.violation.property.clone());
        }
    }

    /// Why it is unknown even if TLC accepted all that it was given.
    fn reason(&self) -> Option<&'static str> {
        // Starting up and doing nothing is a behaviour of any spec.
        let reasons = [
            (self.is_cut_short, "the sweep stopped before every run had been checked"),
            (!self.has_worked, "no operation succeeded, so nothing was tested"),
        ];
        reasons.into_iter().find_map(|(holds, reason)| (holds && self.rejected.is_empty()).then_some(reason))
    }

    pub fn verdict(&self) -> Judgement {
        match (self.rejected.is_empty(), self.unknown.is_empty() && self.reason().is_none()) {
            (false, _) => Judgement::Invalid,
            (true, false) => Judgement::Unknown,
            (true, true) => Judgement::Valid,
        }
    }

    /// What the verdict does not speak of.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let changed = "the digest is not the saved one: the code or the plan has changed, so this is not the same run";
        let unseen = self.broken.iter().filter(|(seed, _)| self.rejected.iter().all(|it| it.seed != **seed));
        let failed = unseen.clone().next().map(|(seed, property)| {
            let runs = counted(unseen.count(), "run");
            format!("{runs} that TLC did not reject failed other checks: on seed {seed}, {}", broken(property))
        });
        let unsaved = self.told.as_ref().and_then(|told| told.saved.as_ref().err().cloned());
        [self.is_changed.then(|| changed.to_owned()), failed, unsaved].into_iter().flatten()
    }
}

impl fmt::Display for Conformity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, runs) = (plain(&self.scenario), counted(self.seeds.len(), "run"));
        let (traces, steps) = (counted(self.traces, "trace"), counted(self.steps, "step"));
        writeln!(f, "{name}: {}, {runs}, {traces}, {steps}", self.verdict())?;
        if let Some((seed, reason)) = self.unknown.first_key_value() {
            let reason: Vec<_> = reason.lines().map(plain).collect();
            writeln!(
                f,
                "  {} could not be judged. On seed {seed}, {}",
                counted(self.unknown.len(), "run"),
                reason.join("\n    ")
            )?;
        }
        let Some((first, told)) = self.rejected.first().zip(self.told.as_ref()) else {
            return self.reason().iter().try_for_each(|reason| writeln!(f, "  {reason}"));
        };
        let seeds: BTreeSet<_> = self.rejected.iter().map(|rejected| rejected.seed).collect();
        writeln!(f, "  TLC rejected {}, in {}.", counted(self.rejected.len(), "trace"), counted(seeds.len(), "run"))?;
        write!(f, "\n{name} left its spec on seed {}:\n\n{}", first.seed, told.story)
    }
}

impl Serialize for Conformity {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut rejected: Vec<_> = self.rejected.iter().map(|rejected| json!(rejected)).collect();
        if let Some((first, Told { state, .. })) = rejected.first_mut().zip(self.told.as_ref()) {
            first["state"] = state.iter().cloned().collect();
            first["dir"] = self.folders().map(|folders| folders.run.to_string_lossy()).into();
        }
        let unknown = self.unknown.iter().map(|(seed, reason)| json!({ "seed": seed, "reason": reason }));
        let failures = self.broken.iter().map(|(seed, property)| json!({ "seed": seed, "property": property }));
        json!({
            "verdict": self.verdict(),
            "reason": self.reason(),
            "scenario": self.scenario,
            "runs": self.seeds.len(),
            "traces": self.traces,
            "steps": self.steps,
            "rejected": rejected,
            "unknown": unknown.collect::<Vec<_>>(),
            "failures": failures.collect::<Vec<_>>(),
        })
        .serialize(out)
    }
}
