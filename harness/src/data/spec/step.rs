//! One step of a spec, as a node reports it.

use std::fmt;

use serde::Serialize;

use super::Value;

/// An action of the spec that has just been taken, with its arguments and the state that it left.
///
/// ```
/// use faultline_harness::spec::{Set, Step};
///
/// let step = Step::new("BecomeLeader").arg("voters", Set([0, 2])).state((3, "leader"));
/// assert_eq!(step.to_string(), r#"BecomeLeader(voters = {0, 2}) -> <<3, "leader">>"#);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[must_use]
pub struct Step {
    /// The action's name.
    pub action: String,
    /// The instance of the spec that it belongs to; `Nil` for the whole run.
    pub instance: Value,
    /// Its arguments, by name.
    pub args: Vec<(String, Value)>,
    /// The state that it left; `Nil` if none was reported.
    pub state: Value,
    /// Why one of its values has no TLA+ form.
    pub(crate) unfit: Option<String>,
}

impl Step {
    /// A step of this action, which belongs to the whole run and has no arguments or state so far.
    pub fn new(action: impl Into<String>) -> Self {
        Self { action: action.into(), ..Self::default() }
    }

    /// Has it belong to one instance of the spec, such as a transaction or a slot. Each has a trace of its own.
    pub fn of(mut self, instance: impl Serialize) -> Self {
        self.instance = self.convert("instance", &instance);
        self
    }

    /// Gives it an argument, in place of any of that name.
    pub fn arg(mut self, name: &str, value: impl Serialize) -> Self {
        let value = self.convert(format_args!("argument `{name}`"), &value);
        self.args.retain(|(other, _)| other != name);
        self.args.push((name.to_owned(), value));
        self
    }

    /// Gives it the state that it left, or as much of that as the trace module is to compare.
    pub fn state(mut self, state: impl Serialize) -> Self {
        self.state = self.convert("state", &state);
        self
    }

    fn convert(&mut self, part: impl fmt::Display, value: &impl Serialize) -> Value {
        Value::of(value).unwrap_or_else(|cause| {
            self.unfit.get_or_insert(format!("in its {part}, {cause}"));
            Value::Nil
        })
    }

    /// Its arguments, as a trace module sees them.
    pub(crate) fn args_record(&self) -> Value {
        Value::record(self.args.iter().map(|(name, value)| (name.as_str(), value.clone())))
    }
}

/// Its instance is left out.
impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.action)?;
        let args: Vec<_> = self.args.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        if !args.is_empty() {
            write!(f, "({})", args.join(", "))?;
        }
        if self.state != Value::Nil {
            write!(f, " -> {}", self.state)?;
        }
        Ok(())
    }
}
