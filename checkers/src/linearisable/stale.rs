//! Finds a register's plainly stale reads, in O(n log n) at any concurrency. Finding none proves nothing.
//!
//! A read or cas is stale if every call that stores its value either began after it ended, or ended before the
//! start of some call that left another value and was over before the read began.

use super::problem::{Call, Problem, StateId, Time};

/// The times at which the last two distinct values were certainly still to be seen.
#[derive(Clone, Copy)]
struct Sightings {
    latest: (i64, Option<StateId>),
    latest_of_another: i64,
}

impl Sightings {
    fn add(&mut self, time: i64, value: Option<StateId>) {
        if value != self.latest.1 {
            self.latest_of_another = self.latest_of_another.max(time.min(self.latest.0));
        }
        if time > self.latest.0 {
            self.latest = (time, value);
        }
    }

    fn latest_other_than(self, value: StateId) -> i64 {
        if self.latest.1 == Some(value) { self.latest_of_another } else { self.latest.0 }
    }
}

const NEVER_STORED: i64 = -3;
const NEVER_SIGHTED: i64 = -2;
const BEFORE_ALL_EVENTS: i64 = -1;

/// The deadline of the first stale call of a register's problem.
pub(super) fn find(problem: &Problem) -> Option<Time> {
    let mut events: Vec<(Time, u32)> = Vec::with_capacity(2 * problem.calls.len());
    for (index, call) in (0..).zip(&problem.calls) {
        events.push((call.invoked, index));
        events.extend(call.required.then_some((call.deadline, index)));
    }
    events.sort_unstable();

    let mut stored_until: Vec<i64> = vec![NEVER_STORED; problem.states];
    for &start in &problem.starts {
        stored_until[start as usize] = BEFORE_ALL_EVENTS;
    }
    let mut sightings: Sightings = Sightings { latest: (NEVER_SIGHTED, None), latest_of_another: NEVER_SIGHTED };
    let mut displaced_at: Vec<i64> = vec![NEVER_SIGHTED; problem.calls.len()];
    for (time, index) in events {
        let Call { action, invoked, deadline, .. } = problem.calls[index as usize];
        let displaced_at: &mut i64 = &mut displaced_at[index as usize];
        if time == invoked {
            if let Some(value) = action.stores() {
                stored_until[value as usize] = stored_until[value as usize].max(deadline.into());
            }
            if let Some(value) = action.needs() {
                *displaced_at = sightings.latest_other_than(value);
            }
        } else if action.needs().is_some_and(|value| stored_until[value as usize] < *displaced_at) {
            return Some(time);
        } else {
            sightings.add(invoked.into(), action.stores().or(action.needs()));
        }
    }
    None
}
