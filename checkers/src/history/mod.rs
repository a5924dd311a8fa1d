//! What happened, in the order it happened.

mod event;
mod independent;
mod packed;

use std::fmt::{self, Debug, Formatter};

pub(crate) use event::{COMMON, common};
pub use event::{Event, EventRef, EventType, Process};
use packed::Packed;
pub(crate) use packed::{ABSENT, Id, Packer, Row};

use crate::Value;

/// Events in real-time order.
#[derive(Clone)]
pub struct History(Store);

#[derive(Clone)]
enum Store {
    Plain(Vec<Event>),
    Packed(Box<Packed>),
}

impl History {
    /// Adds an event after all the others.
    pub fn push(&mut self, event: Event) {
        match &mut self.0 {
            Store::Plain(events) => events.push(event),
            Store::Packed(_) => *self = self.iter().map(Event::from).chain([event]).collect(),
        }
    }

    /// Every event, in order.
    ///
    /// A history from a file is held packed, and this unpacks it to about five times the size. [`History::iter`] and
    /// [`History::event`] do not.
    pub fn events(&self) -> &[Event] {
        match &self.0 {
            Store::Plain(events) => events,
            Store::Packed(packed) => packed.unpacked(),
        }
    }

    /// The event at `index`.
    ///
    /// # Panics
    ///
    /// If there is none.
    #[inline(always)]
    pub fn event(&self, index: usize) -> EventRef<'_> {
        match &self.0 {
            Store::Plain(events) => (&events[index]).into(),
            Store::Packed(packed) => packed.event(index),
        }
    }

    /// Every event, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = EventRef<'_>> + ExactSizeIterator + Clone {
        // Inlined, a loop pays only for the fields that it reads.
        (0..self.len()).map(
            #[inline(always)]
            |index| self.event(index),
        )
    }

    /// The number of events.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Store::Plain(events) => events.len(),
            Store::Packed(packed) => packed.len(),
        }
    }

    /// Whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The history of just the events at `indices`, in that order.
    ///
    /// # Panics
    ///
    /// If an index is out of range.
    #[must_use]
    pub fn select(&self, indices: &[usize]) -> History {
        match &self.0 {
            Store::Plain(events) => indices.iter().map(|&index| events[index].clone()).collect(),
            Store::Packed(packed) => packed.select(indices).into(),
        }
    }

    /// Roughly the memory that [`History::events`] holds.
    pub fn unpacked_bytes(&self) -> usize {
        let owned = |event: EventRef<'_>| {
            let name = if let Process::Named(name) = event.process { Some(name.as_str()) } else { None };
            let texts = [name, event.error, common(event.f).is_none().then_some(event.f)].into_iter().flatten();
            let values = [Some(event.value), event.key, event.observed].into_iter().flatten();
            texts.map(Value::text_bytes).chain(values.map(Value::heap_bytes)).sum::<usize>()
        };
        self.iter().map(|event| size_of::<Event>() + owned(event)).sum()
    }

    /// Roughly the memory that its distinct values take.
    pub(crate) fn value_bytes(&self) -> usize {
        let bytes = |value: &Value| size_of::<Value>() + value.heap_bytes();
        match &self.0 {
            Store::Plain(events) => events.iter().map(|event| bytes(&event.value)).sum(),
            Store::Packed(packed) => packed.values().iter().map(bytes).sum(),
        }
    }

    /// The clients' invocations, with their indices.
    pub(crate) fn invocations(&self) -> impl Iterator<Item = (usize, EventRef<'_>)> {
        self.iter()
            .enumerate()
            .filter(|(_, event)| event.kind == EventType::Invoke && *event.process != Process::Nemesis)
    }
}

impl Default for History {
    fn default() -> History {
        Vec::new().into()
    }
}

impl PartialEq for History {
    fn eq(&self, other: &History) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for History {}

impl Debug for History {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.debug_struct("History").field("events", &self.events()).finish()
    }
}

impl From<Vec<Event>> for History {
    fn from(events: Vec<Event>) -> History {
        History(Store::Plain(events))
    }
}

impl FromIterator<Event> for History {
    fn from_iter<I: IntoIterator<Item = Event>>(events: I) -> History {
        Vec::from_iter(events).into()
    }
}
