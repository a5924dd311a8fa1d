//! A system must tolerate any links failing, in one direction or both, for any time.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Kind, sentence};
use crate::dice::{Dice, Moment};
use crate::time::is_default;
use crate::{Cluster, Effect, Endpoint, Group, Injection, Invalid, Rng, Selector, Shape, Step, Target};

/// The pattern of broken links.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Layout {
    /// The target is cut off from the rest.
    #[default]
    Isolate,
    /// The other servers fall into two halves that both still reach the target.
    Bridge,
    /// The target's servers stand in a ring, each reaching only a majority around itself.
    Ring,
}

/// Which way the broken links fail, as seen from the target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    /// Nothing passes.
    #[default]
    Both,
    /// The target hears, but is not heard.
    Out,
    /// The target is heard, but does not hear.
    In,
}

/// Links break. Messages on them are lost, even those already on their way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Partition {
    /// Who is cut off, is the bridge, or stands in the ring.
    pub target: Target,
    /// The pattern.
    #[serde(default, skip_serializing_if = "is_default")]
    pub layout: Layout,
    /// Whom an isolated target is cut from. Anyone else still reaches both sides.
    #[serde(default = "Target::everyone", skip_serializing_if = "Target::is_everyone")]
    pub from: Target,
    /// Which way an isolated target's links fail.
    #[serde(default, skip_serializing_if = "is_default")]
    pub direction: Direction,
}

impl Partition {
    /// Cuts `target` off from everyone else.
    pub fn isolate(target: impl Into<Target>) -> Self {
        Self::between(target, Selector::Everyone)
    }

    /// Cuts `target` off from `from` alone.
    pub fn between(target: impl Into<Target>, from: impl Into<Target>) -> Self {
        Self { target: target.into(), layout: Layout::Isolate, from: from.into(), direction: Direction::Both }
    }

    /// Splits the other servers in two, with `target` reaching both halves.
    pub fn bridge(target: impl Into<Target>) -> Self {
        Self { layout: Layout::Bridge, ..Self::isolate(target) }
    }

    /// Lets each server see a different majority.
    pub fn ring() -> Self {
        Self { layout: Layout::Ring, ..Self::isolate(Selector::Servers) }
    }

    /// The same, failing only in `direction`.
    #[must_use]
    pub fn one_way(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }

    fn isolation(&self, inside: Group, shape: &Shape) -> Option<(String, Vec<Effect>)> {
        let outside: Group = &self.from.members(shape) - &inside;
        if outside.is_empty() {
            return None;
        }
        let rest: String = match inside.len() + outside.len() == shape.servers() + shape.clients {
            true => "everyone else".to_owned(),
            false => shape.describe(&outside),
        };
        let (verb, effects): (String, Vec<Effect>) = match self.direction {
            Direction::Both => {
                (sentence(shape, &inside, "is cut off from", "are cut off from"), sever(&inside, &outside))
            }
            Direction::Out => (sentence(shape, &inside, "cannot reach", "cannot reach"), vec![cut(&inside, &outside)]),
            Direction::In => (sentence(shape, &inside, "cannot hear", "cannot hear"), vec![cut(&outside, &inside)]),
        };
        Some((format!("{verb} {rest}"), effects))
    }
}

fn cut(from: &Group, to: &Group) -> Effect {
    Effect::Cut { from: from.clone(), to: to.clone() }
}

fn sever(one: &Group, other: &Group) -> Vec<Effect> {
    vec![cut(one, other), cut(other, one)]
}

fn bridge(middle: &Group, shape: &Shape, mut rng: Rng) -> Option<(String, Vec<Effect>)> {
    let mut others: Vec<Endpoint> =
        shape.endpoints().take(shape.servers()).filter(|each| !middle.contains(each)).collect();
    rng.shuffle(&mut others);
    let (left, right) = others.split_at(others.len() / 2);
    let (left, right): (Group, Group) = (left.iter().copied().collect(), right.iter().copied().collect());
    let [middle, one, other]: [String; 3] = [middle, &left, &right].map(|group| shape.describe(group));
    (!left.is_empty()).then(|| (format!("only {middle} bridges {one} and {other}"), sever(&left, &right)))
}

