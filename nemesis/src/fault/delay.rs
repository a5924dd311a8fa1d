//! A system must tolerate any message taking any time, and so overtaking or being overtaken by others.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Kind, Traffic};
use crate::dice::{Dice, MILLISECOND, Moment, rounded};
use crate::time::{self, is_default};
use crate::{Cluster, Injection, Invalid, Meddling, Rng, Shape, Step, Target};

/// Messages are late: all alike (a slow link), each by its own amount (reordering, with a heavy tail), or until healing.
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
}

impl Delay {
    /// Makes `traffic` late by the same amount.
    pub fn slow(traffic: Traffic, by: Duration) -> Self {
        Self { of: traffic, by, up_to: Duration::ZERO, hold: false }
    }

    /// Makes each message of `traffic` late by its own amount, mostly little and sometimes nearly `up_to`.
    pub fn reorder(traffic: Traffic, up_to: Duration) -> Self {
        Self { up_to, ..Self::slow(traffic, MILLISECOND.min(up_to)) }
    }

    /// Holds `traffic` back until the fault heals.
    pub fn hold(traffic: Traffic) -> Self {
        Self { hold: true, ..Self::slow(traffic, Duration::ZERO) }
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
        let delay: Self = match dice.rng.below(3) {
            0 => Self::slow(traffic, dice.span(2)),
            1 => Self::reorder(traffic, dice.span(4)),
            _ => Self::hold(traffic),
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
        let (meddling, fate): (Meddling, String) = match self.hold {
            true => (Meddling::Hold, "held back".to_owned()),
            false => (
                Meddling::Delay { min: self.by, max: self.up_to.max(self.by) },
                format!("{} late", lateness(self.by, self.up_to)),
            ),
        };
        self.of.inject(meddling, &fate, cluster.shape(), rng)
    }

    fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        let timed: bool = !self.by.max(self.up_to).is_zero();
        Invalid::unless(timed != self.hold, "a delay needs either `by` or `up_to`, or else `hold = true`")?;
        validate_lateness(self.by, self.up_to)?;
        self.of.validate(shape)
    }

    fn simplify(&self) -> Vec<Self> {
        self.of.simplify().into_iter().map(|of| Self { of, ..self.clone() }).collect()
    }
}
