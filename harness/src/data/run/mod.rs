//! What came of running a plan.

mod trace;
#[cfg(sealed)]
pub(crate) mod wire;

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use faultline_checkers::{EventType, History, Process, Violation};
use faultline_nemesis::{Endpoint, Shape, Strike};
use serde::{Deserialize, Serialize};
pub use trace::{Entry, Flight, Lost, Trace, What};

use crate::data::plan::{Plan, ScriptedOp};

/// A finished run.
#[derive(Clone, Debug)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Run {
    /// What was run.
    #[cfg_attr(sealed, serde(with = "wire::json"))]
    pub plan: Plan,
    /// Its cluster.
    pub shape: Shape,
    /// What clients saw, with the faults.
    #[cfg_attr(sealed, serde(with = "wire::history"))]
    pub history: History,
    /// Every fault that struck, in order.
    pub episodes: Vec<Episode>,
    /// Each property broken. What the history shows comes first, and the rest follow in order of time.
    pub failures: Vec<Failure>,
    /// Why the history could not be judged, if it could not.
    pub unknown: Option<String>,
    /// How much happened.
    pub counts: Counts,
    /// A hash of all that happened.
    pub digest: Digest,
    /// How long it took in simulated time.
    pub elapsed: Duration,
    /// The details, if they were asked for.
    pub trace: Option<Trace>,
    /// The faults as they struck, for the shrinker.
    #[cfg_attr(sealed, serde(with = "wire::json"))]
    pub(crate) strikes: Vec<Strike>,
    /// What came of each step of the plan.
    pub(crate) impacts: Vec<Impact>,
    /// Whether every client stayed down through the calm phase, which then shows nothing of liveness.
    pub(crate) no_client_left: bool,
    /// A way in which the simulation may have been untrue to life, for the sweep to warn of.
    pub(crate) caution: Option<String>,
    /// The operations as they started, if the run was traced and they can be scripted, for the shrinker.
    #[cfg_attr(sealed, serde(with = "wire::json"))]
    pub(crate) script: Option<Vec<ScriptedOp>>,
    /// What its fault phase reached, if that was asked for.
    pub(crate) landmarks: Vec<Landmark>,
    /// The settings that seeds only rarely change, and this one did not. Stories leave them out.
    pub(crate) unforced: Vec<String>,
}

/// Something that a run reached, as it first did.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Landmark {
    /// The same in every run that reaches it.
    pub key: u64,
    /// In nanoseconds.
    pub at: u64,
    /// The same in whole failover times, which is what it costs to get there.
    pub failovers: u32,
    pub actor: Endpoint,
}

impl Run {
    /// The judgement on the run, whatever its scenario expects.
    pub fn verdict(&self) -> Judgement {
        match (self.failures.is_empty(), &self.unknown) {
            (false, _) => Judgement::Invalid,
            (true, Some(_)) => Judgement::Unknown,
            (true, None) => Judgement::Valid,
        }
    }

    /// The failure of one property.
    pub fn failure(&self, property: &str) -> Option<&Failure> {
        self.failures.iter().find(|failure| failure.violation.property == property)
    }

    /// The client behind a process of the history. As in Jepsen, a client takes a new process number after an `info`.
    pub fn client_of(&self, process: &Process) -> Option<Endpoint> {
        match process {
            Process::Client(number) => Some(Endpoint::Client(number.checked_rem(self.plan.clients as u64)? as u16)),
            _ => None,
        }
    }
}

/// A verdict without its reasons. The greater outranks the lesser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Judgement {
    /// Nothing was found wrong.
    #[default]
    Valid,
    /// It could not be told.
    Unknown,
    /// A property was broken.
    Invalid,
}

impl fmt::Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Valid => "valid",
            Self::Unknown => "unknown",
            Self::Invalid => "invalid",
        })
    }
}

/// A broken property.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// Which, and how.
    pub violation: Violation,
    /// Who noticed.
    pub source: Source,
    /// When it showed.
    #[serde(with = "faultline_nemesis::time")]
    pub at: Duration,
}

/// Who noticed a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Source {
    /// A checker, from the history alone.
    History,
    /// One of the system's invariants.
    Invariant,
    /// The calm phase, which ran out of time.
    Stall,
    /// The harness, which had to end the run: the system panicked, flooded the network or hung.
    Abort,
}

impl Source {
    /// Whether the system did something wrong, rather than giving up.
    pub(crate) fn is_wrong_answer(self) -> bool {
        matches!(self, Self::History | Self::Invariant)
    }
}

/// One strike of a fault, from start to finish.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Episode {
    /// The kind of fault.
    pub kind: String,
    /// What happened, in words.
    pub summary: String,
    /// When it struck.
    pub from: Duration,
    /// When it healed: at once for an instant fault, and none if it never did.
    pub until: Option<Duration>,
    /// Whether it made any difference: a message was stopped, a running node crashed, a wrong clock was read.
    pub bit: bool,
    /// The index of the history's event for its start.
    pub event: usize,
}

/// How much difference a fault made, from least to most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Impact {
    #[default]
    None,
    /// It kept a node from starting for long enough to miss a message. That loses no state, so it is no crash.
    DelayedStart,
    TookEffect,
}

/// How many operations ended each way. One still open at the end counts as `info`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ops {
    /// They took effect.
    pub ok: u64,
    /// They did not.
    pub fail: u64,
    /// They may have.
    pub info: u64,
}

impl Ops {
    pub(crate) fn of(history: &History) -> Self {
        let (mut ops, mut invoked): (Self, u64) = Default::default();
        for event in history.iter().filter(|event| *event.process != Process::Nemesis) {
            match event.kind {
                EventType::Invoke => invoked += 1,
                EventType::Ok => ops.ok += 1,
                EventType::Fail => ops.fail += 1,
                EventType::Info => {}
            }
        }
        Self { info: invoked.saturating_sub(ops.ok + ops.fail), ..ops }
    }

    /// All of them.
    pub fn total(self) -> u64 {
        self.ok + self.fail + self.info
    }
}

/// How much happened, in one run or in many.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Clients' operations.
    pub ops: Ops,
    /// Messages delivered over the network.
    pub messages: u64,
    /// Faults that took effect, by kind.
    pub faults: BTreeMap<String, u64>,
    /// Probes fired, by name.
    pub probes: BTreeMap<String, u64>,
}

impl Counts {
    /// Adds another's to these.
    pub fn add(&mut self, other: &Self) {
        self.ops.ok += other.ops.ok;
        self.ops.fail += other.ops.fail;
        self.ops.info += other.ops.info;
        self.messages += other.messages;
        for (sums, counts) in [(&mut self.faults, &other.faults), (&mut self.probes, &other.probes)] {
            counts.iter().for_each(|(name, count)| *sums.entry(name.clone()).or_default() += count);
        }
    }
}

/// A hash of what happened, written as 16 hexadecimal digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Digest(pub(crate) u64);

impl Digest {
    /// The digest of two sets of runs together, whatever their order.
    #[must_use]
    pub fn plus(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

impl TryFrom<String> for Digest {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, &'static str> {
        u64::from_str_radix(&text, 16).map(Self).map_err(|_| "a digest is 16 hexadecimal digits")
    }
}
