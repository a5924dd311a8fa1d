//! A system must tolerate clocks that are wrong by as much as it declares.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Kind;
use crate::dice::{Dice, MILLISECOND, Moment, rounded};
use crate::time::{self, Offset, is_default};
use crate::{ClockBound, Cluster, Effect, Group, Injection, Invalid, Rng, Selector, Shape, Step, Target};

/// A clock may run from a hundredth of true speed to a hundred times it.
const DRIFTS: std::ops::RangeInclusive<f64> = -0.99..=99.0;

/// Clocks drift or jump. Healing restores the rate, and the wall clock jumps back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Clock {
    /// Whose clocks.
    pub target: Target,
    /// The monotonic clock, and so every timer, runs at `1 + drift` times true time.
    #[serde(default, skip_serializing_if = "is_default")]
    pub drift: f64,
    /// The wall clock jumps to this far from true time.
    #[serde(default, skip_serializing_if = "is_default")]
    pub offset: Offset,
    /// Whether a random half of the target errs the opposite way.
    #[serde(default, skip_serializing_if = "is_default")]
    pub scatter: bool,
    /// Confirms that going past the system's declared bound is meant.
    #[serde(default, skip_serializing_if = "is_default")]
    pub past_bound: bool,
}

impl Clock {
    /// Makes `target`'s monotonic clock run at `1 + drift` times true time.
    pub fn drift(target: impl Into<Target>, drift: f64) -> Self {
        Self { target: target.into(), drift, offset: Offset::default(), scatter: false, past_bound: false }
    }

    /// Makes `target`'s wall clock jump.
    pub fn jump(target: impl Into<Target>, offset: Offset) -> Self {
        Self { offset, ..Self::drift(target, 0.0) }
    }

    fn random(target: Target, dice: &mut Dice<'_>) -> Self {
        let past_bound: bool = dice.chaos.clocks_past_bound;
        let ClockBound { drift, offset } = match past_bound {
            true => {
                ClockBound { drift: 0.9, offset: (dice.shape.clock_bound.offset * 10).max(dice.shape.failover * 10) }
            }
            false => dice.shape.clock_bound,
        };
        // Margins fail at their edge, so the extreme is the likeliest.
        let drift: f64 = drift * *dice.rng.pick(&[1.0, 1.0, -1.0, -1.0, 0.5, -0.5, 0.0]);
        let size: Duration = rounded(dice.rng.any_scale(MILLISECOND.min(offset), offset));
        let offset: Offset = *dice.rng.pick(&[Offset::ahead(size), Offset::behind(size), Offset::default()]);
        Self { target, drift, offset, scatter: false, past_bound }
    }

    fn errs(drift: f64, offset: Offset) -> String {
        let rate: Option<String> = (drift != 0.0)
            .then(|| format!("{:.0}% {}", drift.abs() * 100.0, if drift < 0.0 { "slow" } else { "fast" }));
        let jump: Option<String> = (!is_default(&offset)).then(|| format!("off by {offset}"));
        rate.into_iter().chain(jump).collect::<Vec<String>>().join(" and ")
    }
}

impl Kind for Clock {
    fn draw(dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        let target: Target =
            dice.victims(&moment, &[Selector::Minority, Selector::RandomClient, Selector::SomeClients]);
        let (clock, lasts): (Self, Duration) = (Self::random(target, dice), dice.length());
        dice.step(moment, lasts, clock)
    }

    fn draw_background(dice: &mut Dice<'_>) -> Option<Step> {
        let target: Target = dice.chaos.target.clone().unwrap_or_else(Target::everyone);
        let clock = Self { scatter: true, ..Self::random(target, dice) };
        dice.rng.chance(0.7).then(|| Step::at(Duration::ZERO, clock))
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        vec![&mut self.target]
    }

    fn inject(&self, cluster: &dyn Cluster, rng: Rng) -> Option<Injection> {
        let shape: &Shape = cluster.shape();
        let members: Group = self.target.members(shape);
        if members.is_empty() || (self.drift == 0.0 && is_default(&self.offset)) {
            return None;
        }
        let (opposite, same): (Group, Group) =
            members.iter().partition(|member| self.scatter && rng.named(&shape.name(**member)).chance(0.5));
        let (mut words, mut effects): (Vec<String>, Vec<Effect>) = Default::default();
        for (group, drift, offset) in [(same, self.drift, self.offset), (opposite, -self.drift, -self.offset)] {
            if !group.is_empty() {
                words.push(format!("{} at {}", Self::errs(drift, offset), shape.describe(&group)));
                effects.extend(group.into_iter().map(|of| Effect::Clock { of, drift, offset }));
            }
        }
        let healed: String = format!("clocks are right again at {}", shape.describe(&members));
        Some(Injection::lasting(format!("clocks are {}", words.join("; ")), healed, effects))
    }

    fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        Invalid::unless(
            DRIFTS.contains(&self.drift) && (!self.scatter || DRIFTS.contains(&-self.drift)),
            "`drift` must be from -0.99 to 99, and with `scatter` no more than 0.99",
        )?;
        let ClockBound { drift, offset } = shape.clock_bound;
        Invalid::unless(
            self.past_bound || (self.drift.abs() <= drift && self.offset.size() <= offset),
            format!(
                "this system declares a drift within {drift} and an offset within {}; set `past_bound = true` to go further",
                time::show(offset)
            ),
        )
    }

    fn simplify(&self) -> Vec<Self> {
        let parts: [Self; 2] =
            [Self { drift: 0.0, ..self.clone() }, Self { offset: Offset::default(), ..self.clone() }];
        if parts.contains(self) { Vec::new() } else { parts.into() }
    }
}
