//! Keeping a message, or a copy, until its receiver has moved on. A timer seldom lands it in that moment.

use std::time::Duration;

use crate::dice::Dice;
use crate::{Cue, Invalid, Meddling, Shape, time};

/// How a message is kept.
pub(super) struct Wait<'a> {
    pub until: &'a Cue,
    /// How long it first ignores that.
    pub min: Duration,
    /// How late it may still be after that.
    pub spread: Duration,
}

/// What kept messages wait for, and a [`Wait`]'s two times.
pub(super) fn draw(dice: &mut Dice<'_>) -> (Cue, Duration, Duration) {
    let Shape { roles, probes, .. } = dice.shape;
    let cue = match dice.rng.below(10) {
        0..=2 if !roles.is_empty() => Cue::Became(dice.rng.pick(roles).clone()),
        3 if !probes.is_empty() => Cue::Probe(dice.rng.pick(probes).clone()),
        4..=6 => Cue::Restart,
        _ => Cue::Request,
    };
    // Whoever has just restarted or taken over is seldom ready at once.
    let odds = if cue == Cue::Request { [0.7, 0.0] } else { [0.2, 0.6] };
    let [min, spread] = odds.map(|odds| if dice.rng.chance(odds) { dice.span(2) } else { Duration::ZERO });
    (cue, min, spread)
}

impl Wait<'_> {
    /// The meddling, and the end of the sentence "… messages are".
    pub fn meddling(self, copy: bool, shape: &Shape) -> Option<(Meddling, String)> {
        let Self { until, min, spread } = self;
        let words = |time: Duration, before: &str, after: &str| {
            if time.is_zero() { String::new() } else { format!("{before}{}{after}", time::show(time)) }
        };
        let (least, more) = (words(min, " for ", ", and then"), words(spread, ", and up to ", " more"));
        let verb = if copy { "copied and kept" } else { "kept" };
        let fate = format!("{verb}{least} until their receiver {}{more}", until.awaited());
        Some((Meddling::Keep { until: until.happening(shape).ok()?, min, spread, copy }, fate))
    }
}

pub(super) fn validate(cue: &Cue, shape: &Shape) -> Result<(), Invalid> {
    Invalid::unless(
        shape.syncs_are_seen || *cue != Cue::Sync,
        "this system's syncs cannot be seen; fire a probe there, and wait for that",
    )?;
    cue.happening(shape).map(drop)
}
