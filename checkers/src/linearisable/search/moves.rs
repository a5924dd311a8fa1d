//! The moves from one configuration to the next, and the rules that spare most of them.
//!
//! 1. Calls are taken just in time: only until the due one has been.
//! 2. A read is taken as soon as it is legal, as it changes nothing.
//! 3. Taking a write lets off the other open writes, since each could have come just before it, unseen. They stay
//!    usable. So a write never needs to follow a call that has served no purpose.
//! 4. Of several usable calls with the same action, only the one that is due first is tried, and a crashed one last.

use super::config::Config;
use super::slots::Slots;
use super::spent::Spent;
use super::timeline::{Cursor, Level, Open, Timeline};
use crate::linearisable::machine::Transitions;
use crate::linearisable::problem::{Action, StateId};

/// A call taken, and the configuration that it leads to.
pub(super) struct Move<S> {
    pub action: Action,
    pub crashed: bool,
    pub to: Config<S>,
}

/// Makes moves on a timeline. It must [stand at](Mover::seek) the level of the configuration that it moves from.
pub(super) struct Mover<'a, S> {
    pub timeline: &'a Timeline,
    pub machine: &'a mut dyn Transitions,
    pub cursor: Cursor<S>,
    /// The actions tried in this expansion, and whether the call tried can stand in for an owed one.
    tried: Vec<(Action, bool)>,
    effort: usize,
}

#[inline]
fn apply(machine: &mut dyn Transitions, state: StateId, action: Action) -> Option<StateId> {
    match action {
        Action::Read(found) => (found == state).then_some(state),
        Action::Write(stored) => Some(stored),
        Action::Cas(found, stored) => (found == state).then_some(stored),
        Action::Query(op) | Action::Update(op) => machine.step(state, op),
    }
}

impl<'a, S: Slots> Mover<'a, S> {
    pub fn new(timeline: &'a Timeline, machine: &'a mut dyn Transitions) -> Mover<'a, S> {
        Mover { timeline, machine, cursor: Cursor::new(timeline), tried: Vec::new(), effort: 0 }
    }

    #[inline]
    pub fn seek(&mut self, level: Level) {
        self.cursor.seek(self.timeline, level);
    }

    /// The steps that moves have cost since the last call, and one more.
    pub fn take_steps(&mut self) -> usize {
        const CALLS_SCANNED_PER_STEP: usize = 16;
        1 + std::mem::take(&mut self.effort) / CALLS_SCANNED_PER_STEP
    }

    pub fn start(&mut self, state: StateId) -> Config<S> {
        let none: S = S::empty(self.timeline.slots);
        self.admit(Config { level: 0, state, owed: none.clone(), usable: none, spent: Spent::default(), idle: false })
    }

    /// Whether the due call needs nothing more, so that `config` can [advance](Mover::advance).
    #[inline]
    pub fn is_settled(&self, config: &Config<S>) -> bool {
        !config.owed.has(self.timeline.due(config.level).slot)
    }

    /// Whether the due call has yet to be taken, so that there are moves to make.
    #[inline]
    pub fn is_pending(&self, config: &Config<S>) -> bool {
        !self.is_settled(config) || config.usable.has(self.timeline.due(config.level).slot)
    }

    #[inline]
    pub fn advance(&mut self, mut config: Config<S>) -> Config<S> {
        config.usable.remove(self.timeline.due(config.level).slot);
        config.level += 1;
        self.admit(config)
    }

    #[inline]
    fn admit(&mut self, mut config: Config<S>) -> Config<S> {
        for Open { action, required, slot, .. } in self.timeline.opening(config.level) {
            if !action.is_read_only() {
                config.usable.add(slot);
            } else if apply(self.machine, config.state, action).is_some() {
                continue;
            }
            if required {
                config.owed.add(slot);
            }
        }
        config
    }

    /// Takes the due call, if it is legal. Also tells whether that satisfied a read.
    #[inline]
    pub fn take_due(&mut self, from: &Config<S>) -> Option<(Config<S>, bool)> {
        let due: Open = self.timeline.due(from.level);
        from.usable.has(due.slot).then(|| self.take(from, due.action, Some(due.slot)))?
    }

    /// Adds every move worth making from a pending configuration to `moves`, the most urgent first.
    pub fn expand(&mut self, from: &Config<S>, moves: &mut Vec<Move<S>>) {
        self.tried.clear();
        self.effort += self.cursor.open.len() + self.timeline.crashed.len();
        for position in (0..self.cursor.open.len()).rev() {
            let Open { action, slot, .. } = self.cursor.open[position];
            let owed: bool = from.owed.has(slot);
            if from.usable.has(slot) && self.is_worth_trying(from, action, owed) {
                self.tried.push((action, owed || action.is_write()));
                moves.extend(self.take(from, action, Some(slot)).map(|(to, _)| Move { action, crashed: false, to }));
            }
        }
        for (kind, crashed) in (0..).zip(&self.timeline.crashed) {
            let action: Action = crashed.action;
            if (crashed.since[0]..crashed.useless_from).contains(&from.level)
                && self.is_worth_trying(from, action, false)
                && crashed.since.get(from.spent.count(kind) as usize).is_some_and(|&since| since <= from.level)
                && let Some((to, _)) = self.take(from, action, None)
            {
                self.effort += 16 + from.spent.kinds();
                moves.push(Move { action, crashed: true, to: Config { spent: from.spent.and_one(kind), ..to } });
            }
        }
    }

    #[inline]
    fn is_worth_trying(&self, from: &Config<S>, action: Action, owed: bool) -> bool {
        action.needs().is_none_or(|state| state == from.state)
            && !(from.idle && action.is_write())
            && !self.tried.iter().any(|&(tried, stands_in)| tried == action && (stands_in || !owed))
    }

    /// Takes the open call in `slot`, or else a crashed one. Also tells whether that satisfied a read.
    #[inline]
    fn take(&mut self, from: &Config<S>, action: Action, slot: Option<u32>) -> Option<(Config<S>, bool)> {
        let state: StateId = apply(self.machine, from.state, action)?;
        self.effort += 16 + self.cursor.open.len();
        let due: u32 = self.timeline.due(from.level).slot;
        let mut to: Config<S> = Config { state, ..from.clone() };
        // Moves made only to let the due call off afterwards could as well wait for the next level.
        to.owed.add(due);
        if let Some(slot) = slot {
            to.owed.remove(slot);
            to.usable.remove(slot);
        }
        let mut satisfied: bool = false;
        for open in &self.cursor.open {
            if open.action.is_write() {
                if action.is_write() && open.slot != due {
                    to.owed.remove(open.slot);
                }
            } else if open.action.is_read_only()
                && to.owed.has(open.slot)
                && apply(self.machine, state, open.action).is_some()
            {
                to.owed.remove(open.slot);
                satisfied = true;
            }
        }
        to.idle = !satisfied && slot != Some(due) && (action.is_write() || slot.is_none());
        Some((to, satisfied))
    }
}
