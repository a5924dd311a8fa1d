//! Scenarios as TOML.

use faultline_nemesis::Invalid;

use super::Scenario;

/// Why a scenario file cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}:{line}: {cause}")]
#[non_exhaustive]
pub struct FileError {
    /// The file, or the built-in's name.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// What is wrong there.
    pub cause: String,
}

impl Scenario {
    /// Reads the text of a scenario file.
    pub fn from_toml(name: &str, text: &str) -> Result<Self, FileError> {
        let scenario: Self = toml::from_str(text).map_err(|error| FileError {
            file: name.to_owned(),
            line: 1 + text
                .bytes()
                .take(error.span().map_or(0, |span| span.start))
                .filter(|byte| *byte == b'\n')
                .count(),
            cause: error.message().to_owned(),
        })?;
        Ok(Self { name: name.to_owned(), ..scenario })
    }

    /// The text of a scenario file that reads back as this scenario.
    pub fn to_toml(&self) -> Result<String, Invalid> {
        toml::to_string(self).map_err(|cause| Invalid::new(format!("the scenario cannot be written as TOML: {cause}")))
    }
}
