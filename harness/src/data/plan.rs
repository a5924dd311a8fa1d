//! Everything that decides one run, as plain data.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::Duration;

use faultline_nemesis::{Invalid, Step, time};
use serde::{Deserialize, Serialize};

use super::{Key, SettingValue};

/// The most replicas that a run may have.
pub const NODES_MAX: usize = 64;
/// The most clients.
pub const CLIENTS_MAX: usize = 1000;
/// The most keys.
pub const KEYS_MAX: Key = 10_000;
/// The longest that either phase of a run may last, in simulated time.
pub const DURATION_MAX: Duration = Duration::from_secs(3600);

/// One run. The same plan and the same code always give the same run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Plan {
    /// The name of the system.
    pub system: String,
    /// Keys whatever the rest leaves to chance.
    pub seed: u64,
    /// The planted bug.
    pub bug: Option<String>,
    /// Whether servers are watched: by the system's invariants, and through the events that they record.
    pub monitors: bool,
    /// How many replicas there are.
    pub nodes: usize,
    /// How many clients there are.
    pub clients: usize,
    /// How long the fault phase lasts.
    #[serde(with = "time")]
    pub duration: Duration,
    /// How long the system then has to get the clients' closing work done. Zero ends the run without that check,
    /// and without the invariants' closing ones.
    #[serde(with = "time")]
    pub calm: Duration,
    /// Whether the run ends with its fault phase if that has broken anything.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub skip_calm_if_broken: bool,
    /// The value of each of the system's settings.
    pub settings: BTreeMap<String, SettingValue>,
    /// How clients behave.
    pub workload: Load,
    /// How the network behaves when no fault touches it.
    pub network: Network,
    /// The faults.
    pub steps: Vec<Step>,
    /// The operations of the fault phase, if they are scripted rather than drawn.
    pub ops: Option<Vec<ScriptedOp>>,
}

impl Plan {
    /// When clients stop updating.
    pub(crate) fn read_back_start(&self) -> Duration {
        self.duration.saturating_sub(self.workload.read_back)
    }
}

/// How clients behave.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Load {
    /// How many keys they use.
    pub keys: Key,
    /// The weight of each kind of operation.
    pub mix: BTreeMap<String, u32>,
    /// Whether each client keeps to one kind of operation, with some doing all. A pure reader never gets stuck behind
    /// a write, so it goes on asking a deposed leader.
    pub specialists: bool,
    /// The longest pause between a client's operations.
    #[serde(with = "time")]
    pub think: Duration,
    /// How long a client waits before it records `info` and moves on.
    #[serde(with = "time")]
    pub timeout: Duration,
    /// Unless zero, all updates and half of the reads go to one key, which changes this often. Clients then contend,
    /// and yet a key that a fault has damaged is not written over at once.
    #[serde(default, with = "time", skip_serializing_if = "Duration::is_zero")]
    pub hot_for: Duration,
    /// Whether the last of several clients only reads, and asks whichever replica a fault has just struck.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub witness: bool,
    /// For this long at the end of the fault phase, clients only read, at each replica in turn.
    #[serde(default, with = "time", skip_serializing_if = "Duration::is_zero")]
    pub read_back: Duration,
    /// See [`System::persistent_clients`](crate::System::persistent_clients).
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub persistent: bool,
    /// See [`System::forgetful_clients`](crate::System::forgetful_clients).
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub forgetful: bool,
}

/// How the network behaves when no fault touches it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Network {
    /// The grain of simulated time. Everything happens on a tick.
    #[serde(with = "time")]
    pub tick: Duration,
    /// The least time that a message takes.
    #[serde(with = "time")]
    pub latency_min: Duration,
    /// The most.
    #[serde(with = "time")]
    pub latency_max: Duration,
    /// Whether state machines' links are ordered. See [`System::ordered_links`](crate::System::ordered_links).
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ordered: bool,
}

/// An operation that a script asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScriptedOp {
    /// When it starts, or as soon after as its client is free.
    #[serde(default, with = "time")]
    pub at: Duration,
    /// The client, such as `c0`.
    pub client: String,
    /// The replica to try first, such as `n2`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub via: Option<String>,
    /// The workload's operation, in its serde form.
    pub op: serde_json::Value,
}

impl ScriptedOp {
    /// `client` starts `op` at a time.
    pub fn new(at: Duration, client: &str, op: &impl Serialize) -> Result<Self, Invalid> {
        let mut op: serde_json::Value = serde_json::to_value(op).map_err(|cause| Invalid::new(cause.to_string()))?;
        drop_null_fields(&mut op);
        Ok(Self { at, client: client.to_owned(), via: None, op })
    }
}

/// TOML has no null, and serde reads a missing field as `None`.
fn drop_null_fields(value: &mut serde_json::Value) {
    match value {
        serde_json::Value::Object(fields) => {
            fields.retain(|_, field| !field.is_null());
            fields.values_mut().for_each(drop_null_fields);
        }
        serde_json::Value::Array(items) => items.iter_mut().for_each(drop_null_fields),
        _ => {}
    }
}

/// Why a scenario or plan cannot be run, and which part of it is at fault.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[error("{cause}")]
#[non_exhaustive]
pub struct PlanError {
    /// The part, as a path into a scenario file: `nodes`, `settings.lease`, or `step.2` for the third step.
    pub key: String,
    /// What is wrong with it.
    pub cause: Invalid,
}

/// Says which part of a scenario an error is about.
pub(crate) trait Blame<T> {
    fn blame(self, key: impl Display) -> Result<T, PlanError>;
}

impl<T> Blame<T> for Result<T, Invalid> {
    fn blame(self, key: impl Display) -> Result<T, PlanError> {
        self.map_err(|cause| PlanError { key: key.to_string(), cause })
    }
}
