//! A system must tolerate any message arriving twice, the second time long after its sender has moved on.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::delay::{lateness, validate_lateness};
use super::{Kind, Traffic, stale};
use crate::dice::{Dice, MILLISECOND, Moment};
use crate::time::{self, is_default};
use crate::{Cluster, Cue, Injection, Invalid, Meddling, Rng, Shape, Step, Target};

/// Messages arrive twice.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Duplicate {
    /// Which.
    pub of: Traffic,
    /// The copy is at least this much later.
    #[serde(default, with = "time")]
    pub by: Duration,
    /// If set, it is later by any scale of time from `by` up to this.
    #[serde(default, with = "time", skip_serializing_if = "is_default")]
    pub up_to: Duration,
    /// If set, the copy waits for the first such event at its receiver after `by`, or else for the calm phase.
    /// `up_to` is then how late it may still be after that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Cue>,
}

impl Duplicate {
    /// Repeats `traffic`, `by` later.
    pub fn of(traffic: Traffic, by: Duration) -> Self {
        Self { of: traffic, by, up_to: Duration::ZERO, until: None }
    }

    /// Keeps a copy of each message of `traffic` until `cue` happens at its receiver.
    pub fn until(traffic: Traffic, cue: Cue) -> Self {
        Self { until: Some(cue), ..Self::of(traffic, Duration::ZERO) }
    }

    fn random(traffic: Traffic, dice: &mut Dice<'_>) -> Self {
        if dice.chaos.stale && dice.rng.chance(0.5) {
            let (cue, by, up_to) = stale::draw(dice);
            // Copies that wait come seldom, and most are ignored, so there can be many.
            let rate = traffic.rate.max(*dice.rng.pick(&[0.3, 1.0]));
            return Self { by, up_to, ..Self::until(traffic.share(rate), cue) };
        }
        let up_to: Duration = if dice.rng.chance(0.6) { dice.length() } else { dice.span(1) };
        Self { up_to, ..Self::of(traffic, MILLISECOND) }
    }
}

impl Kind for Duplicate {
    fn draw(dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        let traffic: Traffic = Traffic::draw(dice, &moment);
        let (duplicate, lasts): (Self, Duration) = (Self::random(traffic, dice), dice.length());
        dice.step(moment, lasts, duplicate)
    }

    fn draw_background(dice: &mut Dice<'_>) -> Option<Step> {
        let traffic: Traffic = Traffic::draw_background(dice);
        dice.rng.chance(0.7).then(|| Step::at(Duration::ZERO, Self::random(traffic, dice)))
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        self.of.targets()
    }

    fn inject(&self, cluster: &dyn Cluster, rng: Rng) -> Option<Injection> {
        let (meddling, fate) = match &self.until {
            Some(until) => stale::Wait { until, min: self.by, spread: self.up_to }.meddling(true, cluster.shape())?,
            None => (
                Meddling::Duplicate { min: self.by, max: self.up_to.max(self.by) },
                format!("repeated {} later", lateness(self.by, self.up_to)),
            ),
        };
        self.of.inject(meddling, &fate, cluster.shape(), rng)
    }

    fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        self.until.as_ref().map_or(validate_lateness(self.by, self.up_to), |cue| stale::validate(cue, shape))?;
        self.of.validate(shape)
    }

    fn simplify(&self) -> Vec<Self> {
        self.of.simplify().into_iter().map(|of| Self { of, ..self.clone() }).collect()
    }
}
