//! Finds the call to blame for a refuted problem, and the few that make it impossible.
//!
//! The verdict is settled by now. Each question has a step budget of its own, and makes do with less when that ends.

use super::decide::decide;
use super::problem::{Problem, Time};
use super::search::Answer;
use crate::Budget;
use crate::meter::Account;

const STEPS_FOR_ANY_HISTORY: u64 = 4_000_000;
const STEPS_PER_CALL: u64 = 4_000;

/// Calls are named by their invocations.
pub(super) struct Explanation {
    /// The first call by whose deadline the problem is impossible.
    pub culprit: Time,
    /// Calls that make it impossible, whichever of the others took effect.
    pub forcing: Vec<Time>,
    /// Balances that it could have found.
    pub possible: Option<Vec<i64>>,
}

pub(super) fn explain(problem: &Problem<'_>, refuted_by: Time, memory: usize) -> Explanation {
    let inquiry = || Inquiry { steps: STEPS_FOR_ANY_HISTORY + STEPS_PER_CALL * problem.len() as u64, memory };
    let (culprit, deadline) = inquiry().culprit(problem, refuted_by);
    let problem = problem.up_to(deadline);
    let forcing = inquiry().forcing(&problem, culprit);
    let mut others = problem.letting_off(|invoked, _| invoked == culprit);
    others.optional.retain(|transfer| transfer.invoked != culprit);
    let possible = match inquiry().answer(&others, 1) {
        Some(Answer::Serialisable(closing)) => Some(closing),
        _ => None,
    };
    Explanation { culprit, forcing, possible }
}

/// One question, and the steps left for it.
struct Inquiry {
    steps: u64,
    memory: usize,
}

impl Inquiry {
    /// Decides a variation with one of `shares` of the steps left, so that a hard one leaves some for the others.
    fn answer(&mut self, problem: &Problem<'_>, shares: u64) -> Option<Answer> {
        let budget = Budget::steps(self.steps / shares).memory(self.memory);
        let account = Account::open(&budget);
        let mut meter = account.meter(0, 1);
        let answer = decide(problem, &mut meter).ok();
        self.steps = self.steps.saturating_sub(meter.steps);
        answer
    }

    fn is_refuted(&mut self, problem: &Problem<'_>, shares: u64) -> bool {
        matches!(self.answer(problem, shares), Some(Answer::RefutedBy(_)))
    }

    fn culprit(&mut self, problem: &Problem<'_>, refuted_by: Time) -> (Time, Time) {
        let spans = problem.spans();
        let last_by = |time: Time| spans.partition_point(|&(_, deadline)| deadline <= time).saturating_sub(1);
        let (mut low, mut high) = (0, last_by(refuted_by));
        // A search usually stops at the culprit itself, so the call before it is tried first.
        let mut probe = high.saturating_sub(1);
        while low < high {
            match self.answer(&problem.up_to(spans[probe].1), 2) {
                Some(Answer::RefutedBy(time)) => high = probe.min(last_by(time)),
                Some(Answer::Serialisable(_)) | None => low = probe + 1,
            }
            probe = low.midpoint(high);
        }
        spans[high]
    }

    fn forcing(&mut self, problem: &Problem<'_>, culprit: Time) -> Vec<Time> {
        for anchor in problem.anchors_before(culprit) {
            let window = problem.after(anchor);
            if self.is_refuted(&window, 4) {
                return [vec![anchor.invoked], self.minimise(window, culprit)].concat();
            }
        }
        self.minimise(problem.clone(), culprit)
    }

    /// Lets off as many calls as leaves `window` refuted, in ever smaller batches, and gives the rest.
    fn minimise(&mut self, mut window: Problem<'_>, culprit: Time) -> Vec<Time> {
        let mut spans = window.spans();
        // Those at the front go first. The calls that ended just before the culprit began tell the clearest story.
        spans.sort_by_key(|&(_, deadline)| deadline < culprit);
        let mut suspects = Vec::from_iter(spans.iter().map(|&(invoked, _)| invoked).filter(|&it| it != culprit));
        let mut size = suspects.len();
        while size > 0 {
            let mut kept = Vec::new();
            for batch in suspects.chunks(size) {
                let mut sorted = batch.to_vec();
                sorted.sort_unstable();
                let can_try = self.steps > 256 * window.len() as u64;
                let variation = can_try.then(|| window.letting_off(|it, _| sorted.binary_search(&it).is_ok()));
                match variation.filter(|variation| self.is_refuted(variation, 16)) {
                    Some(variation) => window = variation,
                    None => kept.extend_from_slice(batch),
                }
            }
            suspects = kept;
            size = if size == 1 { 0 } else { size.div_ceil(2).min(suspects.len()) };
        }
        suspects
    }
}
