//! Events that a step can wait for, so that its fault lands at the worst moment.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::dice::rounded;
use crate::time::{self, is_default};
use crate::{Endpoint, Invalid, Rng, Shape, Target};

/// The kind of event that a [`Trigger`] waits for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cue {
    /// A message of this kind has just left. A crash now lands midway through a broadcast.
    Sent(String),
    /// A message of this kind has just been handled.
    Received(String),
    /// This probe has just fired.
    Probe(String),
    /// A node has just claimed this role.
    Became(String),
    /// A node is about to sync writes to its disk. A crash now loses them.
    Sync,
    /// A server or client is starting again after a crash.
    Restart,
    /// A client is beginning an operation. A message that is kept for a server takes this to mean that the server sends
    /// again the kind of message that it last sent to the kept one's sender.
    Request,
}

impl Cue {
    pub(crate) fn has_peer(&self) -> bool {
        matches!(self, Self::Sent(_) | Self::Received(_))
    }

    /// The event in words, to follow "until its receiver".
    pub(crate) fn awaited(&self) -> String {
        match self {
            Self::Sent(kind) => format!("sends {kind}"),
            Self::Received(kind) => format!("gets {kind}"),
            Self::Probe(name) => format!("reaches {name}"),
            Self::Became(role) => format!("becomes {role}"),
            Self::Sync => "syncs".to_owned(),
            Self::Restart => "restarts".to_owned(),
            Self::Request => "begins another request".to_owned(),
        }
    }

    /// The event to watch for, or why the cluster has none such.
    pub(crate) fn happening(&self, shape: &Shape) -> Result<Happening, Invalid> {
        let find = |what: &str, name: &str, known: &[String]| -> Result<usize, Invalid> {
            known.iter().position(|each| each == name).ok_or_else(|| Invalid::unknown(what, name, known))
        };
        match self {
            Self::Sent(kind) => find("message kind", kind, &shape.messages).map(Happening::Sent),
            Self::Received(kind) => find("message kind", kind, &shape.messages).map(Happening::Received),
            Self::Probe(name) => find("probe", name, &shape.probes).map(Happening::Probe),
            Self::Became(role) => find("role", role, &shape.roles).map(Happening::Became),
            Self::Sync => Ok(Happening::Sync),
            Self::Restart => Ok(Happening::Restart),
            Self::Request => Ok(Happening::Request),
        }
    }
}

/// An event in a running cluster: a [`Cue`], with its name replaced by that name's position in the [`Shape`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Happening {
    /// See [`Cue::Sent`].
    Sent(usize),
    /// See [`Cue::Received`].
    Received(usize),
    /// See [`Cue::Probe`].
    Probe(usize),
    /// See [`Cue::Became`].
    Became(usize),
    /// See [`Cue::Sync`].
    Sync,
    /// See [`Cue::Restart`].
    Restart,
    /// See [`Cue::Request`].
    Request,
}

impl Happening {
    /// The event in words, to follow a fault's summary.
    pub(crate) fn describe(self, actor: Endpoint, peer: Option<Endpoint>, shape: &Shape) -> String {
        let actor: String = shape.name(actor);
        let peer: String = peer.map(|peer| shape.name(peer)).unwrap_or_default();
        match self {
            Self::Sent(kind) => format!("just as {actor} sent {} to {peer}", shape.messages[kind]),
            Self::Received(kind) => format!("just after {actor} got {} from {peer}", shape.messages[kind]),
            Self::Probe(probe) => format!("just as {actor} reached {}", shape.probes[probe]),
            Self::Became(role) => format!("just as {actor} became {}", shape.roles[role]),
            Self::Sync => format!("just before {actor} synced"),
            Self::Restart => format!("just as {actor} restarted"),
            Self::Request => format!("just as {actor} began an operation"),
        }
    }
}

/// Holds a step back, from its time on, until something happens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Trigger {
    /// What to wait for.
    pub on: Cue,
    /// Whose events count.
    #[serde(default = "Target::everyone", skip_serializing_if = "Target::is_everyone")]
    pub by: Target,
    /// How many such events to let pass first.
    #[serde(default, skip_serializing_if = "is_default")]
    pub skip: u32,
    /// How long after the event to strike. Zero strikes inside the handler that caused it.
    #[serde(default, with = "time", skip_serializing_if = "is_default")]
    pub after: Duration,
    /// If set, each strike is later than that by any scale of time up to this.
    #[serde(default, with = "time", skip_serializing_if = "is_default")]
    pub jitter: Duration,
}

impl Trigger {
    /// Strikes at once, on anyone's next such event.
    pub fn on(cue: Cue) -> Self {
        Self { on: cue, by: Target::everyone(), skip: 0, after: Duration::ZERO, jitter: Duration::ZERO }
    }

    /// How long after an event to strike.
    pub(crate) fn delay(&self, mut rng: Rng) -> Duration {
        self.after + rounded(rng.any_scale(self.jitter / 64, self.jitter))
    }

    pub(crate) fn validate(&self, shape: &Shape) -> Result<(), Invalid> {
        self.on.happening(shape)?;
        self.by.validate(shape)?;
        Invalid::unless(
            self.by.is_fixed(shape),
            "a trigger's `by` takes names, `replicas`, `servers`, `clients` or `everyone`",
        )
    }
}
