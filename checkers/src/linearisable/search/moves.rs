//! The moves from one configuration to the next, and the rules that spare most of them.
//!
//! 1. Calls are taken just in time: only until the due one has been.
//! 2. A read is taken as soon as it is legal, as it changes nothing.
//! 3. A write and reads of its value can hide just before a later write, where they change nothing. That choice is put
//!    off until one of them is due, and then made in hindsight. So taking a write lets off the other open writes, which
//!    stay usable, and a write never needs to follow a call that could hide or has served no purpose.
//! 4. Of several usable calls with the same action, only the one that is due first is tried, and a crashed one last.
//! 5. An update that would leave the present state as it is gets let off too, and stays usable.

use super::config::Config;
use super::slots::Slots;
use super::spent::Spent;
use super::timeline::{Crashed, Cursor, Level, Open, Timeline};
use crate::linearisable::machine::Transitions;
use crate::linearisable::problem::{Action, StateId};

/// A call taken, and the configuration that it leads to.
pub(super) struct Move<S> {
    /// `None` if it was hidden, and so changed nothing.
    pub action: Option<Action>,
    /// How reluctant to be: 0 unless it spends a crashed call.
    pub price: u32,
    pub to: Config<S>,
}

/// The price of a crashed call, which may be needed at any later time.
pub(super) const CRASHED_PRICE: u32 = 3;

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
        self.admit(Config {
            level: 0,
            state,
            owed: none.clone(),
            usable: none,
            spent: Spent::default(),
            shadow: 0,
            idle: false,
        })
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
        let due: Open = self.timeline.due(config.level);
        if let Action::Write(value) = due.action
            && config.usable.has(due.slot)
            && due.opens_at < config.shadow
        {
            self.hide_reads(&mut config, value);
        }
        config.usable.remove(due.slot);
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

    /// Whether the due call is a write that some read waits for and cannot hide with.
    #[inline]
    pub fn is_awaited(&self, config: &Config<S>) -> bool {
        let Action::Write(value) = self.timeline.due(config.level).action else { return false };
        let waits = |open: &Open| open.action == Action::Read(value) && open.opens_at >= config.shadow;
        self.cursor.open.iter().any(|open| waits(open) && config.owed.has(open.slot))
    }

    /// Lengthens a shadow that no read is in, as far as it can go without reaching one. That changes no move, but
    /// lets the configuration dominate more.
    pub fn normalise(&self, mut config: Config<S>) -> Config<S> {
        let is_owed_read = |open: &&Open| matches!(open.action, Action::Read(_)) && config.owed.has(open.slot);
        let oldest: Option<Level> = self.cursor.open.iter().filter(is_owed_read).map(|open| open.opens_at).min();
        config.shadow = config.shadow.max(oldest.unwrap_or(config.level + 1));
        config
    }

    /// Takes the due call, if it is legal.
    #[inline]
    pub fn take_due(&mut self, from: &Config<S>) -> Option<Config<S>> {
        let due: Open = self.timeline.due(from.level);
        from.usable.has(due.slot).then(|| self.take(from, due.action, Some(due.slot)))?
    }

    /// Takes an open write of the value that the due read found, if there is one.
    #[inline]
    pub fn take_source(&mut self, from: &Config<S>) -> Option<(Action, Config<S>)> {
        let Action::Read(value) = self.timeline.due(from.level).action else { return None };
        let write: Open = self.usable_write(from, value, Level::MAX)?;
        self.take(from, write.action, Some(write.slot)).map(|to| (write.action, to))
    }

    /// Adds every move worth making from a pending configuration to `moves`, the most urgent first.
    pub fn expand(&mut self, from: &Config<S>, moves: &mut Vec<Move<S>>) {
        self.effort += self.cursor.open.len() + self.timeline.crashed.len();
        if let Some(only) = self.let_off_update(from) {
            return moves.push(only);
        }
        self.tried.clear();
        for position in (0..self.cursor.open.len()).rev() {
            let Open { action, slot, .. } = self.cursor.open[position];
            let owed: bool = from.owed.has(slot);
            if from.usable.has(slot) && self.is_worth_trying(from, action, owed) {
                self.tried.push((action, owed || action.is_write()));
                let to: Option<Config<S>> = self.take(from, action, Some(slot));
                moves.extend(to.map(|to| Move { action: Some(action), price: 0, to }));
            }
        }
        for (kind, crashed) in (0..).zip(&self.timeline.crashed) {
            let action: Action = crashed.action;
            if (crashed.since[0]..crashed.useless_from).contains(&from.level)
                && self.is_worth_trying(from, action, false)
                && crashed.has_spare(from.spent.count(kind), from.level + 1)
                && let Some(to) = self.take(from, action, None)
            {
                self.effort += 16 + from.spent.kinds();
                let to: Config<S> = Config { spent: from.spent.and_one(kind), ..to };
                moves.push(Move { action: Some(action), price: Self::price(crashed, from), to });
            }
        }
        moves.extend(self.hide_due_read(from));
    }

    #[inline]
    fn is_worth_trying(&self, from: &Config<S>, action: Action, owed: bool) -> bool {
        action.needs().is_none_or(|state| state == from.state)
            && !(from.idle && action.is_write())
            && !self.tried.iter().any(|&(tried, stands_in)| tried == action && (stands_in || !owed))
    }

    /// An update that crashed lately is a bargain, since most that ever take effect do so at once.
    fn price(crashed: &Crashed, from: &Config<S>) -> u32 {
        const LATELY: Level = 16;
        let begun: usize = crashed.since.partition_point(|&since| since <= from.level);
        let is_recent: bool = crashed.since[..begun].last().is_some_and(|&since| from.level - since < LATELY);
        if is_recent && matches!(crashed.action, Action::Update(_)) { 1 } else { CRASHED_PRICE }
    }

    /// Lets off an owed update, other than the due one, that would change nothing now.
    fn let_off_update(&mut self, from: &Config<S>) -> Option<Move<S>> {
        let harmless: &Open = self.cursor.open.iter().find(|open| {
            let is_candidate: bool = open.due_at != from.level && from.owed.has(open.slot);
            matches!(open.action, Action::Update(op) if is_candidate && self.machine.step(from.state, op) == Some(from.state))
        })?;
        let mut to: Config<S> = Config { idle: false, ..from.clone() };
        to.owed.remove(harmless.slot);
        Some(Move { action: Some(harmless.action), price: 0, to })
    }

    /// The most urgent write of `value` that is usable and opened before the level `limit`.
    fn usable_write(&self, from: &Config<S>, value: StateId, limit: Level) -> Option<Open> {
        let fits = |open: &&Open| open.action == Action::Write(value) && open.opens_at < limit;
        self.cursor.open.iter().rev().filter(fits).find(|open| from.usable.has(open.slot)).copied()
    }

    /// Hides the due read, and a write of its value, behind the last write.
    fn hide_due_read(&mut self, from: &Config<S>) -> Option<Move<S>> {
        let Open { action: Action::Read(value), opens_at, .. } = self.timeline.due(from.level) else { return None };
        if from.idle || opens_at >= from.shadow {
            return None;
        }
        let mut to: Config<S> = from.clone();
        let write: Option<Open> = self.usable_write(from, value, from.shadow);
        if let Some(write) = write {
            to.usable.remove(write.slot);
        } else {
            let (kind, crashed) =
                (0..).zip(&self.timeline.crashed).find(|(_, kind)| kind.action == Action::Write(value))?;
            to.spent = crashed.has_spare(from.spent.count(kind), from.shadow).then(|| from.spent.and_one(kind))?;
        }
        self.hide_reads(&mut to, value);
        Some(Move { action: None, price: if write.is_some() { 0 } else { CRASHED_PRICE }, to })
    }

    fn hide_reads(&self, config: &mut Config<S>, value: StateId) {
        for open in &self.cursor.open {
            if open.action == Action::Read(value) && open.opens_at < config.shadow {
                config.owed.remove(open.slot);
            }
        }
    }

    /// Takes the open call in `slot`, or else a crashed one.
    #[inline]
    fn take(&mut self, from: &Config<S>, action: Action, slot: Option<u32>) -> Option<Config<S>> {
        let state: StateId = apply(self.machine, from.state, action)?;
        self.effort += 16 + self.cursor.open.len();
        let due: u32 = self.timeline.due(from.level).slot;
        let shadow: Level = if action.is_write() { from.level + 1 } else { from.shadow };
        let mut to: Config<S> = Config { state, shadow, idle: action.is_write() || slot.is_none(), ..from.clone() };
        // Moves made only to let the due call off afterwards could as well wait for the next level.
        to.owed.add(due);
        if let Some(slot) = slot {
            to.owed.remove(slot);
            to.usable.remove(slot);
        }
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
                to.idle &= action.is_write() && matches!(open.action, Action::Read(_));
            }
        }
        to.idle &= to.owed.has(due);
        Some(to)
    }
}
