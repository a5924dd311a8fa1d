//! What happened, in the order it happened.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};

use crate::CheckError;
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

/// One line for a person to read, such as `3 fail   cas [1 2] on key 7, observed 4`. A long value is abridged, and a
/// width applies to the process.
impl Display for Event {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{:>1$} {2:<6} {3}", self.process, out.width().unwrap_or(0), self.kind, Escaped(&self.f))?;
        let value: Option<&Value> = Some(&self.value).filter(|value| !value.is_nil() || self.kind == EventType::Ok);
        let error: Option<Value> = self.error.as_deref().map(Value::from);
        [
            ("", value),
            (" on key", self.key.as_ref()),
            (", observed", self.observed.as_ref()),
            (", error", error.as_ref()),
        ]
        .into_iter()
        .try_for_each(|(label, value)| value.map_or(Ok(()), |value| write!(out, "{label} {}", value.brief())))
    }
}

/// Events in real-time order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct History {
    events: Vec<Event>,
}

impl History {
    /// Adds an event after all the others.
    pub fn push(&mut self, event: Event) {
        self.events.push(event);
    }

    /// Every event, in order.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The number of events.
    pub fn len(&self) -> usize {
        self.events.len()
    }

    /// Whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    /// Makes room for one more event, unless memory has run out.
    pub(crate) fn try_reserve(&mut self) -> bool {
        self.events.try_reserve(1).is_ok()
    }

    /// Takes each client's value as a `[key value]` pair, as Jepsen's `independent` workloads write them.
    ///
    /// A completion that is not `ok` need not be a pair, since its value is not used.
    pub fn split_pairs(mut self) -> Result<History, CheckError> {
        for (index, event) in self.events.iter_mut().enumerate().filter(|(_, event)| event.process != Process::Nemesis)
        {
            let is_used: bool = matches!(event.kind, EventType::Invoke | EventType::Ok);
            match event.value.as_list() {
                _ if !is_used => {}
                Some([key, value]) if event.key.is_none() => {
                    (event.key, event.value) = (Some(key.clone()), value.clone())
                }
                Some([_, _]) => return Err(CheckError::new(index, "this event has a `key` already")),
                _ => return Err(CheckError::new(index, format!("{} is not a [key value] pair", event.value.brief()))),
            }
        }
        Ok(self)
    }
}

impl From<Vec<Event>> for History {
    fn from(events: Vec<Event>) -> History {
        History { events }
    }
}

impl FromIterator<Event> for History {
    fn from_iter<I: IntoIterator<Item = Event>>(events: I) -> History {
        History { events: events.into_iter().collect() }
    }
}
