//! Faults that a system defines for itself. The schedule holds only the name; the cluster knows the meaning.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Fault, KINDS};
use crate::dice::{Dice, Moment};
use crate::{Cluster, Injection, Invalid, Rng, Step, Target};

/// One of the system's own faults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Custom {
    /// The name that the system gave it.
    pub name: String,
    /// Whom it hits.
    pub target: Target,
}

impl Custom {
    /// The fault `name`, aimed at `target`.
    pub fn new(name: impl Into<String>, target: impl Into<Target>) -> Self {
        Self { name: name.into(), target: target.into() }
    }

    pub(super) fn draw(name: &str, dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        let (target, lasts): (Target, Duration) = (dice.victim(&moment), dice.length());
        dice.step(moment, lasts, Self::new(name, target))
    }

    pub(super) fn inject(&self, cluster: &dyn Cluster, mut rng: Rng) -> Option<Injection> {
        cluster.custom(&self.name, &self.target.members(cluster.shape()), &mut rng)
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let name: &str = &self.name;
        Invalid::unless(!KINDS.contains(&name), format!("`{name}` is built in: write it as `fault.{name}`"))
    }
}

impl From<Custom> for Fault {
    fn from(fault: Custom) -> Self {
        Self::Custom(fault)
    }
}
