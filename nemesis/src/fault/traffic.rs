//! Which messages a loss, duplication or delay applies to.

use serde::{Deserialize, Serialize};

use crate::dice::{Dice, Moment};
use crate::{Cue, Effect, Group, Injection, Invalid, Meddling, Rng, Selector, Shape, Tamper, Target};

/// A share of the messages on some links.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Traffic {
    /// The senders.
    #[serde(skip_serializing_if = "Target::is_everyone")]
    pub from: Target,
    /// The receivers.
    #[serde(skip_serializing_if = "Target::is_everyone")]
    pub to: Target,
    /// Only messages of this kind.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    /// The share affected, from 0 to 1.
    #[serde(skip_serializing_if = "is_all")]
    pub rate: f64,
}

fn is_all(rate: &f64) -> bool {
    *rate == 1.0
}

impl Default for Traffic {
    /// Every message.
    fn default() -> Self {
        Self::between(Selector::Everyone, Selector::Everyone)
    }
}

impl Traffic {
    /// Every message from `from` to `to`.
    pub fn between(from: impl Into<Target>, to: impl Into<Target>) -> Self {
        Self { from: from.into(), to: to.into(), kind: None, rate: 1.0 }
    }

    /// Only those of this kind.
    #[must_use]
    pub fn of_kind(self, kind: impl Into<String>) -> Self {
        Self { kind: Some(kind.into()), ..self }
    }

    /// Only this share of them.
    #[must_use]
    pub fn share(self, rate: f64) -> Self {
        Self { rate, ..self }
    }

    /// Some links, often for one kind of message: starving a kind stalls one phase of a protocol while the rest run on.
    pub(super) fn draw(dice: &mut Dice<'_>, moment: &Moment) -> Self {
        let victim: Target = dice.victims(moment, &[Selector::Minority, Selector::Majority, Selector::RandomClient]);
        let mut traffic: Self = match dice.rng.below(6) {
            0 if dice.chaos.target.is_none() => Self::default(),
            1 => Self::between(victim, Selector::Random),
            2 => Self::between(victim, Selector::Servers),
            3 => Self::between(victim, Selector::Everyone),
            _ => Self::between(Selector::Everyone, victim),
        };
        traffic.kind = match moment.when.as_ref().map(|trigger| &trigger.on) {
            Some(Cue::Sent(kind)) if dice.rng.chance(0.3) => Some(kind.clone()),
            _ if !dice.shape.messages.is_empty() && dice.rng.chance(0.5) => {
                Some(dice.rng.pick(&dice.shape.messages).clone())
            }
            _ => None,
        };
        traffic.share(*dice.rng.pick(&[1.0, 1.0, 0.8, 0.5]))
    }

    /// A small share of everything, or a large share of one kind or of clients' traffic.
    pub(super) fn draw_background(dice: &mut Dice<'_>) -> Self {
        let traffic = Self::between(dice.chaos.target.clone().unwrap_or_else(Target::everyone), Selector::Everyone);
        // A client that hears nothing asks again for what has been done already.
        if dice.chaos.target.is_none() && dice.shape.clients > 0 && dice.rng.chance(0.25) {
            let [from, to] = *dice.rng.pick(&[["clients", "servers"], ["servers", "clients"]]);
            return Self::between(from, to).share(*dice.rng.pick(&[0.2, 0.5]));
        }
        match !dice.shape.messages.is_empty() && dice.rng.chance(0.4) {
            true => traffic.of_kind(dice.rng.pick(&dice.shape.messages)).share(*dice.rng.pick(&[0.3, 0.6, 0.9])),
            false => traffic.share(*dice.rng.pick(&[0.02, 0.05, 0.1, 0.25])),
        }
    }

    pub(super) fn targets(&mut self) -> Vec<&mut Target> {
        vec![&mut self.from, &mut self.to]
    }

    pub(super) fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        self.kind.iter().try_for_each(|kind| Invalid::unless_known("message kind", kind, &shape.messages))?;
        Invalid::unless((0.0..=1.0).contains(&self.rate), "`rate` must be from 0 to 1")
    }

    /// The same messages with no chance involved.
    pub(super) fn simplify(&self) -> Vec<Self> {
        (self.rate < 1.0).then(|| self.clone().share(1.0)).into_iter().collect()
    }

    /// `fate` finishes the sentence "… messages are".
    pub(super) fn inject(&self, meddling: Meddling, fate: &str, shape: &Shape, rng: Rng) -> Option<Injection> {
        let (from, to): (Group, Group) = (self.from.members(shape), self.to.members(shape));
        if from.is_empty() || to.is_empty() {
            return None;
        }
        let end = |word: &str, target: &Target, group: &Group| -> String {
            if target.is_everyone() { String::new() } else { format!(" {word} {}", shape.describe(group)) }
        };
        let kind: String = self.kind.as_ref().map(|kind| format!("{kind} ")).unwrap_or_default();
        let which: String = format!("{kind}messages{}{}", end("from", &self.from, &from), end("to", &self.to, &to));
        let share: String = if self.rate < 1.0 { format!("{:.0}% of ", self.rate * 100.0) } else { String::new() };
        let message: Option<usize> = shape.messages.iter().position(|each| Some(each) == self.kind.as_ref());
        Some(Injection::lasting(
            format!("{share}{which} are {fate}"),
            format!("{which} are no longer {fate}"),
            vec![Effect::Tamper(Tamper { from, to, message, rate: self.rate, meddling, rng })],
        ))
    }
}
