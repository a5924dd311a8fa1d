//! A system must tolerate any node stopping at any point, even inside a handler, and coming back with only its disk.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Kind, sentence};
use crate::dice::{Dice, Moment};
use crate::{Cluster, Effect, Group, Injection, Rng, Selector, Shape, Step, Target};

/// Servers or clients stop, losing their memory and unsynced writes. Healing restarts them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Crash {
    /// Who crashes.
    pub target: Target,
}

impl Crash {
    /// Crashes `target`.
    pub fn of(target: impl Into<Target>) -> Self {
        Self { target: target.into() }
    }
}

impl Kind for Crash {
    fn draw(dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        if dice.chaos.target.is_none() && dice.staying_down < dice.shape.may_stay_down && dice.rng.chance(0.12) {
            dice.staying_down += 1;
            let replica: String = format!("n{}", dice.rng.index(dice.shape.replicas));
            return Step::at(moment.at, Self::of(replica.as_str())).forever();
        }
        let groups: [Selector; 4] = [Selector::Minority, Selector::Majority, Selector::Servers, Selector::RandomClient];
        let target: Target = dice.victims(&moment, &groups);
        // A quick restart rejoins the conversation it left, which is where forgotten promises show.
        let lasts: Duration = if dice.rng.chance(0.5) { dice.blink() } else { dice.length() };
        dice.step(moment, lasts, Self::of(target))
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        vec![&mut self.target]
    }

    fn inject(&self, cluster: &dyn Cluster, _rng: Rng) -> Option<Injection> {
        let shape: &Shape = cluster.shape();
        let victims: Group = Some(self.target.members(shape)).filter(|victims| !victims.is_empty())?;
        Some(Injection::lasting(
            sentence(shape, &victims, "crashes", "crash"),
            sentence(shape, &victims, "restarts", "restart"),
            victims.iter().copied().map(Effect::Down).collect(),
        ))
    }
}
