//! A system must tolerate any message being lost.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Kind, Traffic};
use crate::dice::{Dice, Moment};
use crate::{Cluster, Injection, Invalid, Meddling, Rng, Shape, Step, Target};

/// Messages are lost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Loss {
    /// Which.
    pub of: Traffic,
}

impl Loss {
    /// Loses `traffic`.
    pub fn of(traffic: Traffic) -> Self {
        Self { of: traffic }
    }
}

impl Kind for Loss {
    fn draw(dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        let (traffic, lasts): (Traffic, Duration) = (Traffic::draw(dice, &moment), dice.length());
        dice.step(moment, lasts, Self::of(traffic))
    }

    fn draw_background(dice: &mut Dice<'_>) -> Option<Step> {
        dice.rng.chance(0.7).then(|| Step::at(Duration::ZERO, Self::of(Traffic::draw_background(dice))))
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        self.of.targets()
    }

    fn inject(&self, cluster: &dyn Cluster, rng: Rng) -> Option<Injection> {
        self.of.inject(Meddling::Drop, "lost", cluster.shape(), rng)
    }

    fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        self.of.validate(shape)
    }

    fn simplify(&self) -> Vec<Self> {
        self.of.simplify().into_iter().map(Self::of).collect()
    }
}
