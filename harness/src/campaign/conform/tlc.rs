//! TLC's verdict on each of some traces.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use faultline_nemesis::{Invalid, time};

use super::java::{End, GET_JAR, Java};
use super::output::{Output, Stage};
use crate::data::spec::Trace;
use crate::system::spec::Spec;
use crate::telling::tla::Model;

const TIMEOUT: Duration = Duration::from_secs(600);
/// An error in one trace stops TLC, which is run again without it this many times. A mistake in a trace module may
/// well trip up every one.
const RETRIES: usize = 3;

/// The model checker, ready to check traces.
#[derive(Clone, Debug)]
#[must_use]
pub struct Tlc {
    java: Java,
    timeout: Duration,
}

/// What TLC made of a trace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It is a behaviour of the spec.
    Accepted,
    /// No action allows the step at this index.
    Rejected(usize),
    /// It could not be told, for this reason.
    Unknown(String),
}

impl Tlc {
    /// Finds the jar by the variable `TLA2TOOLS`, and Java by `JAVA_HOME` or else the path. An error says how to get
    /// whichever is missing.
    pub fn find() -> Result<Self, Invalid> {
        Java::find(None).map(Self::on)
    }

    /// The same, with this `tla2tools.jar`.
    pub fn in_jar(jar: impl AsRef<Path>) -> Result<Self, Invalid> {
        Java::find(Some(jar.as_ref())).map(Self::on)
    }

    fn on(java: Java) -> Self {
        Self { java, timeout: TIMEOUT }
    }

    /// Gives up on a batch of traces after this long on the wall clock, in place of ten minutes.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The outcome of each trace. It is an error if TLC cannot be run, or cannot load the spec.
    pub fn check(&self, spec: &Spec, traces: &[Trace]) -> Result<Vec<Outcome>, Invalid> {
        self.check_unless(spec, traces, &|| false)
    }

    pub(super) fn check_unless(
        &self,
        spec: &Spec,
        traces: &[Trace],
        is_unwanted: &dyn Fn() -> bool,
    ) -> Result<Vec<Outcome>, Invalid> {
        let mut outcomes: BTreeMap<usize, Outcome> = BTreeMap::new();
        let mut by_size: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (position, trace) in traces.iter().enumerate() {
            match unfit(trace) {
                Some(reason) => _ = outcomes.insert(position, Outcome::Unknown(reason)),
                None => by_size.entry(trace.setup.nodes()).or_default().push(position),
            }
        }
        for positions in by_size.into_values() {
            let batch = positions.iter().map(|position| &traces[*position]).collect();
            outcomes.extend(positions.iter().copied().zip(self.check_batch(spec, batch, RETRIES, is_unwanted)?));
        }
        Ok(outcomes.into_values().collect())
    }

    /// The same for traces that can share a model.
    fn check_batch(
        &self,
        spec: &Spec,
        mut batch: Vec<&Trace>,
        retries: usize,
        is_unwanted: &dyn Fn() -> bool,
    ) -> Result<Vec<Outcome>, Invalid> {
        let (output, trouble) = self.run(&Model { spec, traces: &batch, shown: None }, is_unwanted)?;
        let Some(trouble) = trouble else {
            return Ok(batch.iter().zip(output.taken).map(|(trace, taken)| outcome(trace, taken)).collect());
        };
        let [trace, step] = output.failed_at;
        let exists = |(trace, step): &(usize, usize)| batch.get(*trace).is_some_and(|it| *step < it.steps.len());
        let Some((position, step)) = trace.zip(step).filter(exists) else {
            return Ok(vec![Outcome::Unknown(trouble); batch.len()]);
        };

        let culprit = batch.remove(position);
        let mut outcomes = match retries.checked_sub(1).filter(|_| !batch.is_empty()) {
            Some(retries) => self.check_batch(spec, batch, retries, is_unwanted)?,
            None => vec![Outcome::Unknown(format!("on another trace of the batch, {trouble}")); batch.len()],
        };
        let reason = format!("at {}, {}, {trouble}", culprit.place(step), culprit.steps[step].step);
        outcomes.insert(position, Outcome::Unknown(reason));
        Ok(outcomes)
    }

    /// The name and value of each of the spec's variables, in a state that a model shows.
    pub(super) fn state(&self, model: &Model<'_>, is_unwanted: &dyn Fn() -> bool) -> Vec<(String, String)> {
        self.run(model, is_unwanted).map(|(output, _)| output.state).unwrap_or_default()
    }

    /// What TLC printed, and why that cannot be trusted, unless it searched to the end.
    fn run(&self, model: &Model<'_>, is_unwanted: &dyn Fn() -> bool) -> Result<(Output, Option<String>), Invalid> {
        let mut output = Output::new(model.traces.len());
        let end = self.java.run(&model.files()?, self.timeout, is_unwanted, &mut output);
        let (stage, complaint) = (output.stage, output.complaint());
        let trouble = match end.map_err(|cause| Invalid::new(format!("cannot run TLC: {cause}")))? {
            End::Exited(status) if status.success() && stage == Stage::Finished => return Ok((output, None)),
            End::Unwanted => "TLC was interrupted".to_owned(),
            End::TimedOut => format!("TLC had not finished after {}", time::show(self.timeout)),
            End::Exited(_) if stage == Stage::Unstarted && complaint.contains("tlc2.TLC") => {
                return Err(Invalid::new(format!("{} does not hold TLC. {GET_JAR}", self.java.jar.display())));
            }
            End::Exited(_) if stage == Stage::Loading && output.has_errors() => {
                return Err(Invalid::new(format!("TLC cannot load the spec and its traces:\n{complaint}")));
            }
            End::Exited(_) if output.has_errors() => format!("TLC met an error:\n{complaint}"),
            End::Exited(status) => format!("TLC died ({status})\n{complaint}").trim_end().to_owned(),
        };
        Ok((output, Some(trouble)))
    }
}

/// Why a trace cannot be given to TLC.
fn unfit(trace: &Trace) -> Option<String> {
    if trace.steps.is_empty() {
        return Some("no step was reported".to_owned());
    }
    let mut steps = trace.steps.iter().map(|taken| &taken.step).enumerate();
    steps.find_map(|(at, step)| Some(format!("at {}, {}: {}", trace.place(at), step.action, step.unfit.as_ref()?)))
}

fn outcome(trace: &Trace, taken: Option<usize>) -> Outcome {
    match taken {
        Some(taken) if taken == trace.steps.len() => Outcome::Accepted,
        Some(taken) if taken < trace.steps.len() => Outcome::Rejected(taken),
        _ => Outcome::Unknown("TraceInit allows no state".to_owned()),
    }
}
