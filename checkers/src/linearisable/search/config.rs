//! Where an order of the calls so far has left things.

use super::slots::Slots;
use super::spent::Spent;
use super::timeline::Level;
use crate::linearisable::problem::StateId;

/// All that the future needs to know about an order of some of the calls, which includes those due before `level`.
#[derive(Clone)]
pub(super) struct Config<S> {
    pub level: Level,
    pub state: StateId,
    /// The open calls that must still take effect.
    pub owed: S,
    /// The open calls that may still change the state.
    pub usable: S,
    pub spent: Spent,
    /// The calls that opened before this level were open when the last write was taken, so they can hide behind it.
    pub shadow: Level,
    /// Whether the last call taken has served no purpose yet, so that overwriting it would be a waste.
    pub idle: bool,
}

impl<S: Slots> Config<S> {
    /// Whether every way on from `other`, which has the same level and state, is open to this one too.
    #[inline]
    pub fn dominates(&self, other: &Config<S>) -> bool {
        self.owed.is_subset(&other.owed)
            && other.usable.is_subset(&self.usable)
            && self.shadow >= other.shadow
            && self.idle <= other.idle
            && self.spent.is_subset(&other.spent)
    }

    /// Whether `other`, which has the same level and state, differs only in the crashed calls that it spent.
    pub fn is_rival(&self, other: &Config<S>) -> bool {
        self.owed == other.owed && self.usable == other.usable && self.shadow == other.shadow && self.idle == other.idle
    }

    pub fn heap_bytes(&self) -> usize {
        2 * self.owed.heap_bytes() + self.spent.heap_bytes()
    }
}
