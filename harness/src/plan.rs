//! Everything that decides one run, as plain data.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

use faultline_nemesis::{Endpoint, Invalid, Shape, Step, time};
use serde::{Deserialize, Serialize};

use crate::system::{SettingValue, Setup, System};
use crate::workload::Key;

/// The most replicas that a run may have.
pub const NODES_MAX: usize = 64;
/// The most clients.
pub const CLIENTS_MAX: usize = 1000;
/// The most keys.
pub const KEYS_MAX: Key = 10_000;
/// The longest that either phase of a run may last, in simulated time.
pub const DURATION_MAX: Duration = Duration::from_secs(3600);
/// The lengths that a tick may have.
const TICKS: RangeInclusive<Duration> = Duration::from_micros(10)..=Duration::from_secs(1);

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
    /// Whether the system's invariants are monitored.
    pub monitors: bool,
    /// How many replicas there are.
    pub nodes: usize,
    /// How many clients there are.
    pub clients: usize,
    /// How long the fault phase lasts.
    #[serde(with = "time")]
    pub duration: Duration,
    /// How long the system then has to get the clients' closing work done. Zero ends the run without that check.
    #[serde(with = "time")]
    pub calm: Duration,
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

    fn validate(&self, plan: &Plan, shape: &Shape) -> Result<(), Invalid> {
        let clients: Vec<String> = shape.endpoints().skip(shape.servers()).map(|each| shape.name(each)).collect();
        Invalid::unless_known("client", &self.client, &clients)?;
        if let Some(via) = &self.via {
            let replicas = shape.endpoints().take(shape.replicas).map(|each: Endpoint| shape.name(each));
            Invalid::unless_known("replica", via, &replicas.collect::<Vec<String>>())?;
        }
        plan.check_within_duration(self.at)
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

fn check_count(key: &str, count: usize, max: usize) -> Result<(), PlanError> {
    Invalid::unless((1..=max).contains(&count), format!("`{key}` must be from 1 to {max}, not {count}")).blame(key)
}

fn check_time(key: &str, time: Duration, range: RangeInclusive<Duration>) -> Result<(), PlanError> {
    if range.contains(&time) {
        return Ok(());
    }
    let [min, max, given]: [String; 3] = [*range.start(), *range.end(), time].map(time::show);
    Err(Invalid::new(format!("`{key}` must be from {min} to {max}, not {given}"))).blame(key)
}

impl Plan {
    /// Checks the size of the cluster and the settings, and gives the cluster's shape.
    pub(crate) fn shape(&self, system: &System) -> Result<Shape, PlanError> {
        Invalid::unless_known("system", &self.system, &[system.name()]).blame("system")?;
        check_count("nodes", self.nodes, NODES_MAX)?;
        check_count("clients", self.clients, CLIENTS_MAX)?;
        check_count("workload.keys", self.workload.keys as usize, KEYS_MAX as usize)?;
        if let Some(bug) = &self.bug {
            let known: Vec<&str> = system.bugs.iter().map(|bug| bug.name).collect();
            Invalid::unless_known(&format!("{} bug", system.name), bug, &known).blame("bug")?;
        }
        for (name, value) in &self.settings {
            let setting = system.settings.iter().find(|setting| setting.name == *name);
            let unknown = || Invalid::unknown("setting", name, system.settings.iter().map(|setting| &setting.name));
            setting.ok_or_else(unknown).and_then(|it| it.admits(value)).blame(format_args!("settings.{name}"))?;
        }
        system.shape_for(&Setup::of(self)).blame("settings")
    }

    /// Gives settings that the system has gained since the plan was made their defaults.
    pub(crate) fn complete(&mut self, system: &System) {
        for setting in &system.settings {
            self.settings.entry(setting.name.clone()).or_insert_with(|| setting.choices[0].clone());
        }
    }

    /// Checks all that [`Plan::shape`] does not.
    pub(crate) fn validate(&self, system: &System, shape: &Shape) -> Result<(), PlanError> {
        let Network { tick, latency_min, latency_max } = self.network;
        check_time("network.tick", tick, TICKS)?;
        check_time("network.latency_min", latency_min, tick..=DURATION_MAX)?;
        check_time("network.latency_max", latency_max, latency_min..=DURATION_MAX)?;
        check_time("duration", self.duration, tick..=DURATION_MAX)?;
        check_time("calm", self.calm, Duration::ZERO..=DURATION_MAX)?;
        check_time("workload.think", self.workload.think, Duration::ZERO..=DURATION_MAX)?;
        check_time("workload.timeout", self.workload.timeout, tick..=DURATION_MAX)?;
        for f in self.workload.mix.keys() {
            Invalid::unless_known("operation", f, system.code.operations()).blame(format_args!("workload.mix.{f}"))?;
        }
        let weighted: bool = self.workload.mix.values().any(|weight| *weight > 0);
        Invalid::unless(weighted, "`mix` needs an operation with a weight above 0").blame("workload.mix")?;
        for (position, step) in self.steps.iter().enumerate() {
            step.validate(shape).and(self.check_within_duration(step.at)).blame(format_args!("step.{position}"))?;
        }
        let ops: &[ScriptedOp] = self.ops.as_deref().unwrap_or_default();
        for (position, op) in ops.iter().enumerate() {
            op.validate(self, shape).blame(format_args!("op.{position}"))?;
        }
        system.code.validate(self)
    }

    fn check_within_duration(&self, at: Duration) -> Result<(), Invalid> {
        if at <= self.duration {
            return Ok(());
        }
        let [at, duration]: [String; 2] = [at, self.duration].map(time::show);
        Err(Invalid::new(format!("`at` is {at}, which is past the run's `duration` of {duration}")))
    }
}
