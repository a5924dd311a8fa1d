//! Takes turns between the search of a whole problem and attempts to refute the part where it is stuck.

use super::problem::{Problem, Time};
use super::search::{Answer, Search};
use crate::meter::{Meter, Stop};

const FIRST_PATIENCE: u64 = 2_000;

pub(super) fn decide(problem: &Problem<'_>, meter: &mut Meter<'_>) -> Result<Answer, Stop> {
    let mut search = Search::new(problem, meter)?;
    let mut patience = FIRST_PATIENCE;
    // The obstacle, and how many of the windows before it are known to be possible.
    let mut cleared = (search.obstacle(), 0);
    loop {
        if let Some(answer) = search.run(meter, patience)? {
            return Ok(answer);
        }
        if cleared.0 != search.obstacle() {
            (cleared, patience) = ((search.obstacle(), 0), FIRST_PATIENCE);
        }
        let memory = meter.memory;
        meter.memory = memory.saturating_sub(search.bytes());
        let refuted_by = refute_locally(problem, cleared.0, &mut cleared.1, meter, patience);
        meter.memory = memory;
        if let Some(time) = refuted_by? {
            return Ok(Answer::RefutedBy(time));
        }
        patience = patience.saturating_mul(2);
    }
}

/// An impossible audit is usually impossible after one shortly before it, even with every timed-out transfer to spare.
/// That saves trying all the ways of getting there.
fn refute_locally(
    problem: &Problem<'_>,
    (invoked, deadline): (Time, Time),
    cleared: &mut usize,
    meter: &mut Meter<'_>,
    patience: u64,
) -> Result<Option<Time>, Stop> {
    let start = meter.steps;
    for anchor in problem.anchors_before(invoked).skip(*cleared) {
        meter.charge(4 * problem.len())?;
        let window = problem.up_to(deadline).after(anchor);
        match Search::new(&window, meter)?.run(meter, patience / 2)? {
            Some(Answer::RefutedBy(time)) => return Ok(Some(time.min(deadline))),
            Some(Answer::Serialisable(_)) => *cleared += 1,
            None => break,
        }
        if meter.steps - start > patience {
            break;
        }
    }
    Ok(None)
}
