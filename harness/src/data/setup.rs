//! What a system's code may know of the run that it is in.

use std::collections::BTreeMap;

use faultline_nemesis::NodeId;

use super::plan::Plan;
use super::{Key, SettingValue};

/// A named deviation that can be planted in a system, to prove that the harness finds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bug {
    /// What `--bug` calls it.
    pub name: &'static str,
    /// The property that it is known to break.
    pub breaks: &'static str,
    /// The deviation, in a sentence.
    pub about: &'static str,
}

impl Bug {
    /// A bug, to declare with [`System::bugs`](crate::System::bugs) and test for with
    /// [`Context::has_bug`](crate::Context::has_bug).
    pub const fn new(name: &'static str, breaks: &'static str, about: &'static str) -> Self {
        Self { name, breaks, about }
    }
}

/// The size of a run's cluster, and the values of its system's settings.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    nodes: usize,
    clients: usize,
    keys: Key,
    settings: BTreeMap<String, SettingValue>,
    bug: Option<String>,
}

impl Setup {
    pub(crate) fn of(plan: &Plan) -> Self {
        Self {
            nodes: plan.nodes,
            clients: plan.clients,
            keys: plan.workload.keys,
            settings: plan.settings.clone(),
            bug: plan.bug.clone(),
        }
    }

    /// How many replicas there are.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The smallest number of replicas that is more than half.
    #[inline]
    pub fn majority(&self) -> usize {
        self.nodes / 2 + 1
    }

    /// Every replica, in order.
    #[inline]
    pub fn replicas(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.nodes as u8).map(NodeId)
    }

    /// The replica that follows this one, with the first following the last.
    #[inline]
    pub fn replica_after(&self, replica: NodeId) -> NodeId {
        NodeId(((replica.index() + 1) % self.nodes) as u8)
    }

    /// The extra server at this position among [`System::extras`](crate::System::extras).
    #[inline]
    pub fn extra(&self, position: usize) -> NodeId {
        NodeId((self.nodes + position) as u8)
    }

    /// How many clients there are.
    #[inline]
    pub fn clients(&self) -> usize {
        self.clients
    }

    /// How many keys the workload uses.
    #[inline]
    pub fn keys(&self) -> Key {
        self.keys
    }

    /// A setting, as a `bool`, `u64`, `Duration` or `String`. Read it once, on starting.
    ///
    /// # Panics
    /// If the system declares no such setting of that type.
    pub fn get<T: TryFrom<SettingValue>>(&self, name: &str) -> T {
        let value: Option<T> = self.settings.get(name).and_then(|value| value.clone().try_into().ok());
        value
            .unwrap_or_else(|| panic!("the system declares no setting `{name}` of type {}", std::any::type_name::<T>()))
    }

    /// A setting that the system may not have declared.
    pub(crate) fn setting(&self, name: &str) -> Option<&SettingValue> {
        self.settings.get(name)
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = (&str, &SettingValue)> {
        self.settings.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Whether this bug is planted in the run.
    #[inline]
    pub fn has_bug(&self, bug: Bug) -> bool {
        self.bug.as_deref() == Some(bug.name)
    }
}
