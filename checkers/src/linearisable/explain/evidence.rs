//! Learns about a refuted problem by deciding variations of it.

use crate::linearisable::decide::decide;
use crate::linearisable::machine::Transitions;
use crate::linearisable::problem::{Action, Answer, Call, NEVER, Problem, StateId, Time};
use crate::linearisable::search::{Finding, Overflow, Round, Timeline};
use crate::meter::{Account, Meter, Stop};
use crate::table::Numbering;

/// One question about a problem, with its own budget.
pub(super) struct Inquiry<'a> {
    machine: &'a mut dyn Transitions,
    meter: Meter<'a>,
}

/// States that a call could have found.
pub(super) struct Possible {
    pub states: Vec<StateId>,
    /// Whether there are no others.
    pub complete: bool,
}

impl<'a> Inquiry<'a> {
    const LAST_ROUND: u32 = 3;

    pub fn new(machine: &'a mut dyn Transitions, account: &'a Account<'a>) -> Inquiry<'a> {
        Inquiry { machine, meter: account.meter(0, 1) }
    }

    fn answer(&mut self, problem: &Problem) -> Option<Answer> {
        (0..=Self::LAST_ROUND)
            .map(|round| decide(problem, self.machine, &mut self.meter, Round(round)))
            .find(|result| *result != Err(Stop::Allowance))?
            .ok()
    }

    fn is_refuted(&mut self, problem: &Problem) -> bool {
        matches!(self.answer(problem), Some(Answer::RefutedBy(_)))
    }

    /// The first call by whose deadline the problem is impossible.
    pub fn culprit(&mut self, problem: &Problem, refuted_by: Time) -> Call {
        let deadlines: Vec<Time> = problem.deadlines();
        let last_by = |time: Time| deadlines.partition_point(|&deadline| deadline <= time).saturating_sub(1);
        let (mut low, mut high): (usize, usize) = (0, last_by(refuted_by));
        // A search usually stops at the culprit itself, so the call before it is tried first.
        let mut probe: usize = high.saturating_sub(1);
        while low < high {
            match self.answer(&problem.up_to(deadlines[probe])) {
                Some(Answer::RefutedBy(time)) => high = probe.min(last_by(time)),
                Some(Answer::Linearisable) | None => low = probe + 1,
            }
            probe = low.midpoint(high);
        }
        let culprit: Option<&Call> = problem.calls.iter().find(|call| call.deadline == deadlines[high]);
        *culprit.expect("every deadline is a call's")
    }

    /// A few calls that make the culprit impossible, whichever of the others took effect.
    ///
    /// The others are let off and not deleted: without its write, any read would look impossible.
    pub fn forcing(&mut self, problem: &Problem, culprit: Call) -> Vec<Call> {
        let window: Option<Problem> = problem
            .cuts_before(culprit.deadline)
            .find_map(|cut| self.after(problem, cut).filter(|window| self.is_refuted(window)));
        self.minimise(window.unwrap_or_else(|| problem.clone()), culprit)
    }

    /// The last few calls that completed, if on their own they are possible up to the culprit and no further.
    ///
    /// It can take the whole history to prove that a lock was held, or that the crashed calls were all used up.
    /// Nobody would read that.
    pub fn excerpt(&mut self, problem: &Problem, culprit: Call) -> Option<Vec<Call>> {
        const LONGEST: usize = 16;
        let mut completed: Vec<Call> = problem.calls.iter().filter(|call| call.required).copied().collect();
        completed.sort_by_key(|call| call.deadline);
        let source: Option<Call> = culprit.action.needs().and_then(|value| problem.source(value, culprit.deadline));
        let overlapping = problem.calls.iter().filter(|call| !call.required && call.deadline != NEVER);
        (2..=LONGEST.min(completed.len())).find_map(|length| {
            let mut calls: Vec<Call> = completed[completed.len() - length..].to_vec();
            calls.extend(overlapping.clone().filter(|call| !call.action.is_read_only()));
            calls.extend(source.filter(|source| !calls.contains(source)));
            let excerpt: Problem = Problem { starts: problem.starts.clone(), calls, states: problem.states };
            let before: Option<Answer> = self.answer(&excerpt.up_to(culprit.deadline - 1));
            (before == Some(Answer::Linearisable) && self.is_refuted(&excerpt)).then_some(excerpt.calls)
        })
    }

    /// Lets off as many calls as leaves `window` refuted, in ever smaller batches, and gives the rest.
    fn minimise(&mut self, mut window: Problem, culprit: Call) -> Vec<Call> {
        let is_suspect = |&index: &usize| window.calls[index].required && window.calls[index] != culprit;
        let mut suspects: Vec<usize> = (0..window.calls.len()).filter(is_suspect).collect();
        // Those at the front go first. The calls that ended just before the culprit began tell the clearest story.
        suspects.sort_by_key(|&index| (window.calls[index].deadline < culprit.invoked, window.calls[index].deadline));
        let mut size: usize = suspects.len();
        while size > 0 {
            let mut kept: Vec<usize> = Vec::new();
            for batch in suspects.chunks(size) {
                batch.iter().for_each(|&index| window.calls[index].required = false);
                if !self.is_refuted(&window) {
                    batch.iter().for_each(|&index| window.calls[index].required = true);
                    kept.extend(batch);
                }
            }
            suspects = kept;
            size = if size == 1 { 0 } else { size.div_ceil(2).min(suspects.len()) };
        }
        suspects.into_iter().map(|index| window.calls[index]).collect()
    }

    /// The problem after the time `cut`, from every state that could matter. It is no harder to satisfy than the whole.
    fn after(&mut self, problem: &Problem, cut: Time) -> Option<Problem> {
        if problem.is_register() {
            return Some(problem.register_after(cut));
        }
        let before: Timeline = Timeline::new(&problem.up_to(cut));
        match before.sweep(self.machine, &mut self.meter, Round(Self::LAST_ROUND), Overflow::Merge).ok()? {
            // With the needed states too, the forcing calls must rule those out themselves, and so make sense alone.
            Finding::Passed { with: states, .. } => Some(problem.after(cut, problem.needed_after(cut).chain(states))),
            Finding::Stuck { .. } => None,
        }
    }

    /// Values that a register could have held for the culprit.
    pub fn possible(&mut self, problem: &Problem, culprit: Call) -> Possible {
        const MOST_TRIED: usize = 16;
        const MOST_SHOWN: usize = 4;
        let mut stores: Vec<&Call> = problem.calls.iter().filter(|call| call.action.stores().is_some()).collect();
        let overwritten_by: Option<Time> =
            stores.iter().filter(|call| call.deadline < culprit.invoked).map(|call| call.invoked).max();
        stores.retain(|call| Some(call.deadline) > overwritten_by && call.invoked != culprit.invoked);
        stores.sort_by_key(|call| (call.deadline == NEVER, call.deadline));
        let starts = problem.starts.iter().copied().filter(|_| overwritten_by.is_none());
        let mut candidates: Numbering<StateId> =
            starts.chain(stores.iter().filter_map(|call| call.action.stores())).collect();
        candidates.retain(|&value| Some(value) != culprit.action.needs());

        let mut variation: Problem = problem.clone();
        let mut possible: Possible = Possible { states: Vec::new(), complete: true };
        for (tried, &value) in candidates.iter().enumerate() {
            if tried == MOST_TRIED || possible.states.len() == MOST_SHOWN {
                possible.complete = false;
                break;
            }
            for call in variation.calls.iter_mut().filter(|call| call.invoked == culprit.invoked) {
                call.action = Action::Read(value);
            }
            match self.answer(&variation) {
                Some(Answer::Linearisable) => possible.states.push(value),
                Some(Answer::RefutedBy(_)) => {}
                None => possible.complete = false,
            }
        }
        possible
    }

    /// A valid order of the other calls, after which the culprit could have come.
    pub fn order_without(&mut self, problem: &Problem, culprit: Call) -> Option<Vec<Action>> {
        let mut others: Problem = problem.clone();
        others.calls.retain(|call| call.invoked != culprit.invoked);
        match Timeline::new(&others).dive(self.machine, &mut self.meter, Round(Self::LAST_ROUND)).ok()? {
            Finding::Passed { with: order, .. } => Some(order),
            Finding::Stuck { .. } => None,
        }
    }
}
