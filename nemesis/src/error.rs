//! What is wrong with a schedule or a name in it.

use serde::{Deserialize, Serialize};

/// A value that cannot be used, with the reason in words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[error("{0}")]
pub struct Invalid(String);

impl Invalid {
    /// An error with this message.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// `name` is not one of the `known` names of a `what`. The message offers the nearest, and lists them.
    pub fn unknown(what: &str, name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let known: Vec<String> = known.into_iter().map(|each| each.as_ref().to_owned()).collect();
        let likeness = |other: &String| -> f64 { strsim::jaro_winkler(name, other) };
        let nearest: Option<&String> = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let advice: String = match nearest {
            None => "there are none".to_owned(),
            Some(nearest) if likeness(nearest) > 0.7 => {
                format!("did you mean `{nearest}`? (known: {})", known.join(", "))
            }
            Some(_) => format!("known: {}", known.join(", ")),
        };
        Self(format!("unknown {what} `{}`; {advice}", name.escape_debug()))
    }

    /// Passes if `name` is among `known`, and otherwise fails as [`Invalid::unknown`].
    pub fn unless_known(what: &str, name: &str, known: &[impl AsRef<str>]) -> Result<(), Self> {
        match known.iter().any(|each| each.as_ref() == name) {
            true => Ok(()),
            false => Err(Self::unknown(what, name, known)),
        }
    }

    /// Passes if `holds`, and otherwise fails with `message`.
    pub fn unless(holds: bool, message: impl Into<String>) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(message)) }
    }
}
