//! One party's timers.

use crate::sim::{NEVER, Time};

/// Timers by deadline on their owner's clock, the soonest last. There are seldom more than a few.
pub(in crate::sim) struct Timers<T>(Vec<(Time, T)>);

impl<T> Default for Timers<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: PartialEq> Timers<T> {
    pub fn set(&mut self, timer: T, deadline: Time) {
        self.cancel(&timer);
        let position: usize = self.0.partition_point(|(other, _)| *other > deadline);
        self.0.insert(position, (deadline, timer));
    }

    pub fn cancel(&mut self, timer: &T) {
        if let Some(position) = self.0.iter().position(|(_, other)| other == timer) {
            self.0.remove(position);
        }
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn soonest(&self) -> Time {
        self.0.last().map_or(NEVER, |(deadline, _)| *deadline)
    }

    pub fn pop(&mut self) -> Option<T> {
        self.0.pop().map(|(_, timer)| timer)
    }
}
