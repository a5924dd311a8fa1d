//! What a checker is, and what it can say.

use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

use crate::{Budget, History, Value};

/// Decides whether a history has some property.
///
/// A tuple of checkers, or a `Vec` of them, is a checker too: it gives the first violation, else the first unknown.
pub trait Checker {
    /// Gives the verdict on `history`, or an error if it is not a history that this checker understands.
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError>;

    /// The name of every property that it can report, so that a misspelt one can be refused. By default it does not say.
    fn properties(&self) -> Option<Vec<String>> {
        None
    }

    /// The verdict, with whatever else it can tell of the history. By default that is nothing.
    fn examine(&self, history: &History, budget: &Budget) -> Result<Examination, CheckError> {
        self.check(history, budget).map(Examination::from)
    }

    /// The verdict on a history from which servers' events have been taken out. A checker that would object to their
    /// absence leaves out those rules. By default it is [`Checker::check`].
    fn check_clients(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        self.check(history, budget)
    }
}

/// A verdict, and what was learnt on the way to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Examination {
    /// What [`Checker::check`] gives.
    pub verdict: Verdict,
    /// Named facts for a program to read, such as `anomalies`, or the number of elements `lost`.
    pub facts: Vec<(&'static str, Value)>,
    /// Sentences for a person to read, on what the verdict leaves out.
    pub remarks: Vec<String>,
}

impl Examination {
    /// The fact called `name`.
    pub fn fact(&self, name: &str) -> Option<&Value> {
        self.facts.iter().find(|(own, _)| *own == name).map(|(_, value)| value)
    }
}

impl From<Verdict> for Examination {
    fn from(verdict: Verdict) -> Examination {
        Examination { verdict, facts: Vec::new(), remarks: Vec::new() }
    }
}

/// What a checker concluded.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// The property holds.
    Valid,
    /// The property is broken.
    Invalid(Violation),
    /// The checker could not tell, for this reason.
    Unknown(String),
}

impl Verdict {
    /// `valid`, `invalid` or `unknown`.
    pub fn name(&self) -> &'static str {
        match self {
            Verdict::Valid => "valid",
            Verdict::Invalid(_) => "invalid",
            Verdict::Unknown(_) => "unknown",
        }
    }

    /// The violation, if there is one.
    pub fn violation(&self) -> Option<&Violation> {
        if let Verdict::Invalid(violation) = self { Some(violation) } else { None }
    }

    /// The worse of two verdicts: invalid outranks unknown, which outranks valid. A tie goes to `self`.
    #[must_use]
    pub fn and(self, other: Verdict) -> Verdict {
        match (&self, &other) {
            (Verdict::Valid, _) | (Verdict::Unknown(_), Verdict::Invalid(_)) => other,
            _ => self,
        }
    }
}

impl From<Result<(), Violation>> for Verdict {
    fn from(result: Result<(), Violation>) -> Verdict {
        result.map_or_else(Verdict::Invalid, |()| Verdict::Valid)
    }
}

/// A broken property, and the evidence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Violation {
    /// The property's name.
    pub property: String,
    /// A sentence or two that make sense alone.
    pub summary: String,
    /// The indices of the events that show it, ascending.
    pub witness: Vec<usize>,
    /// The event that cannot be explained.
    pub culprit: Option<usize>,
}

impl Violation {
    /// A violation that points at no event.
    pub fn new(property: impl Into<String>, summary: impl Into<String>) -> Violation {
        Violation { property: property.into(), summary: summary.into(), witness: Vec::new(), culprit: None }
    }

    /// Blames the event `culprit`, with `others` as the rest of the witness.
    #[must_use]
    pub fn blaming(self, culprit: usize, others: impl IntoIterator<Item = usize>) -> Violation {
        Violation { witness: vec![culprit], culprit: Some(culprit), ..self }.including(others)
    }

    /// Adds `events` to the witness.
    pub(crate) fn including(mut self, events: impl IntoIterator<Item = usize>) -> Violation {
        self.witness.extend(events);
        self.witness.sort_unstable();
        self.witness.dedup();
        self
    }
}