fn ring(members: Group, shape: &Shape, mut rng: Rng) -> Option<(String, Vec<Effect>)> {
    let mut order: Vec<Endpoint> = members.into_iter().filter(|each| each.node().is_some()).collect();
    rng.shuffle(&mut order);
    let size: usize = order.len();
    let reach: usize = (size / 2).div_ceil(2);
    // Three or fewer would all be neighbours, so their ring has one direction.
    let hidden = if size > 3 { reach + 1..size - reach } else { 2..size };
    let effects: Vec<Effect> = (0..size)
        .map(|at| cut(&[order[at]].into(), &hidden.clone().map(|gap| order[(at + gap) % size]).collect()))
        .collect();
    let names: Vec<String> = order.iter().map(|member| shape.name(*member)).collect();
    (!hidden.is_empty())
        .then(|| (format!("servers reach only their neighbours in the ring {}", names.join("-")), effects))
}

impl Kind for Partition {
    /// It has by far the most forms.
    const WEIGHT: usize = 2;

    fn draw(dice: &mut Dice<'_>) -> Step {
        let moment: Moment = dice.moment();
        let target: Target = dice.victims(&moment, &[Selector::Minority, Selector::Minority, Selector::Majority]);
        let direction: Direction =
            *dice.rng.pick(&[Direction::Both, Direction::Both, Direction::Both, Direction::Out, Direction::In]);
        let stranded = if dice.rng.chance(0.5) { dice.witness() } else { Selector::RandomClient };
        let partition: Self = match dice.rng.below(14) {
            0 if dice.chaos.target.is_none() => Self::ring(),
            1 => Self::bridge(target),
            2 => Self::between(target, Selector::Random).one_way(direction),
            3 | 4 => Self::between(target, Selector::Servers).one_way(direction),
            5 | 6 => Self::between(target, Target::from(Selector::Servers).and(Selector::SomeClients)),
            7..=10 => Self::isolate(target.and(stranded.clone())),
            11 => Self::isolate(target.and(Selector::SomeClients)),
            _ => Self::isolate(target).one_way(direction),
        };
        // A client stranded with its server sees harm only once the other side has moved on.
        let lasts: Duration = if partition.target.uses(&stranded) { dice.age() } else { dice.length() };
        dice.step(moment, lasts, partition)
    }

    fn targets(&mut self) -> Vec<&mut Target> {
        vec![&mut self.target, &mut self.from]
    }

    fn inject(&self, cluster: &dyn Cluster, rng: Rng) -> Option<Injection> {
        let shape: &Shape = cluster.shape();
        let members: Group = Some(self.target.members(shape)).filter(|members| !members.is_empty())?;
        let healed: String = format!("the partition around {} heals", shape.describe(&members));
        let (summary, effects) = match self.layout {
            Layout::Isolate => self.isolation(members, shape),
            Layout::Bridge => bridge(&members, shape, rng),
            Layout::Ring => ring(members, shape, rng),
        }?;
        Some(Injection::lasting(summary, healed, effects))
    }

    fn validate(&self, _shape: &Shape) -> Result<(), Invalid> {
        Invalid::unless(
            self.layout == Layout::Isolate || (self.from.is_everyone() && self.direction == Direction::Both),
            "`from` and `direction` apply only to the layout `isolate`",
        )
    }

    fn simplify(&self) -> Vec<Self> {
        let plain: Self = Self::isolate(self.target.clone());
        let two_way: Self = self.clone().one_way(Direction::Both);
        [plain, two_way].into_iter().filter(|simpler| simpler != self).collect()
    }
}
