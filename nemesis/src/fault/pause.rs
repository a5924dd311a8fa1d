//! A system must tolerate any node freezing for any time, as in a long garbage collection, and then carrying on.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Kind, sentence};
use crate::dice::{Dice, Moment};
use crate::{Cluster, Effect, Endpoint, Group, Injection, NodeId, Rng, Selector, Shape, Step, Target};

/// Servers stop handling anything. Their timers and messages pile up, and their clocks run on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pause {
    /// Who pauses.
    pub target: Target,
}

impl Pause {
    /// Pauses `target`.
    pub fn of(target: impl Into<Target>) -> Self {
        Self { target: target.into() }
    }
}

impl Kind for Pause {
    fn draw(dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        let target: Target = dice.victims(&moment, &[Selector::Minority, Selector::Majority]);
        let lasts: Duration = dice.length();
        dice.step(moment, lasts, Self::of(target))
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        vec![&mut self.target]
    }

    fn inject(&self, cluster: &dyn Cluster, _rng: Rng) -> Option<Injection> {
        let shape: &Shape = cluster.shape();
        let nodes: Vec<NodeId> = Some(self.target.nodes(shape)).filter(|nodes| !nodes.is_empty())?;
        let group: Group = nodes.iter().copied().map(Endpoint::Node).collect();
        Some(Injection::lasting(
            sentence(shape, &group, "pauses", "pause"),
            sentence(shape, &group, "resumes", "resume"),
            nodes.into_iter().map(Effect::Pause).collect(),
        ))
    }
}
