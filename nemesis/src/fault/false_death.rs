//! A system must tolerate its failure detector being wrong about anyone, at any time, any number of times.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Kind, sentence};
use crate::dice::{Dice, Moment};
use crate::time::is_default;
use crate::{Cluster, Effect, Endpoint, Group, Injection, NodeId, Rng, Selector, Shape, Step, Target};

/// Servers are told that a running peer is dead.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FalseDeath {
    /// Who is said to be dead.
    pub about: Target,
    /// Who is told.
    pub to: Target,
    /// Whether each is told the same of the other.
    #[serde(default, skip_serializing_if = "is_default")]
    pub mutual: bool,
}

impl FalseDeath {
    /// Tells `to` that `about` is dead.
    pub fn new(about: impl Into<Target>, to: impl Into<Target>) -> Self {
        Self { about: about.into(), to: to.into(), mutual: false }
    }
}

impl Kind for FalseDeath {
    fn draw(dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        let victim: Target = dice.victim(&moment);
        let report: Self = match dice.rng.below(6) {
            0 => Self { mutual: true, ..Self::new(victim, Selector::Random) },
            1 => Self::new(victim, Selector::Servers),
            2 => Self::new(Selector::Random, victim),
            _ => Self::new(victim, Selector::Random),
        };
        dice.step(moment, Duration::ZERO, report)
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        vec![&mut self.about, &mut self.to]
    }

    fn inject(&self, cluster: &dyn Cluster, _rng: Rng) -> Option<Injection> {
        let shape: &Shape = cluster.shape();
        let running = |target: &Target| -> Vec<NodeId> {
            target.nodes(shape).into_iter().filter(|node| cluster.is_up(*node)).collect()
        };
        let subjects: Vec<NodeId> = running(&self.about);
        let (mut told, mut maligned, mut effects): (Group, Group, Vec<Effect>) = Default::default();
        for to in running(&self.to) {
            for about in subjects.iter().copied().filter(|about| *about != to) {
                told.insert(Endpoint::Node(to));
                maligned.insert(Endpoint::Node(about));
                effects.push(Effect::ReportDead { to, about });
                effects.extend(self.mutual.then_some(Effect::ReportDead { to: about, about: to }));
            }
        }
        let summary: String = format!(
            "{} falsely told that {}{}",
            sentence(shape, &told, "is", "are"),
            sentence(shape, &maligned, "is dead", "are dead"),
            if self.mutual { ", and the reverse" } else { "" },
        );
        (!effects.is_empty()).then(|| Injection::instant(summary, effects))
    }

    fn simplify(&self) -> Vec<Self> {
        let halves: [Self; 2] =
            [Self::new(self.about.clone(), self.to.clone()), Self::new(self.to.clone(), self.about.clone())];
        if self.mutual { halves.into() } else { Vec::new() }
    }
}
