//! The systems and scenarios that a binary knows by name.

use faultline_nemesis::Invalid;

use crate::system::System;
use crate::system::scenario::Scenario;

/// The systems and built-in scenarios of a command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Catalogue {
    pub(super) systems: Vec<System>,
    /// Each one's name and TOML.
    files: Vec<(String, String)>,
}

impl Catalogue {
    /// Adds a system. Unless a scenario has its name, it gets one with every fault on.
    pub fn with_system(mut self, system: System) -> Self {
        self.systems.push(system);
        self
    }

    /// Adds a built-in scenario, from the text of its file.
    pub fn with_scenario(mut self, name: &str, toml: &str) -> Self {
        self.files.push((name.to_owned(), toml.to_owned()));
        self
    }

    /// The same scenarios, for these systems in place of its own.
    pub(super) fn of_systems(&self, systems: &[System]) -> Self {
        Self { systems: systems.to_vec(), files: self.files.clone() }
    }

    /// The system of that name.
    pub fn system(&self, name: &str) -> Result<&System, Invalid> {
        let unknown = || Invalid::unknown("system", name, self.systems.iter().map(System::name));
        self.systems.iter().find(|system| system.name() == name).ok_or_else(unknown)
    }

    /// The names of the built-in scenarios, each system's default first.
    pub fn scenario_names(&self) -> Vec<&str> {
        let others = self.files.iter().map(|(name, _)| name.as_str()).filter(|name| self.system(name).is_err());
        self.systems.iter().map(System::name).chain(others).collect()
    }

    /// The text of the built-in scenario of that name.
    pub(super) fn text(&self, name: &str) -> Result<String, Invalid> {
        match (self.files.iter().find(|(known, _)| known == name), self.system(name)) {
            (Some((_, toml)), _) => Ok(toml.clone()),
            (None, Ok(system)) => Scenario { description: system.about.clone(), ..Scenario::of(name) }.to_toml(),
            (None, Err(_)) => Err(Invalid::unknown("scenario", name, self.scenario_names())),
        }
    }

    /// The built-in scenario of that name.
    pub fn scenario(&self, name: &str) -> Result<Scenario, Invalid> {
        Scenario::from_toml(name, &self.text(name)?).map_err(|error| Invalid::new(error.to_string()))
    }
}
