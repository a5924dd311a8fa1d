//! A system must tolerate losing any write that it has not synced, and finding only the start of the last.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Kind, sentence};
use crate::dice::{Dice, Moment};
use crate::time::is_default;
use crate::{Cluster, Cue, Effect, Endpoint, Group, Injection, NodeId, Rng, Selector, Shape, Step, Target, Trigger};

/// A server loses power with writes unsynced, and restarts on healing. Trigger it on [`Cue::Sync`] to be sure of some.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Disk {
    /// Who loses power.
    pub target: Target,
    /// Whether a random prefix of the unsynced bytes reaches the disk, rather than none.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tear: bool,
}

impl Disk {
    /// `target` loses its unsynced writes whole.
    pub fn lose(target: impl Into<Target>) -> Self {
        Self { target: target.into(), tear: false }
    }

    /// `target` keeps a random prefix of its unsynced bytes.
    pub fn tear(target: impl Into<Target>) -> Self {
        Self { target: target.into(), tear: true }
    }
}

/// The moment just before some sync, and whom to strike then.
fn before_a_sync(dice: &mut Dice<'_>) -> (Moment, Target) {
    let mut trigger = Trigger { skip: dice.rng.below(dice.shape.replicas as u64) as u32, ..Trigger::on(Cue::Sync) };
    let mut target: Target = Selector::Actor.into();
    match &dice.chaos.target {
        Some(aimed) if aimed.is_fixed(dice.shape) => trigger.by = aimed.clone(),
        Some(aimed) => target = aimed.clone(),
        None => {}
    }
    (Moment { at: dice.time(), when: Some(trigger) }, target)
}

impl Kind for Disk {
    fn draw(dice: &mut Dice<'_>) -> Step {
        let (moment, target) = if dice.shape.syncs_are_seen {
            before_a_sync(dice)
        } else {
            let moment = dice.moment();
            let target = dice.victims(&moment, &[Selector::Majority, Selector::Servers]);
            (moment, target)
        };
        let lasts: Duration = if dice.rng.chance(0.6) { dice.blink() } else { dice.length() };
        let tear: bool = dice.rng.chance(0.6);
        dice.step(moment, lasts, Self { target, tear })
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        vec![&mut self.target]
    }

    fn inject(&self, cluster: &dyn Cluster, rng: Rng) -> Option<Injection> {
        let shape: &Shape = cluster.shape();
        let nodes: Vec<NodeId> = Some(self.target.nodes(shape)).filter(|nodes| !nodes.is_empty())?;
        let group: Group = nodes.iter().copied().map(Endpoint::Node).collect();
        let fate: &str = if self.tear { "tearing" } else { "dropping" };
        let cut = |node: NodeId| Effect::PowerCut { node, tear: self.tear.then(|| rng.keyed(node.0.into())) };
        Some(Injection::lasting(
            format!("{}, {fate} unsynced writes", sentence(shape, &group, "loses power", "lose power")),
            sentence(shape, &group, "restarts", "restart"),
            nodes.into_iter().map(cut).collect(),
        ))
    }

    fn simplify(&self) -> Vec<Self> {
        self.tear.then(|| Self::lose(self.target.clone())).into_iter().collect()
    }
}
