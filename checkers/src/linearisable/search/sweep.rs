//! Breadth-first search, which holds one level at a time and so can exhaust a long history in little memory.

use super::config::Config;
use super::moves::{Move, Mover};
use super::seen::{Seen, Ticket};
use super::slots::Slots;
use super::spent::Spent;
use super::{Allowance, Finding, Overflow, Round};
use crate::linearisable::problem::StateId;
use crate::meter::Stop;

pub(super) struct Sweep<'a, 'b, S> {
    mover: Mover<'a, S>,
    allowance: Allowance<'a, 'b>,
    round: Round,
    /// The fewest crashed calls that any configuration had spent at the start of this level.
    thriftiest: u32,
    overflow: Overflow,
    overflowed: bool,
    seen: Seen<S>,
}

impl<'a, 'b, S: Slots> Sweep<'a, 'b, S> {
    pub fn new(mover: Mover<'a, S>, allowance: Allowance<'a, 'b>, round: Round, overflow: Overflow) -> Self {
        Sweep { mover, allowance, round, thriftiest: 0, overflow, overflowed: false, seen: Seen::new() }
    }

    /// Finds the states in which the problem can end.
    pub fn run(mut self) -> Result<Finding<Vec<StateId>>, Stop> {
        let starts: &[StateId] = &self.mover.timeline.starts;
        let mut frontier: Vec<Config<S>> = starts.iter().map(|&start| self.mover.start(start)).collect();
        let mut moves: Vec<Move<S>> = Vec::new();
        for level in 0..self.mover.timeline.end() {
            self.mover.seek(level);
            self.seen.clear();
            for config in frontier.drain(..) {
                self.add(config)?;
            }
            let mut next: Ticket = 0;
            while next < self.seen.issued() {
                if let Some(config) = self.seen.get(next).filter(|config| self.mover.is_pending(config)) {
                    self.mover.expand(config, &mut moves);
                    moves.drain(..).try_for_each(|next| self.add(next.to))?;
                }
                next += 1;
            }
            for config in (0..self.seen.issued()).filter_map(|ticket| self.seen.get(ticket)) {
                if self.mover.is_settled(config) {
                    frontier.push(self.mover.advance(config.clone()));
                }
            }
            if frontier.is_empty() {
                let exact: bool = !self.overflowed || self.overflow == Overflow::Merge;
                return Ok(Finding::Stuck { exact, at: self.mover.timeline.deadline(level) });
            }
            frontier.sort_by_key(|config| config.spent.total());
            self.thriftiest = frontier[0].spent.total();
        }
        let exact: bool = !self.overflowed || self.overflow == Overflow::Drop;
        Ok(Finding::Passed { exact, with: frontier.iter().map(|config| config.state).collect() })
    }

    fn add(&mut self, config: Config<S>) -> Result<(), Stop> {
        // The frontier and its sorting can take as much again as `seen`.
        let bytes: usize = 2 * self.seen.bytes() + self.mover.machine.bytes();
        self.allowance.charge(self.mover.take_steps() + self.seen.take_steps(), config.level, bytes)?;
        let spent: Spent = config.spent.clone();
        if self.overflow == Overflow::Drop && spent.total().saturating_sub(self.thriftiest) > self.round.slack() {
            self.overflowed = true;
            return Ok(());
        }
        let Some(ticket) = self.seen.insert(self.mover.normalise(config), &self.mover.cursor.updates) else {
            return Ok(());
        };
        if spent.total() == 0 || self.seen.rivals(ticket).count() < self.round.width() {
            return Ok(());
        }
        self.overflowed = true;
        let dearest = self.seen.rivals(ticket).max_by_key(|(_, rival)| rival.spent.total());
        let Some((rival_ticket, rival)) = dearest else { return Ok(()) };
        match self.overflow {
            Overflow::Drop => self.seen.retire(if rival.spent.total() > spent.total() { rival_ticket } else { ticket }),
            Overflow::Merge => {
                let merged: Config<S> = Config { spent: spent.intersection(&rival.spent), ..rival.clone() };
                self.seen.insert(merged, &self.mover.cursor.updates);
            }
        }
        Ok(())
    }
}
