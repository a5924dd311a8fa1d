//! How well a system served its clients, in simulated time.

use std::time::Duration;

use faultline_checkers::{Operation, Outcome};
use serde::{Deserialize, Serialize};

use super::histogram::Histogram;
use crate::data::run::Run;

/// What experiments compare, in a form that adds up.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Measures {
    /// Operations that began in the fault phase, but for those that the end of the run cut off.
    pub asked: u64,
    /// Those of them that were answered: `ok`, or a `fail` that observed a value.
    pub answered: u64,
    /// Those that ended in `info`. The rest were refused or aborted.
    pub in_doubt: u64,
    /// How long the answered ones took.
    pub latency: Histogram,
    /// For each fault that took effect: from when it struck to the first answer to an operation begun after that, or
    /// to the end of the run if there was none.
    pub recovery: Histogram,
}

impl Measures {
    pub fn of(run: &Run) -> Self {
        let time = |event: usize| -> Duration { Duration::from_nanos(run.history.events()[event].time.unwrap_or(0)) };
        let answered_at = |operation: &Operation<'_>| -> Option<Duration> {
            let is_answer: bool = matches!(operation.outcome, Outcome::Ok(_) | Outcome::Fail(Some(_)));
            operation.completed.filter(|_| is_answer).map(time)
        };
        let operations: Vec<Operation<'_>> = run.history.operations().unwrap_or_default();
        let mut measures = Self::default();
        for operation in operations.iter().filter(|it| it.completed.is_some() && time(it.invoked) < run.plan.duration) {
            measures.asked += 1;
            measures.in_doubt += u64::from(operation.outcome == Outcome::Info);
            if let Some(answered) = answered_at(operation) {
                measures.answered += 1;
                measures.latency.record(answered - time(operation.invoked));
            }
        }

        let (mut later, mut soonest) = (operations.iter().rev().peekable(), run.elapsed);
        for episode in run.episodes.iter().rev().filter(|episode| episode.bit) {
            while let Some(operation) = later.next_if(|operation| operation.invoked > episode.event) {
                soonest = answered_at(operation).map_or(soonest, |answered| answered.min(soonest));
            }
            measures.recovery.record(soonest.saturating_sub(episode.from));
        }
        measures
    }

    pub fn add(&mut self, other: &Self) {
        self.asked += other.asked;
        self.answered += other.answered;
        self.in_doubt += other.in_doubt;
        self.latency.add(&other.latency);
        self.recovery.add(&other.recovery);
    }
}
