//! One line of a history.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};

use crate::value::{Escaped, Value};

/// Who an event is about.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Process {
    /// A client, which has at most one operation open at a time.
    Client(u64),
    /// The source of faults.
    Nemesis,
    /// Anything else that reports events, such as a server.
    Named(String),
}

impl Display for Process {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Process::Client(number) => number.fmt(out),
            Process::Nemesis => out.pad("nemesis"),
            Process::Named(name) => out.pad(&Escaped(name).to_string()),
        }
    }
}

/// Whether an event begins an operation, or how it ends one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum EventType {
    /// The operation began.
    Invoke,
    /// It took effect, at some moment since it began.
    Ok,
    /// It did not take effect, and never will.
    Fail,
    /// It may take effect at any time after it began, or never. Outside clients, a plain report.
    Info,
}

impl EventType {
    /// The name that files use.
    pub fn name(self) -> &'static str {
        match self {
            EventType::Invoke => "invoke",
            EventType::Ok => "ok",
            EventType::Fail => "fail",
            EventType::Info => "info",
        }
    }
}

impl Display for EventType {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

/// One line of a history. Its index is its position.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    /// Nanoseconds since the start. For display only: position decides real-time order.
    pub time: Option<u64>,
    /// Who it is about.
    pub process: Process,
    /// The `type` field of a file.
    pub kind: EventType,
    /// The function called, such as `read`.
    pub f: Cow<'static, str>,
    /// The object it was called on, where there are several.
    pub key: Option<Value>,
    /// The argument of an invocation, or the result of a completion.
    pub value: Value,
    /// What a failed cas found instead.
    pub observed: Option<Value>,
    /// Why the operation failed or was given up.
    pub error: Option<Cow<'static, str>>,
}

impl Event {
    /// An event with no time, key, observation or error.
    pub fn new(process: Process, kind: EventType, f: impl Into<Cow<'static, str>>, value: impl Into<Value>) -> Event {
        Event { time: None, process, kind, f: f.into(), key: None, value: value.into(), observed: None, error: None }
    }

    /// The same event, on `key`.
    #[must_use]
    pub fn with_key(self, key: impl Into<Value>) -> Event {
        Event { key: Some(key.into()), ..self }
    }
}

/// An [`Event`] whose fields are borrowed from a history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EventRef<'a> {
    /// Nanoseconds since the start.
    pub time: Option<u64>,
    /// Who it is about.
    pub process: &'a Process,
    /// The `type` field of a file.
    pub kind: EventType,
    /// The function called.
    pub f: &'a str,
    /// The object it was called on, where there are several.
    pub key: Option<&'a Value>,
    /// The argument of an invocation, or the result of a completion.
    pub value: &'a Value,
    /// What a failed cas found instead.
    pub observed: Option<&'a Value>,
    /// Why the operation failed or was given up.
    pub error: Option<&'a str>,
}

impl<'a> From<&'a Event> for EventRef<'a> {
    #[inline]
    fn from(event: &'a Event) -> EventRef<'a> {
        EventRef {
            time: event.time,
            process: &event.process,
            kind: event.kind,
            f: &event.f,
            key: event.key.as_ref(),
            value: &event.value,
            observed: event.observed.as_ref(),
            error: event.error.as_deref(),
        }
    }
}

impl From<EventRef<'_>> for Event {
    fn from(event: EventRef<'_>) -> Event {
        Event {
            time: event.time,
            process: event.process.clone(),
            kind: event.kind,
            f: common(event.f).map_or_else(|| event.f.to_owned().into(), |position| COMMON[position].into()),
            key: event.key.cloned(),
            value: event.value.clone(),
            observed: event.observed.cloned(),
            error: event.error.map(|error| error.to_owned().into()),
        }
    }
}

/// Names so common that sharing them saves much of the time and memory of reading.
pub(crate) const COMMON: [&str; 15] = [
    "invoke", "ok", "fail", "info", "read", "write", "cas", "get", "put", "append", "txn", "transfer", "acquire",
    "release", "add",
];

/// The position of `name` in [`COMMON`].
#[inline]
pub(crate) fn common(name: &str) -> Option<usize> {
    COMMON.iter().position(|&common| common == name)
}

/// One line for a person to read, such as `3 fail   cas [1 2] on key 7, observed 4`. A long value is abridged, and a
/// width applies to the process.
impl Display for Event {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        EventRef::from(self).fmt(out)
    }
}

/// As an [`Event`] is shown.
impl Display for EventRef<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{:>1$} {2:<6} {3}", self.process, out.width().unwrap_or(0), self.kind, Escaped(self.f))?;
        let value: Option<&Value> = Some(self.value).filter(|value| !value.is_nil() || self.kind == EventType::Ok);
        let error: Option<Value> = self.error.map(Value::from);
        [("", value), (" on key", self.key), (", observed", self.observed), (", error", error.as_ref())]
            .into_iter()
            .try_for_each(|(label, value)| value.map_or(Ok(()), |value| write!(out, "{label} {}", value.brief())))
    }
}