impl Display for Violation {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.property, self.summary)
    }
}

/// A history that is malformed, or is not of the kind a checker understands.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("event {event}: {cause}")]
#[non_exhaustive]
pub struct CheckError {
    /// The index of the event at fault.
    pub event: usize,
    /// What is wrong with it.
    pub cause: String,
}

impl CheckError {
    /// An error about the event at index `event`.
    pub fn new(event: usize, cause: impl Into<String>) -> CheckError {
        CheckError { event, cause: cause.into() }
    }
}

/// A reason to doubt a verdict, or not to give one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caveat {
    /// The index of the event that it is about, if there is one.
    pub event: Option<usize>,
    /// The reason.
    pub text: String,
}

impl Caveat {
    /// One about the event at index `event`.
    pub fn at(event: usize, text: impl Into<String>) -> Caveat {
        Caveat { event: Some(event), text: text.into() }
    }

    /// Takes apart the reason of a [`Verdict::Unknown`], which is written as a caveat is shown.
    pub fn from_reason(reason: &str) -> Caveat {
        let located = reason.strip_prefix("event ").and_then(|rest| rest.split_once(": "));
        let caveat = located.and_then(|(event, text)| Some(Caveat::at(event.parse().ok()?, text)));
        caveat.unwrap_or_else(|| Caveat { event: None, text: reason.to_owned() })
    }
}

impl Display for Caveat {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.event.map_or(Ok(()), |event| write!(out, "event {event}: "))?;
        out.write_str(&self.text)
    }
}

impl<C: Checker + ?Sized> Checker for Box<C> {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        (**self).check(history, budget)
    }

    fn properties(&self) -> Option<Vec<String>> {
        (**self).properties()
    }

    fn examine(&self, history: &History, budget: &Budget) -> Result<Examination, CheckError> {
        (**self).examine(history, budget)
    }

    fn check_clients(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        (**self).check_clients(history, budget)
    }
}

impl<C: Checker> Checker for Vec<C> {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        check_all(self.iter().map(|checker| checker as &dyn Checker), |checker| checker.check(history, budget))
    }

    fn check_clients(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        check_all(self.iter().map(|checker| checker as &dyn Checker), |checker| checker.check_clients(history, budget))
    }

    fn properties(&self) -> Option<Vec<String>> {
        all_properties(self.iter().map(C::properties))
    }
}

impl<A: Checker, B: Checker> Checker for (A, B) {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        check_all([&self.0 as &dyn Checker, &self.1], |checker| checker.check(history, budget))
    }

    fn check_clients(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        check_all([&self.0 as &dyn Checker, &self.1], |checker| checker.check_clients(history, budget))
    }

    fn properties(&self) -> Option<Vec<String>> {
        all_properties([self.0.properties(), self.1.properties()])
    }
}

impl<A: Checker, B: Checker, C: Checker> Checker for (A, B, C) {
    fn check(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        check_all([&self.0 as &dyn Checker, &self.1, &self.2], |checker| checker.check(history, budget))
    }

    fn check_clients(&self, history: &History, budget: &Budget) -> Result<Verdict, CheckError> {
        check_all([&self.0 as &dyn Checker, &self.1, &self.2], |checker| checker.check_clients(history, budget))
    }

    fn properties(&self) -> Option<Vec<String>> {
        all_properties([self.0.properties(), self.1.properties(), self.2.properties()])
    }
}

fn all_properties(each: impl IntoIterator<Item = Option<Vec<String>>>) -> Option<Vec<String>> {
    Some(each.into_iter().collect::<Option<Vec<Vec<String>>>>()?.concat())
}

fn check_all<'a>(
    checkers: impl IntoIterator<Item = &'a dyn Checker>,
    check: impl Fn(&dyn Checker) -> Result<Verdict, CheckError>,
) -> Result<Verdict, CheckError> {
    let mut verdict: Verdict = Verdict::Valid;
    for checker in checkers {
        verdict = verdict.and(check(checker)?);
        if verdict.violation().is_some() {
            break;
        }
    }
    Ok(verdict)
}
