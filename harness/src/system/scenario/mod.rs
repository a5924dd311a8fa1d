//! Scenarios: families of runs, from which a seed draws one plan.

mod check;
mod choice;
mod chooser;
mod draw;
mod file;
mod mutate;
mod vary;
mod write;

use std::collections::BTreeMap;

pub use choice::{Choice, Seeds, Span};
use faultline_nemesis::{Chaos, Step};
pub use file::FileError;
pub(crate) use file::{line_of_key, read_text};
use serde::{Deserialize, Serialize};

pub(crate) use vary::Axis;

use crate::data::Key;
use crate::data::SettingValue;
use crate::data::plan::{Plan, ScriptedOp};

/// What a scenario file says. Whatever it leaves open, each seed chooses for itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// What results call it: a built-in's name, or a file's without its extension.
    #[serde(skip)]
    pub name: String,
    /// What it shows.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub description: String,
    /// The name of the system.
    pub system: String,
    /// A bug to plant.
    pub bug: Option<String>,
    /// A property that at least one seed must break for the scenario to pass.
    pub expect: Option<String>,
    /// The seeds to run when the command line names none.
    pub seeds: Option<Seeds>,
    /// See [`Plan::monitors`]. By default they are on.
    pub monitors: Option<bool>,
    /// How many replicas there are.
    #[serde(default, skip_serializing_if = "Choice::is_open")]
    pub nodes: Choice<usize>,
    /// How many clients there are.
    #[serde(default, skip_serializing_if = "Choice::is_open")]
    pub clients: Choice<usize>,
    /// See [`Plan::duration`].
    #[serde(default, skip_serializing_if = "Choice::is_open")]
    pub duration: Choice<Span>,
    /// See [`Plan::calm`].
    pub calm: Option<Span>,
    /// See [`Plan::skip_calm_if_broken`].
    #[serde(default, skip_serializing_if = "is_default")]
    pub skip_calm_if_broken: bool,
    /// Values for the system's own settings.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub settings: BTreeMap<String, Choice<SettingValue>>,
    /// How clients behave.
    #[serde(default, skip_serializing_if = "is_default")]
    pub workload: LoadChoices,
    /// How the network behaves when no fault touches it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub network: NetworkChoices,
    /// The random faults. By default there is every kind, or none if the scenario scripts steps or operations.
    pub faults: Option<Chaos>,
    /// Scripted faults.
    #[serde(default, rename = "step", skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Step>,
    /// Scripted operations, in place of drawn ones. With these, open choices take their plainest value on every seed.
    #[serde(rename = "op")]
    pub ops: Option<Vec<ScriptedOp>>,
}

/// A [`Load`](crate::plan::Load) with parts left open.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LoadChoices {
    /// How many keys clients use.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub keys: Choice<Key>,
    /// The weight of each kind of operation.
    pub mix: Option<BTreeMap<String, u32>>,
    /// Whether some clients keep to one kind of operation.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub specialists: Choice<bool>,
    /// The longest pause between a client's operations.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub think: Choice<Span>,
    /// How long a client waits before it records `info`.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub timeout: Choice<Span>,
    /// Multiplies the weight of the first kind of operation, which is as a rule a read.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub read_bias: Choice<u32>,
    /// See [`Load::hot_for`](crate::plan::Load::hot_for).
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub hot_for: Choice<Span>,
    /// See [`Load::witness`](crate::plan::Load::witness).
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub witness: Choice<bool>,
    /// See [`Load::read_back`](crate::plan::Load::read_back).
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub read_back: Choice<Span>,
    /// See [`System::persistent_clients`](crate::System::persistent_clients).
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub persistent: Choice<bool>,
    /// See [`System::forgetful_clients`](crate::System::forgetful_clients).
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub forgetful: Choice<bool>,
}

/// A [`Network`](crate::plan::Network) with parts left open.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct NetworkChoices {
    /// The grain of simulated time.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub tick: Choice<Span>,
    /// The least time that a message takes.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub latency_min: Choice<Span>,
    /// The most.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub latency_max: Choice<Span>,
    /// Whether links are ordered. By default they are if the system says so.
    #[serde(skip_serializing_if = "Choice::is_open")]
    pub ordered: Choice<bool>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Scenario {
    /// The scenario that leaves everything open, and so has every fault on.
    pub fn of(system: &str) -> Self {
        Self { name: system.to_owned(), system: system.to_owned(), ..Self::default() }
    }

    /// Whether it scripts faults or operations.
    pub fn is_scripted(&self) -> bool {
        !self.steps.is_empty() || self.ops.is_some()
    }

    /// The random faults that it has, whether or not it says so.
    pub fn chaos(&self) -> Chaos {
        self.faults.clone().unwrap_or_else(|| if self.is_scripted() { Chaos::none() } else { Chaos::default() })
    }
}

impl From<&Plan> for Scenario {
    /// The scenario whose one seed gives exactly this plan.
    fn from(plan: &Plan) -> Self {
        let Plan { workload, network, .. } = plan;
        let bare: bool = plan.steps.is_empty() && plan.ops.is_none();
        Self {
            bug: plan.bug.clone(),
            seeds: plan.seed.checked_add(1).map(|end| Seeds(plan.seed..end)),
            monitors: (!plan.monitors).then_some(false),
            nodes: plan.nodes.into(),
            clients: plan.clients.into(),
            duration: plan.duration.into(),
            calm: Some(Span(plan.calm)),
            skip_calm_if_broken: plan.skip_calm_if_broken,
            settings: plan.settings.iter().map(|(name, value)| (name.clone(), value.clone().into())).collect(),
            workload: LoadChoices {
                keys: workload.keys.into(),
                mix: Some(workload.mix.clone()),
                specialists: workload.specialists.into(),
                think: workload.think.into(),
                timeout: workload.timeout.into(),
                read_bias: Choice::default(),
                hot_for: Choice::unless_default(workload.hot_for).map(Span),
                witness: Choice::unless_default(workload.witness),
                read_back: Choice::unless_default(workload.read_back).map(Span),
                persistent: Choice::unless_default(workload.persistent),
                forgetful: Choice::unless_default(workload.forgetful),
            },
            network: NetworkChoices {
                tick: network.tick.into(),
                latency_min: network.latency_min.into(),
                latency_max: network.latency_max.into(),
                ordered: network.ordered.into(),
            },
            faults: bare.then(Chaos::none),
            steps: plan.steps.clone(),
            ops: plan.ops.clone(),
            ..Self::of(&plan.system)
        }
    }
}
