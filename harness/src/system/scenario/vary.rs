//! Sets any key of a scenario from the command line.

use std::str::FromStr;

use faultline_nemesis::Invalid;
use toml::{Table, Value};

use super::{Scenario, file};
use crate::system::System;

/// The tables whose keys may be named without them.
const TABLES: [(&str, &[&str]); 3] = [
    (
        "workload",
        &[
            "keys",
            "mix",
            "specialists",
            "think",
            "timeout",
            "read_bias",
            "hot_for",
            "witness",
            "read_back",
            "persistent",
            "forgetful",
        ],
    ),
    ("network", &["tick", "latency_min", "latency_max", "ordered"]),
    ("faults", &["kinds", "intensity", "target", "swarm", "clocks_past_bound", "follow_ups", "stale"]),
];

/// One key of a scenario and the values to try for it, written `KEY=a,b,c`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Axis {
    pub key: String,
    pub values: Vec<String>,
}

impl FromStr for Axis {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let shapeless = || -> Invalid { Invalid::new("write it as KEY=a,b,c, such as lease=50ms,100ms") };
        let (key, list): (&str, &str) = text.split_once('=').ok_or_else(shapeless)?;
        let mut depth: isize = 0;
        let is_separator = |c: char| -> bool {
            depth += isize::from("[{".contains(c)) - isize::from("]}".contains(c));
            c == ',' && depth == 0
        };
        let values: Vec<String> = list.split(is_separator).map(|value| value.trim().to_owned()).collect();
        if key.trim().is_empty() || values.iter().any(String::is_empty) {
            return Err(shapeless());
        }
        let repeated = values.iter().enumerate().find(|(position, value)| values[..*position].contains(value));
        match repeated {
            Some((_, value)) => Err(Invalid::new(format!("`{}` is given twice", value.escape_debug()))),
            None => Ok(Self { key: key.trim().to_owned(), values }),
        }
    }
}

impl Axis {
    /// Its key as a whole path into a scenario file.
    pub fn path(&self, system: &System) -> String {
        let first: &str = self.key.split('.').next().unwrap_or_default();
        let is_own: bool = ["nodes", "clients", "duration", "calm", "bug", "system"].contains(&first);
        let is_setting: bool = !is_own && system.settings.iter().any(|setting| setting.name == first);
        match TABLES.iter().find(|(_, keys)| keys.contains(&first)) {
            _ if is_setting => format!("settings.{}", self.key),
            Some((table, _)) => format!("{table}.{}", self.key),
            None if self.key == "faults" => "faults.kinds".to_owned(),
            None => self.key.clone(),
        }
    }
}

impl Scenario {
    /// The same, with the key at `path` set to `text`, which is a TOML value or a string without its quotes.
    pub(crate) fn with_value(&self, path: &str, text: &str, system: &System) -> Result<Self, Invalid> {
        let value: Value = text.parse().unwrap_or_else(|_| Value::from(text));
        let value: Value = match (path, text) {
            ("bug", "none") => return Ok(Self { bug: None, ..self.clone() }),
            ("faults.kinds", "none") => Value::Array(Vec::new()),
            ("faults.kinds", _) if !value.is_array() => text.split('+').collect::<Vec<&str>>().into(),
            _ => value,
        };
        // Going by way of text spares the build a second reader and writer for every type in a scenario.
        let fail = |cause: toml::de::Error| Invalid::new(cause.to_string());
        let explicit = Self { faults: Some(self.chaos()), ..self.clone() };
        let mut root: Value = Value::Table(explicit.to_toml()?.parse().map_err(fail)?);
        *path.split('.').try_fold(&mut root, descend)? = value;
        let scenario: Self = toml::from_str(&root.as_table().map(Table::to_string).unwrap_or_default()).map_err(
            |cause: toml::de::Error| {
                let Some(known) = cause.message().strip_prefix(&format!("unknown field `{path}`, expected one of "))
                else {
                    return Invalid::new(file::reword(cause.message(), "", usize::MAX));
                };
                let settings = system.settings.iter().map(|setting| setting.name.as_str());
                let inner = TABLES.iter().flat_map(|(_, keys)| keys.iter().copied());
                Invalid::unknown(
                    "key",
                    path,
                    settings.chain(known.split(", ").map(|key| key.trim_matches('`'))).chain(inner),
                )
            },
        )?;
        Ok(Self { name: self.name.clone(), ..scenario })
    }
}

/// The part of `value` under one step of a path, which a table gains if it lacks it.
fn descend<'a>(value: &'a mut Value, step: &str) -> Result<&'a mut Value, Invalid> {
    let shown = step.escape_debug();
    match value {
        Value::Table(table) => Ok(table.entry(step).or_insert_with(|| Table::new().into())),
        Value::Array(items) => {
            let last: usize = items.len().saturating_sub(1);
            let item: Option<&mut Value> = step.parse::<usize>().ok().and_then(|position| items.get_mut(position));
            item.ok_or_else(|| Invalid::new(format!("`{shown}` is not a position in the list, from 0 to {last}")))
        }
        _ => Err(Invalid::new(format!("what comes before `{shown}` is a single value, with no keys of its own"))),
    }
}
