//! The choices of one seed. Each has a generator of its own, so that fixing one leaves the others as they were.

use std::time::Duration;

use faultline_nemesis::Rng;

use super::{Choice, Span};
use crate::data::plan::DURATION_MAX;

pub(super) struct Chooser {
    pub rng: Rng,
    /// Whether an open choice takes the first of its usual values.
    pub plain: bool,
    /// Whether it may go beyond the usual values. A script is written for those.
    pub bold: bool,
}

impl Chooser {
    pub fn choose<T: Clone>(&self, name: &str, choice: &Choice<T>, usual: &[T]) -> T {
        choice.draw(if self.plain { &usual[..1] } else { usual }, self.rng.named(name)).clone()
    }

    /// `usual`, but with the given odds `rare` if that has anything in it.
    pub fn or_rarely<'a, T>(&self, name: &str, usual: &'a [T], odds: f64, rare: &'a [T]) -> &'a [T] {
        if self.bold && !rare.is_empty() && self.rng.named(name).named("rare").chance(odds) { rare } else { usual }
    }

    pub fn time(&self, name: &str, choice: &Choice<Span>, usual: &[Duration]) -> Duration {
        let usual: Vec<Span> = usual.iter().map(|time| Span((*time).min(DURATION_MAX))).collect();
        self.choose(name, choice, &usual).0
    }
}
