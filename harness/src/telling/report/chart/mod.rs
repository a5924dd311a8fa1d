//! What a page's script draws, as data. `assets/data.js` describes the same shapes from the other side.
//!
//! Every value of a history goes out as text, since JavaScript would round a 64-bit integer.

mod clock;
mod excerpt;
mod faults;
mod lanes;
mod network;
mod operations;
mod transactions;

use clock::Clock;
use excerpt::Excerpt;
use faultline_checkers::isolation::Explanation;
use faultline_checkers::{History, Operation, Outcome, Violation};
use faults::Fault;
use lanes::Lanes;
use network::Network;
use operations::{Op, Report};
use serde::Serialize;
use transactions::Transaction;

use super::text::{grouped, shown};
use crate::data::run::{Failure, Run};

/// The most events of a witness that are marked.
const WITNESS_MAX: usize = 500;

/// An event's index, and its time in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
struct Stamp(usize, u64);

/// All that the script needs.
#[derive(Debug, Serialize)]
pub(super) struct Chart {
    /// Whether times are worth drawing to scale. If not, each event's index stands in for its time.
    timed: bool,
    /// How many events the history has.
    events: usize,
    /// When it ends.
    end: u64,
    /// What broke, and when that showed.
    failure: Option<Broken>,
    /// When the calm phase began.
    calm: Option<u64>,
    lanes: Vec<lanes::Lane>,
    operations: Excerpt<Op>,
    reports: Excerpt<Report>,
    faults: Excerpt<Fault>,
    transactions: Excerpt<Transaction>,
    network: Option<Network>,
    /// What the reader should know about the drawing, above all what it leaves out.
    #[serde(skip)]
    pub notices: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Broken {
    property: String,
    time: Option<u64>,
    witness: Vec<usize>,
    culprit: Option<usize>,
    cycle: Vec<Dependency>,
}

/// An edge of a cycle, with the invocations of the transactions that it leaves and reaches.
#[derive(Debug, Serialize)]
struct Dependency {
    kind: String,
    ends: [usize; 2],
}

/// A history being charted.
struct Source<'a> {
    history: &'a History,
    clock: Clock,
    /// The events to keep whatever else is left out, ascending.
    witness: Vec<usize>,
    /// The event around which to keep the rest.
    focus: usize,
    /// What the violation says of its transactions, if it is one of isolation.
    explanation: Option<Explanation<'a>>,
}

impl<'a> Source<'a> {
    fn new(history: &'a History, clock: Clock, violation: Option<&'a Violation>, at: Option<u64>) -> Self {
        let culprit: Option<usize> = violation.and_then(|violation| violation.culprit);
        let others = violation.into_iter().flat_map(|violation| violation.witness.iter().rev().take(WITNESS_MAX));
        let mut witness: Vec<usize> = others.copied().chain(culprit).filter(|index| *index < history.len()).collect();
        witness.sort_unstable();
        witness.dedup();
        let last: Option<usize> = culprit.filter(|index| *index < history.len()).or(witness.last().copied());
        let focus: usize = last.or(at.map(|time| clock.index_at(time))).unwrap_or(0);
        let explanation = violation.and_then(|violation| Explanation::of(violation, history));
        Self { history, clock, witness, focus, explanation }
    }

    fn cycle(&self) -> Vec<Dependency> {
        let Some(Explanation { transactions, cycle, .. }) = &self.explanation else { return Vec::new() };
        let ends = |numbers: [usize; 2]| numbers.map(|number| transactions[number - 1].0);
        cycle.iter().map(|edge| Dependency { kind: shown(edge.kind), ends: ends([edge.from, edge.to]) }).collect()
    }

    fn is_witness(&self, event: usize) -> bool {
        self.witness.binary_search(&event).is_ok()
    }
}

impl Chart {
    pub fn of_history(history: &History, violation: Option<&Violation>) -> Self {
        let source: Source<'_> = Source::new(history, Clock::foreign(history), violation, None);
        let mut chart: Self = Self::new(&source, violation, Lanes::inferred, faults::of_history(&source), true);
        chart.notices.extend(source.clock.notice);
        chart
    }

    pub fn of_run(run: &Run, failure: Option<&Failure>) -> Self {
        let violation: Option<&Violation> = failure.map(|failure| &failure.violation);
        let at: Option<u64> = failure.map(|failure| clock::nanos(failure.at));
        let source: Source<'_> = Source::new(&run.history, Clock::simulated(&run.history), violation, at);
        let lanes = |_: &[Operation<'_>]| -> Lanes { Lanes::of_run(run) };
        let mut chart: Self = Self::new(&source, violation, lanes, faults::of_run(run, &source), run.plan.clients > 0);
        chart.end = chart.end.max(clock::nanos(run.elapsed));
        if let Some(broken) = &mut chart.failure {
            broken.time = at;
        }
        if let Some(trace) = &run.trace {
            let network: Network = Network::of(run, trace, failure.map(|failure| failure.at).unwrap_or_default());
            chart.notices.extend(network.notices(failure.is_some()));
            (chart.calm, chart.network) = (network::calm(trace), Some(network));
        }
        chart
    }

    fn new(
        source: &Source<'_>,
        violation: Option<&Violation>,
        lanes: impl FnOnce(&[Operation<'_>]) -> Lanes,
        faults: Excerpt<Fault>,
        has_clients: bool,
    ) -> Self {
        let mut notices: Vec<String> = Vec::new();
        let paired: Vec<Operation<'_>> = source.history.operations().unwrap_or_else(|error| {
            notices.push(format!("Operations cannot be drawn, because of {}.", shown(error)));
            Vec::new()
        });
        let mut lanes: Lanes = lanes(&paired);
        let operations: Excerpt<Op> = operations::operations(source, &paired, &mut lanes);
        let reports: Excerpt<Report> = operations::reports(source, &paired, &mut lanes);
        let transactions: Excerpt<Transaction> = transactions::of(source);

        let failed: bool = violation.is_some();
        if !failed && has_clients && !paired.iter().any(|operation| matches!(operation.outcome, Outcome::Ok(_))) {
            notices.push("No operation succeeded, so there was little to check.".to_owned());
        }
        notices.extend(operations.notice("operations", failed));
        notices.extend(reports.notice("servers' events", failed));
        notices.extend(faults.notice("faults", failed));
        notices.extend(transactions.notice("transactions", failed));
        if let Some(length) = violation.map(|violation| violation.witness.len()).filter(|length| *length > WITNESS_MAX)
        {
            notices.push(format!("The witness has {} events. The last {WITNESS_MAX} are marked.", grouped(length)));
        }
        let failure: Option<Broken> = violation.map(|violation| Broken {
            property: shown(&violation.property),
            time: (!source.witness.is_empty()).then(|| source.clock.stamp(source.focus).1),
            witness: source.witness.clone(),
            culprit: violation.culprit,
            cycle: source.cycle(),
        });
        Self {
            timed: source.clock.timed,
            events: source.history.len(),
            end: source.clock.end(),
            failure,
            calm: None,
            lanes: lanes.finish(),
            operations,
            reports,
            faults,
            transactions,
            network: None,
            notices,
        }
    }
}
