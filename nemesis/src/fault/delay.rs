//! A system must tolerate any message taking any time, and so overtaking or being overtaken by others.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Kind, Traffic, stale};
use crate::dice::{Dice, MILLISECOND, Moment, rounded};
use crate::time::{self, is_default};
use crate::{Cluster, Cue, Injection, Invalid, Meddling, Rng, Shape, Step, Target};

/// Messages are late: all alike (a slow link), each by its own amount (reordering, with a heavy tail), until healing,
/// or until their receiver has moved on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Delay {
    /// Which.
    pub of: Traffic,
    /// They are at least this late.
    #[serde(default, with = "time", skip_serializing_if = "is_default")]
    pub by: Duration,
    /// If set, each is late by any scale of time from `by` up to this.
    #[serde(default, with = "time", skip_serializing_if = "is_default")]
    pub up_to: Duration,
    /// Whether they instead wait for the fault to heal, and then all arrive.
    #[serde(default, skip_serializing_if = "is_default")]
    pub hold: bool,
    /// If set, each waits for the first such event at its receiver once it is `by` late, or else for the calm phase.
    /// `up_to` is then how late it may still be after that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Cue>,
}

impl Delay {
    /// Makes `traffic` late by the same amount.
    pub fn slow(traffic: Traffic, by: Duration) -> Self {
        Self { of: traffic, by, up_to: Duration::ZERO, hold: false, until: None }
    }

    /// Makes each message of `traffic` late by its own amount, mostly little and sometimes nearly `up_to`.
    pub fn reorder(traffic: Traffic, up_to: Duration) -> Self {
        Self { up_to, ..Self::slow(traffic, MILLISECOND.min(up_to)) }
    }

    /// Holds `traffic` back until the fault heals.
    pub fn hold(traffic: Traffic) -> Self {
        Self { hold: true, ..Self::slow(traffic, Duration::ZERO) }
    }

    /// Keeps each message of `traffic` until `cue` happens at its receiver.
    pub fn until(traffic: Traffic, cue: Cue) -> Self {
        Self { until: Some(cue), ..Self::slow(traffic, Duration::ZERO) }
    }
}

pub(super) fn lateness(by: Duration, up_to: Duration) -> String {
    if up_to > by { format!("up to {}", time::show(up_to)) } else { time::show(by) }
}

pub(super) fn validate_lateness(by: Duration, up_to: Duration) -> Result<(), Invalid> {
    Invalid::unless(up_to.is_zero() || up_to >= by, "`up_to` must not be less than `by`")
}

impl Kind for Delay {
    fn draw(dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        let traffic: Traffic = Traffic::draw(dice, &moment);
        // On a stream, which is where nothing is copied, a kept message would block the link for the rest of the run.
        let may_keep = dice.chaos.stale && dice.shape.faults.iter().any(|kind| kind == "duplicate");
        let delay: Self = match dice.rng.below(if may_keep { 4 } else { 3 }) {
            0 => Self::slow(traffic, dice.span(2)),
            1 => Self::reorder(traffic, dice.span(4)),
            2 => Self::hold(traffic),
            _ => {
                let (cue, by, up_to) = stale::draw(dice);
                Self { by, up_to, ..Self::until(traffic, cue) }
            }
        };
        let lasts: Duration = dice.length();
        dice.step(moment, lasts, delay)
    }

    fn draw_background(dice: &mut Dice<'_>) -> Option<Step> {
        let traffic: Traffic = Traffic::draw_background(dice);
        let delay: Self = match dice.rng.below(10) {
            0 | 1 => return None,
            2..=4 => Self::reorder(traffic, dice.span(4)),
            // Stragglers: enough messages are prompt for quorums to form, and the rest turn up a few rounds stale.
            _ => {
                let by: Duration = rounded(dice.shape.failover / 16).max(MILLISECOND);
                let of = Traffic { kind: None, rate: *dice.rng.pick(&[0.2, 0.3, 0.4]), ..traffic };
                Self { up_to: by * 8, ..Self::slow(of, by) }
            }
        };
        Some(Step::at(Duration::ZERO, delay))
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        self.of.targets()
    }

    fn inject(&self, cluster: &dyn Cluster, rng: Rng) -> Option<Injection> {
        let (meddling, fate): (Meddling, String) = match &self.until {
            Some(until) => stale::Wait { until, min: self.by, spread: self.up_to }.meddling(false, cluster.shape())?,
            None if self.hold => (Meddling::Hold, "held back".to_owned()),
            None => (
                Meddling::Delay { min: self.by, max: self.up_to.max(self.by) },
                format!("{} late", lateness(self.by, self.up_to)),
            ),
        };
        self.of.inject(meddling, &fate, cluster.shape(), rng)
    }

    fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        let timed: bool = !self.by.max(self.up_to).is_zero();
        let is_one_way = if self.until.is_some() { !self.hold } else { timed != self.hold };
        Invalid::unless(is_one_way, "a delay needs either `by` or `up_to`, or else `hold = true`, or else `until`")?;
        self.until.as_ref().map_or(validate_lateness(self.by, self.up_to), |cue| stale::validate(cue, shape))?;
        self.of.validate(shape)
    }

    fn simplify(&self) -> Vec<Self> {
        self.of.simplify().into_iter().map(|of| Self { of, ..self.clone() }).collect()
    }
}
