//! One entry of a schedule.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::time::{self, is_default};
use crate::{Fault, Invalid, Selector, Shape, Target, Trigger};

/// How long a fault stays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Lasts {
    /// This long, or until the calm phase if that comes first.
    For(Duration),
    /// `"until-calm"`.
    #[default]
    UntilCalm,
    /// `"forever"`: through the calm phase too.
    Forever,
}

impl Serialize for Lasts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::For(duration) => time::serialize(duration, serializer),
            Self::UntilCalm => serializer.serialize_str("until-calm"),
            Self::Forever => serializer.serialize_str("forever"),
        }
    }
}

impl<'de> Deserialize<'de> for Lasts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        time::from_text(deserializer, |text| match text {
            "until-calm" => Ok(Self::UntilCalm),
            "forever" => Ok(Self::Forever),
            _ => time::parse(text)
                .map(Self::For)
                .map_err(|cause| Invalid::new(format!("{cause} (\"until-calm\" and \"forever\" also work here)"))),
        })
    }
}

/// Makes a step strike several times: a flapping link, a repeated rumour, a crash after every vote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Repeat {
    /// How many strikes in all.
    pub times: u32,
    /// From one strike to the next, or to when the trigger is watched again.
    #[serde(with = "time")]
    pub every: Duration,
}

/// A fault, when it strikes, and how long it lasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Step {
    /// When it strikes, or starts to watch for its trigger.
    #[serde(default, with = "time")]
    pub at: Duration,
    /// The event to wait for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub when: Option<Trigger>,
    /// How long each strike lasts.
    #[serde(default, rename = "for", skip_serializing_if = "is_default")]
    pub lasts: Lasts,
    /// Further strikes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repeat: Option<Repeat>,
    /// Whether each of those heals the one before, and chooses its victims afresh.
    #[serde(default, skip_serializing_if = "is_default")]
    pub relay: bool,
    /// Keys the step's own random choices, so that they do not depend on the other steps.
    #[serde(default, skip_serializing_if = "is_default")]
    pub salt: u32,
    /// What happens.
    pub fault: Fault,
}

impl Step {
    /// The fault, at a time, until the calm phase.
    pub fn at(at: Duration, fault: impl Into<Fault>) -> Self {
        Self { at, when: None, lasts: Lasts::UntilCalm, repeat: None, relay: false, salt: 0, fault: fault.into() }
    }

    /// The same, healed after `duration`.
    #[must_use]
    pub fn lasting(self, duration: Duration) -> Self {
        Self { lasts: Lasts::For(duration), ..self }
    }

    /// The same, never healed.
    #[must_use]
    pub fn forever(self) -> Self {
        Self { lasts: Lasts::Forever, ..self }
    }

    /// The same, held back until `trigger` fires.
    #[must_use]
    pub fn when(self, trigger: Trigger) -> Self {
        Self { when: Some(trigger), ..self }
    }

    /// The same, striking `times` times in all, `every` apart.
    #[must_use]
    pub fn repeated(self, times: u32, every: Duration) -> Self {
        Self { repeat: Some(Repeat { times, every }), ..self }
    }

    /// Checks that the step makes sense for a cluster.
    pub fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        self.fault.validate(shape)?;
        self.when.iter().try_for_each(|trigger| trigger.validate(shape))?;
        let uses = |selector: Selector| -> bool { self.fault.clone().targets().iter().any(|t| t.uses(&selector)) };
        Invalid::unless(self.when.is_some() || !uses(Selector::Actor), "the target `actor` needs a trigger (`when`)")?;
        Invalid::unless(
            self.when.as_ref().is_some_and(|trigger| trigger.on.has_peer()) || !uses(Selector::Peer),
            "the target `peer` needs a trigger on a message (`sent` or `received`)",
        )?;
        Invalid::unless(
            self.repeat.is_none_or(|repeat| repeat.times > 0 && !repeat.every.is_zero()),
            "`repeat` needs `times` and `every` above zero",
        )
    }

    /// Steps that do less than this one, for a shrinker to try.
    pub fn simplify(&self) -> Vec<Self> {
        let mut simpler: Vec<Self> = Vec::new();
        if let Some(repeat) = self.repeat {
            simpler.push(Self { repeat: None, relay: false, ..self.clone() });
            if repeat.times > 2 {
                simpler.push(self.clone().repeated(repeat.times - 1, repeat.every));
            }
        }
        simpler.extend(self.fault.simplify().into_iter().map(|fault| Self { fault, ..self.clone() }));
        simpler
    }

    /// Renames the endpoints that the step names, dropping those for which `new_name` gives nothing.
    pub fn rename(&mut self, new_name: &dyn Fn(&str) -> Option<String>) {
        let watched: Option<&mut Target> = self.when.as_mut().map(|trigger| &mut trigger.by);
        self.fault.targets().into_iter().chain(watched).for_each(|target| target.rename(new_name));
    }
}
