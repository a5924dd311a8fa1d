//! Tries each way of deciding a problem, cheapest first.

use super::machine::Transitions;
use super::meter::{Meter, Stop};
use super::problem::{Answer, Problem};
use super::search::{Overflow, Round, Timeline};
use super::{stale, zones};

/// Gives the problem one round of effort. After [`Stop::Allowance`] the next round is worth trying.
pub(super) fn decide(
    problem: &Problem,
    machine: &mut dyn Transitions,
    meter: &mut Meter<'_>,
    round: Round,
) -> Result<Answer, Stop> {
    meter.charge(problem.calls.len())?;
    let first_round: bool = round == Round(0);
    if first_round && let Some(answer) = zones::decide(problem) {
        return Ok(answer);
    }
    let timeline: Timeline = Timeline::new(problem);
    let states: usize = machine.states();

    let dived: Result<Option<Answer>, Stop> = timeline.dive(machine, meter, round).map(|finding| finding.answer());
    machine.forget(states);
    match dived {
        Ok(Some(answer)) => return Ok(answer),
        Err(stop @ (Stop::Steps | Stop::Time)) => return Err(stop),
        Ok(None) | Err(Stop::Allowance | Stop::Memory) => {}
    }

    if first_round
        && problem.is_register()
        && let Some(deadline) = stale::find(problem)
    {
        return Ok(Answer::RefutedBy(deadline));
    }

    let mut out_of_memory: bool = dived == Err(Stop::Memory);
    for overflow in [Overflow::Merge, Overflow::Drop] {
        let swept: Result<Option<Answer>, Stop> =
            timeline.sweep(machine, meter, round, overflow).map(|finding| finding.answer());
        machine.forget(states);
        match swept {
            Ok(Some(answer)) => return Ok(answer),
            Err(stop @ (Stop::Steps | Stop::Time)) => return Err(stop),
            Ok(None) | Err(Stop::Allowance) => out_of_memory = false,
            Err(Stop::Memory) => {}
        }
        if !timeline.has_crashed_calls() {
            break;
        }
    }
    Err(if out_of_memory { Stop::Memory } else { Stop::Allowance })
}
