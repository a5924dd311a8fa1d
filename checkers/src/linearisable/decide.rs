//! Tries each way of deciding a problem, cheapest first.

use super::machine::Transitions;
use super::problem::{Answer, Problem, Time};
use super::search::{Finding, Overflow, Round, Timeline};
use super::{stale, zones};
use crate::meter::{Meter, Stop};

/// Gives the problem one round of effort. After [`Stop::Allowance`] the next round is worth trying.
pub(super) fn decide(
    problem: &Problem,
    machine: &mut dyn Transitions,
    meter: &mut Meter<'_>,
    round: Round,
) -> Result<Answer, Stop> {
    meter.charge(problem.calls.len())?;
    if round == Round::FIRST
        && let Some(answer) = zones::decide(problem)
    {
        return Ok(answer);
    }
    let mut attempt: Attempt<'_, '_> = Attempt { machine, meter, round, had_room: false };
    match attempt.search(problem)? {
        Some(answer) => Ok(answer),
        None if attempt.had_room => Err(Stop::Allowance),
        None => Err(Stop::Memory),
    }
}

struct Attempt<'a, 'b> {
    machine: &'a mut dyn Transitions,
    meter: &'a mut Meter<'b>,
    round: Round,
    /// Whether any search of the whole problem stayed within the memory allowed.
    had_room: bool,
}

impl Attempt<'_, '_> {
    fn search(&mut self, problem: &Problem) -> Result<Option<Answer>, Stop> {
        let timeline: Timeline = Timeline::new(problem);
        let dived = self.run(|machine, meter, round| timeline.dive(machine, meter, round))?;
        if let Some(answer) = dived.as_ref().and_then(Finding::answer) {
            return Ok(Some(answer));
        }
        if problem.is_register() {
            let mut refuted_by: Option<Time> = (self.round == Round::FIRST).then(|| stale::find(problem)).flatten();
            if let (None, Some(Finding::Stuck { at, .. })) = (refuted_by, dived) {
                let had_room: bool = self.had_room;
                refuted_by = self.refute_locally(&problem.up_to(at), at)?;
                self.had_room = had_room;
            }
            if let Some(time) = refuted_by {
                return Ok(Some(Answer::RefutedBy(time)));
            }
        }
        match self.sweep(&timeline, Overflow::Merge)? {
            None if timeline.has_crashed_calls() => self.sweep(&timeline, Overflow::Drop),
            answer => Ok(answer),
        }
    }

    /// Where a dive gets stuck on a register, the calls just before are usually impossible on their own.
    fn refute_locally(&mut self, problem: &Problem, stuck_at: Time) -> Result<Option<Time>, Stop> {
        for cut in problem.cuts_before(stuck_at).take(self.round.0 as usize + 2) {
            let window: Timeline = Timeline::new(&problem.register_after(cut));
            if let Some(Answer::RefutedBy(time)) = self.sweep(&window, Overflow::Merge)? {
                return Ok(Some(time));
            }
        }
        Ok(None)
    }

    fn sweep(&mut self, timeline: &Timeline, overflow: Overflow) -> Result<Option<Answer>, Stop> {
        let swept = self.run(|machine, meter, round| timeline.sweep(machine, meter, round, overflow))?;
        Ok(swept.as_ref().and_then(Finding::answer))
    }

    /// Runs one search and frees its memory. Only the end of the whole budget is an error, as another may do better.
    fn run<T>(
        &mut self,
        search: impl FnOnce(&mut dyn Transitions, &mut Meter<'_>, Round) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        let states: usize = self.machine.states();
        let result: Result<T, Stop> = search(self.machine, self.meter, self.round);
        self.machine.forget(states);
        self.had_room |= !matches!(result, Err(Stop::Memory));
        match result {
            Err(stop @ (Stop::Steps | Stop::Time)) => Err(stop),
            result => Ok(result.ok()),
        }
    }
}
