//! A problem laid out in levels, one for each deadline.

use super::slots::Slots;
use crate::linearisable::problem::{Action, Call, NEVER, Problem, StateId, Time};
use crate::table::Table;

/// The time just before a call's deadline, numbered in order. The call that is due at a level has the same number.
pub(super) type Level = u32;

const NO_CALL: Level = Level::MAX;

/// A call that has a deadline.
#[derive(Clone, Copy)]
pub(super) struct Open {
    pub action: Action,
    pub required: bool,
    /// No two calls that are open at once have the same slot.
    pub slot: u32,
    pub opens_at: Level,
    pub due_at: Level,
}

struct Entry {
    call: Open,
    deadline: Time,
    /// The first of the calls that open at this entry's level.
    first_opening: Level,
    /// Another call that opens at the same level as this entry's call.
    next_opening: Level,
}

/// Crashed calls with the same action. Once begun they are interchangeable, so they are counted and not named.
pub(super) struct Crashed {
    pub action: Action,
    /// The level at which each became available, ascending.
    pub since: Vec<Level>,
    /// The level from which nothing can gain by them.
    pub useless_from: Level,
}

impl Crashed {
    /// Whether one more than `spent` of them had begun before the level `limit`.
    pub fn has_spare(&self, spent: u32, limit: Level) -> bool {
        self.since.get(spent as usize).is_some_and(|&since| since < limit)
    }
}

pub(in crate::linearisable) struct Timeline {
    entries: Vec<Entry>,
    pub(super) crashed: Vec<Crashed>,
    pub(super) starts: Vec<StateId>,
    pub(super) slots: u32,
}

impl Timeline {
    pub fn new(problem: &Problem) -> Timeline {
        let relevant = problem.calls.iter().filter(|call| call.required || !call.action.is_read_only());
        let (mut crashed, mut timed): (Vec<&Call>, Vec<&Call>) = relevant.partition(|call| call.deadline == NEVER);
        timed.sort_by_key(|call| call.deadline);
        crashed.sort_by_key(|call| call.invoked);

        let mut entries: Vec<Entry> = Vec::with_capacity(timed.len());
        for (due_at, &&Call { action, invoked, deadline, required }) in (0..).zip(&timed) {
            let opens_at: usize = level_after(&entries, invoked);
            let call: Open = Open { action, required, slot: 0, opens_at: opens_at as Level, due_at };
            entries.push(Entry { call, deadline, first_opening: NO_CALL, next_opening: NO_CALL });
            entries[due_at as usize].next_opening = std::mem::replace(&mut entries[opens_at].first_opening, due_at);
        }
        let slots: u32 = assign_slots(&mut entries);
        let crashed: Vec<Crashed> = group(&crashed, &entries, problem);
        Timeline { entries, crashed, starts: problem.starts.clone(), slots }
    }

    pub fn has_crashed_calls(&self) -> bool {
        !self.crashed.is_empty()
    }

    /// The level after the last.
    pub(super) fn end(&self) -> Level {
        self.entries.len() as Level
    }

    pub(super) fn deadline(&self, level: Level) -> Time {
        self.entries[level as usize].deadline
    }

    #[inline]
    pub(super) fn due(&self, level: Level) -> Open {
        self.entries[level as usize].call
    }

    /// The calls that are open at `level` and were not at the one before.
    #[inline]
    pub(super) fn opening(&self, level: Level) -> impl Iterator<Item = Open> {
        let mut next: Level = self.entries.get(level as usize).map_or(NO_CALL, |entry| entry.first_opening);
        std::iter::from_fn(move || {
            let entry: &Entry = self.entries.get(next as usize)?;
            next = entry.next_opening;
            Some(entry.call)
        })
    }
}

/// The first level whose deadline is after `time`. That is usually one of the last few.
fn level_after(entries: &[Entry], time: Time) -> usize {
    const NEAR: usize = 16;
    match entries.iter().rev().take(NEAR).position(|entry| entry.deadline < time) {
        Some(later) => entries.len() - later,
        None => entries.partition_point(|entry| entry.deadline < time),
    }
}

fn assign_slots(entries: &mut [Entry]) -> u32 {
    let mut slots: u32 = 0;
    let mut free: Vec<u32> = Vec::new();
    for level in 0..entries.len() {
        let mut next: Level = entries[level].first_opening;
        while let Some(entry) = entries.get_mut(next as usize) {
            entry.call.slot = free.pop().unwrap_or(slots);
            slots = slots.max(entry.call.slot + 1);
            next = entry.next_opening;
        }
        free.push(entries[level].call.slot);
    }
    slots
}

fn group(crashed: &[&Call], entries: &[Entry], problem: &Problem) -> Vec<Crashed> {
    let mut kinds: Table<Action, Vec<Level>> = Table::default();
    for call in crashed {
        kinds.entry(call.action).or_default().push(level_after(entries, call.invoked) as Level);
    }
    // On a register, a value is worth storing only while some call could still find it.
    let needed_until: Option<Vec<Level>> = (!kinds.is_empty() && problem.is_register()).then(|| {
        let mut needed_until: Vec<Level> = vec![0; problem.states];
        let timed = entries.iter().map(|entry| (entry.call.action, entry.call.due_at + 1));
        for (action, until) in timed.chain(kinds.keys().map(|&action| (action, Level::MAX))) {
            if let Some(value) = action.needs() {
                needed_until[value as usize] = until;
            }
        }
        needed_until
    });
    let useless_from = |action: Action| -> Level {
        needed_until.as_ref().zip(action.stores()).map_or(Level::MAX, |(until, value)| until[value as usize])
    };
    let kinds = kinds.into_iter().map(|(action, since)| Crashed { action, since, useless_from: useless_from(action) });
    let mut kinds: Vec<Crashed> = kinds.filter(|kind| kind.since[0] < kind.useless_from).collect();
    // A write can stand in for a cas but not the reverse, so writes are tried last.
    kinds.sort_by_key(|kind| kind.action.is_write());
    kinds
}

/// The calls that are open at one level of a timeline.
pub(super) struct Cursor<S> {
    level: Level,
    /// The latest deadline first, and so the due call last.
    pub open: Vec<Open>,
    /// The slots of the calls that are neither reads nor writes.
    pub updates: S,
}

impl<S: Slots> Cursor<S> {
    pub fn new(timeline: &Timeline) -> Cursor<S> {
        let mut cursor: Cursor<S> = Cursor { level: 0, open: Vec::new(), updates: S::empty(timeline.slots) };
        timeline.opening(0).for_each(|call| cursor.add(call));
        cursor
    }

    #[inline]
    pub fn seek(&mut self, timeline: &Timeline, level: Level) {
        while self.level < level {
            self.open.pop();
            self.level += 1;
            timeline.opening(self.level).for_each(|call| self.add(call));
        }
        while self.level > level {
            self.open.retain(|open| open.opens_at != self.level);
            self.level -= 1;
            self.add(timeline.due(self.level));
        }
    }

    /// A free slot's bit in `updates` is left as it was: nothing is owed in a free slot.
    #[inline]
    fn add(&mut self, call: Open) {
        let later: usize = self.open.partition_point(|open| open.due_at > call.due_at);
        self.open.insert(later, call);
        if call.action.is_read_only() || call.action.is_write() {
            self.updates.remove(call.slot);
        } else {
            self.updates.add(call.slot);
        }
    }
}
