//! What a system promises its clients.

use std::fmt;

use faultline_checkers::isolation::Level;
use faultline_nemesis::Invalid;

use crate::data::{SettingValue, Setup};
use crate::system::{Setting, System};

/// The promise is a setting, so that plans save it and scenarios can hold a system to another.
const SETTING: &str = "promises";

/// What the ready workloads hold a system to. See [`System::promises`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Consistency {
    /// Each operation takes effect at one moment while it is open. For transactions, that is strict serialisability.
    #[default]
    Linearisable,
    /// Reads may be stale, but once faults have healed the replicas come to agree, on all that was acknowledged.
    Eventual,
    /// Transactions keep this level of isolation.
    Isolation(Level),
}

impl System {
    /// Declares what it promises, in place of [`Consistency::Linearisable`]. This adds the setting `promises`.
    ///
    /// What only one replica knows cannot outlive that replica. So random schedules leave none of an eventually
    /// consistent system down for good, unless its [shape](System::shape) allows that.
    pub fn promises(mut self, consistency: impl Into<Consistency>) -> Self {
        let levels = Level::all().map(|level| level.to_string());
        let spellings = levels.flat_map(|name| [name.replace("serializ", "serialis"), name]);
        let mut others = Vec::from_iter(["linearisable", "linearizable", "eventual"].map(str::to_owned));
        others.extend(spellings);
        others.dedup();
        let promised = consistency.into().to_string();
        let others = others.iter().map(String::as_str).filter(|name| *name != promised);
        self.settings.retain(|setting| setting.name != SETTING);
        self.setting(Setting::new(SETTING, "the consistency that it is held to", [&*promised]).or_on_request(others))
    }
}

impl Consistency {
    /// What a run's system is held to.
    pub fn of(setup: &Setup) -> Self {
        match setup.setting(SETTING) {
            Some(SettingValue::Word(word)) if word == "eventual" => Self::Eventual,
            Some(SettingValue::Word(word)) => word.parse().map_or(Self::Linearisable, Self::Isolation),
            _ => Self::Linearisable,
        }
    }

    /// The level of isolation that it amounts to.
    pub fn level(self) -> Option<Level> {
        match self {
            Self::Linearisable => Some(Level::STRICT_SERIALISABLE),
            Self::Eventual => None,
            Self::Isolation(level) => Some(level),
        }
    }

    /// How many replicas a system that does not say is taken to be able to spare.
    pub(in crate::system) fn may_stay_down(self, setup: &Setup) -> usize {
        if self == Self::Eventual { 0 } else { setup.nodes().saturating_sub(setup.majority()) }
    }

    /// Refuses a level of isolation for a workload of `objects`, which has no transactions.
    pub(super) fn admit_for_objects(self, objects: &str) -> Result<(), Invalid> {
        match self.level() {
            None | Some(Level::STRICT_SERIALISABLE) => Ok(()),
            Some(_) => Err(self.refusal(objects, "linearisable or eventual")),
        }
    }

    pub(super) fn refusal(self, workload: &str, choices: &str) -> Invalid {
        Invalid::new(format!("`{SETTING}` is {self}, but for {workload} it must be {choices}"))
    }
}

impl From<Level> for Consistency {
    fn from(level: Level) -> Self {
        Self::Isolation(level)
    }
}

impl fmt::Display for Consistency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Linearisable => f.write_str("linearisable"),
            Self::Eventual => f.write_str("eventual"),
            Self::Isolation(level) => level.fmt(f),
        }
    }
}
