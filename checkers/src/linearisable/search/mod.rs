//! The search for a valid order, after Lowe's just-in-time algorithm ("Testing for linearizability", 2017).
//!
//! [`moves`] defines a graph of configurations. [`dive`] walks it depth first and [`sweep`] breadth first. Either may
//! cut corners on crashed calls, and then says which of its findings can no longer be trusted.

mod config;
mod dive;
mod moves;
mod seen;
mod slots;
mod spent;
mod sweep;
mod timeline;

use dive::Dive;
use moves::Mover;
use sweep::Sweep;
use timeline::Level;
pub(super) use timeline::Timeline;

use super::machine::Transitions;
use super::problem::{Action, Answer, StateId, Time};
use crate::meter::{Meter, Stop};

/// How a search ended. An inexact finding proves nothing.
pub(super) enum Finding<T> {
    Passed { exact: bool, with: T },
    Stuck { exact: bool, at: Time },
}

impl<T> Finding<T> {
    pub fn answer(&self) -> Option<Answer> {
        match *self {
            Finding::Passed { exact, .. } => exact.then_some(Answer::Linearisable),
            Finding::Stuck { exact, at } => exact.then_some(Answer::RefutedBy(at)),
        }
    }
}

/// What a sweep does with too many configurations that differ only in the crashed calls they spent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Overflow {
    /// Drops the one that spent most. That may lose an order, but an order found is real.
    Drop,
    /// Replaces two by one that spent only what both did. That may invent an order, but a refutation is real.
    Merge,
}

/// How hard to try. Each round allows four times the work of the one before, and cuts fewer corners.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Round(pub u32);

impl Round {
    pub const FIRST: Round = Round(0);

    fn steps_per_level(self) -> u64 {
        64 << (2 * self.0.min(20))
    }

    /// The most crashed calls, at full price, that a dive uses at one level. Else a wrong turn tries all their subsets.
    fn reach(self) -> u32 {
        2_u32.saturating_pow(self.0).saturating_add(1)
    }

    /// A dive that lost its way takes other turns in the next round.
    fn favours_waiting_reads(self) -> bool {
        self.0.is_multiple_of(2)
    }

    /// How many more crashed calls than the thriftiest a configuration may spend before a sweep can drop it.
    fn slack(self) -> u32 {
        2_u32.saturating_pow(self.0)
    }

    /// How many configurations a sweep keeps that differ only in the crashed calls they spent.
    fn width(self) -> usize {
        2_usize.saturating_pow(self.0.saturating_sub(1))
    }
}

/// The work that one search may do. It is earned by reaching new levels, so a hopeless search ends early.
struct Allowance<'a, 'b> {
    meter: &'a mut Meter<'b>,
    steps_per_level: u64,
    reached: Level,
    /// The meter's reading at which the search must stop.
    limit: u64,
}

impl<'a, 'b> Allowance<'a, 'b> {
    const LEVELS_IN_ADVANCE: u64 = 256;
    const MOST_LEVELS_SAVED: u64 = 2048;

    fn new(meter: &'a mut Meter<'b>, round: Round) -> Allowance<'a, 'b> {
        let steps_per_level: u64 = round.steps_per_level();
        let limit: u64 = meter.steps + steps_per_level * Self::LEVELS_IN_ADVANCE;
        Allowance { meter, steps_per_level, reached: 0, limit }
    }

    #[inline]
    fn charge(&mut self, steps: usize, reached: Level, bytes: usize) -> Result<(), Stop> {
        self.meter.charge(steps)?;
        if reached > self.reached {
            let earned: u64 = self.steps_per_level * u64::from(reached - self.reached).min(Self::MOST_LEVELS_SAVED);
            self.limit = (self.limit + earned).min(self.meter.steps + self.steps_per_level * Self::MOST_LEVELS_SAVED);
            self.reached = reached;
        }
        if bytes > self.meter.memory {
            Err(Stop::Memory)
        } else if self.meter.steps > self.limit {
            Err(Stop::Allowance)
        } else {
            Ok(())
        }
    }
}

impl Timeline {
    /// Searches depth first. Passes with the calls that change the state, in order.
    pub fn dive(
        &self,
        machine: &mut dyn Transitions,
        meter: &mut Meter<'_>,
        round: Round,
    ) -> Result<Finding<Vec<Action>>, Stop> {
        let allowance: Allowance<'_, '_> = Allowance::new(meter, round);
        if self.slots <= u64::BITS {
            Dive::<u64>::new(Mover::new(self, machine), allowance, round).run()
        } else {
            Dive::<Box<[u64]>>::new(Mover::new(self, machine), allowance, round).run()
        }
    }

    /// Searches breadth first. Passes with the final states.
    pub fn sweep(
        &self,
        machine: &mut dyn Transitions,
        meter: &mut Meter<'_>,
        round: Round,
        overflow: Overflow,
    ) -> Result<Finding<Vec<StateId>>, Stop> {
        let allowance: Allowance<'_, '_> = Allowance::new(meter, round);
        if self.slots <= u64::BITS {
            Sweep::<u64>::new(Mover::new(self, machine), allowance, round, overflow).run()
        } else {
            Sweep::<Box<[u64]>>::new(Mover::new(self, machine), allowance, round, overflow).run()
        }
    }
}
