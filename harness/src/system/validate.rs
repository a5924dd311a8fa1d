//! Whether a system can run a plan.

use std::ops::RangeInclusive;
use std::time::Duration;

use faultline_nemesis::{Endpoint, Invalid, Shape, time};

use super::System;
use crate::data::Setup;
use crate::data::plan::{Blame, CLIENTS_MAX, DURATION_MAX, KEYS_MAX, NODES_MAX, Network, Plan, PlanError, ScriptedOp};

/// The lengths that a tick may have.
const TICKS: RangeInclusive<Duration> = Duration::from_micros(10)..=Duration::from_secs(1);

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
        if system.has_clients() {
            check_count("clients", self.clients, CLIENTS_MAX)?;
        } else {
            Invalid::unless(self.clients == 0, format!("{} is a system of servers alone", system.name))
                .blame("clients")?;
        }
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
        let Network { tick, latency_min, latency_max, .. } = self.network;
        check_time("network.tick", tick, TICKS)?;
        check_time("network.latency_min", latency_min, tick..=DURATION_MAX)?;
        check_time("network.latency_max", latency_max, latency_min..=DURATION_MAX)?;
        check_time("duration", self.duration, tick..=DURATION_MAX)?;
        check_time("calm", self.calm, Duration::ZERO..=DURATION_MAX)?;
        check_time("workload.think", self.workload.think, Duration::ZERO..=DURATION_MAX)?;
        check_time("workload.timeout", self.workload.timeout, tick..=DURATION_MAX)?;
        check_time("workload.hot_for", self.workload.hot_for, Duration::ZERO..=DURATION_MAX)?;
        check_time("workload.read_back", self.workload.read_back, Duration::ZERO..=DURATION_MAX)?;
        for (key, is_on) in [("read_back", !self.workload.read_back.is_zero()), ("witness", self.workload.witness)] {
            Invalid::unless(!is_on || system.code.read().is_some(), format!("`{key}` needs a workload with a `READ`"))
                .blame(format_args!("workload.{key}"))?;
        }
        for f in self.workload.mix.keys() {
            Invalid::unless_known("operation", f, system.code.operations()).blame(format_args!("workload.mix.{f}"))?;
        }
        let weighted: bool = !system.has_clients() || self.workload.mix.values().any(|weight| *weight > 0);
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

impl ScriptedOp {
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
