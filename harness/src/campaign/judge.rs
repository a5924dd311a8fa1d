//! What one run means for its scenario.

use super::measures::Measures;
use crate::data::run::{Counts, Digest, Failure, Impact, Run, Source};
use crate::sim::HANG;

/// As much of a run as a sweep needs to count it.
pub(super) struct Judged {
    pub seed: u64,
    pub counts: Counts,
    pub digest: Digest,
    pub unknown: Option<String>,
    /// The properties that it broke and should not have, the one to report first.
    pub broken: Vec<String>,
    /// Whether it broke the property that its scenario expects.
    pub shown: bool,
    pub hung: bool,
    pub impacts: Vec<Impact>,
    pub no_client_left: bool,
    pub caution: Option<String>,
    pub measures: Option<Measures>,
    /// The run itself, if it failed or is wanted for something else.
    pub run: Option<Box<Run>>,
}

impl Judged {
    pub fn new(run: Run, expected: Option<&str>, measure: bool, is_wanted: bool) -> Self {
        let unexpected =
            run.failures.iter().filter(|failure| !expected.is_some_and(|it| is_excused(failure, &run, it)));
        let broken: Vec<String> = unexpected.map(|failure| failure.violation.property.clone()).collect();
        Self {
            seed: run.plan.seed,
            counts: run.counts.clone(),
            digest: run.digest,
            unknown: run.unknown.clone(),
            shown: expected.is_some_and(|expected| run.failure(expected).is_some()),
            hung: run.failure(HANG).is_some(),
            impacts: run.impacts.clone(),
            no_client_left: run.no_client_left,
            caution: run.caution.clone(),
            measures: measure.then(|| Measures::of(&run)),
            run: (!broken.is_empty() || is_wanted).then(|| Box::new(run)),
            broken,
        }
    }
}

/// One defect usually breaks several properties, so a failure is excused where it may well come of the expected one.
/// A panic, flood or hang never does, and a stall does not explain a wrong answer.
fn is_excused(failure: &Failure, run: &Run, expected: &str) -> bool {
    let explains = |shown: &Failure| -> bool { shown.source.is_wrong_answer() || shown.source == failure.source };
    failure.violation.property == expected
        || failure.source != Source::Abort && (run.plan.bug.is_some() || run.failure(expected).is_some_and(explains))
}
