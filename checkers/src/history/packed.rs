//! A long history in a quarter of the memory: rows of numbers, which point into tables of the parts that repeat.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxBuildHasher;

use super::{Event, EventRef, EventType, History, Process, Store, independent};
use crate::Value;

/// A position in a table.
pub(crate) type Id = u32;

/// Stands for a field that the event does not have. No table is long enough to hold it.
pub(crate) const ABSENT: Id = Id::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub time: u64,
    pub has_time: bool,
    pub kind: EventType,
    pub process: Id,
    pub f: Id,
    pub key: Id,
    pub value: Id,
    pub observed: Id,
    pub error: Id,
}

struct Tables {
    processes: Vec<Process>,
    texts: Vec<Box<str>>,
    values: Vec<Value>,
}

/// Copies share their rows and tables, so that a history can be tried several ways at no cost.
pub(super) struct Packed {
    rows: Arc<Vec<Row>>,
    tables: Arc<Tables>,
    /// Whether values are shown as the keys and values that they are pairs of.
    is_split: bool,
    unpacked: OnceLock<Vec<Event>>,
}

impl Packed {
    #[inline]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    pub fn event(&self, index: usize) -> EventRef<'_> {
        let (row, Tables { processes, texts, values }) = (&self.rows[index], &*self.tables);
        let event = EventRef {
            time: row.has_time.then_some(row.time),
            process: &processes[row.process as usize],
            kind: row.kind,
            f: &texts[row.f as usize],
            key: values.get(row.key as usize),
            value: &values[row.value as usize],
            observed: values.get(row.observed as usize),
            error: texts.get(row.error as usize).map(|error| &**error),
        };
        if self.is_split { independent::split(event) } else { event }
    }

    pub fn unpacked(&self) -> &[Event] {
        self.unpacked.get_or_init(|| (0..self.len()).map(|index| self.event(index).into()).collect())
    }

    pub fn select(&self, indices: &[usize]) -> Packed {
        Packed { rows: Arc::new(indices.iter().map(|&index| self.rows[index]).collect()), ..self.clone() }
    }

    pub fn values(&self) -> &[Value] {
        &self.tables.values
    }

    pub fn is_split(&self) -> bool {
        self.is_split
    }

    pub fn split(&self) -> Packed {
        Packed { is_split: true, ..self.clone() }
    }
}

impl Clone for Packed {
    fn clone(&self) -> Packed {
        Packed { rows: self.rows.clone(), tables: self.tables.clone(), unpacked: OnceLock::new(), ..*self }
    }
}

impl From<Packed> for History {
    fn from(packed: Packed) -> History {
        History(Store::Packed(Box::new(packed)))
    }
}

/// Builds a packed history.
#[derive(Default)]
pub(crate) struct Packer {
    rows: Vec<Row>,
    processes: Pool<Process>,
    texts: Pool<Box<str>>,
    values: Pool<Value>,
    /// Roughly the memory that the tables' entries own.
    owned: usize,
}

impl Packer {
    /// Adds an event after all the others. Here and below, `None` means that memory has run out.
    pub fn push(&mut self, event: EventRef<'_>) -> Option<()> {
        let row = Row {
            time: event.time.unwrap_or(0),
            has_time: event.time.is_some(),
            kind: event.kind,
            process: self.process(event.process)?,
            f: self.text(event.f)?,
            key: event.key.map_or(Some(ABSENT), |key| self.value(key))?,
            value: self.value(event.value)?,
            observed: event.observed.map_or(Some(ABSENT), |observed| self.value(observed))?,
            error: event.error.map_or(Some(ABSENT), |error| self.text(error))?,
        };
        self.push_row(row)
    }

    #[inline]
    pub fn push_row(&mut self, row: Row) -> Option<()> {
        try_push(&mut self.rows, row)
    }

    #[inline]
    pub fn process(&mut self, process: &Process) -> Option<Id> {
        self.processes.id(process, || {
            self.owned += if let Process::Named(name) = process { Value::text_bytes(name) } else { 0 };
            process.clone()
        })
    }

    pub fn text(&mut self, text: &str) -> Option<Id> {
        self.texts.id(text, || {
            self.owned += Value::text_bytes(text);
            text.into()
        })
    }

    pub fn value(&mut self, value: &Value) -> Option<Id> {
        self.values.id(value, || {
            self.owned += value.heap_bytes();
            value.clone()
        })
    }

    /// As [`Packer::value`], with no copy. Hashing the `spelling` is quicker than hashing a value of many parts.
    pub fn spelt_value(&mut self, spelling: &str, value: Value) -> Option<Id> {
        let hash = FxBuildHasher.hash_one(spelling);
        self.values.find(hash, &value).or_else(|| {
            self.owned += value.heap_bytes();
            self.values.insert(hash, value)
        })
    }

    pub fn is_nil(&self, value: Id) -> bool {
        self.values.items.get(value as usize).is_none_or(Value::is_nil)
    }

    /// Roughly the memory that the history takes.
    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.rows) + self.processes.bytes() + self.texts.bytes() + self.values.bytes() + self.owned
    }

    pub fn finish(mut self) -> History {
        self.rows.shrink_to_fit();
        let tables =
            Tables { processes: self.processes.finish(), texts: self.texts.finish(), values: self.values.finish() };
        Packed { rows: self.rows.into(), tables: tables.into(), is_split: false, unpacked: OnceLock::new() }.into()
    }
}

/// A table being built, which shares an entry with an equal one that came lately.
///
/// Most repeats are close together, as a completion is to its invocation. Finding every one would take a hash table as
/// large as the history, and a cache miss for each event.
struct Pool<T> {
    items: Vec<T>,
    /// For each hash, the last entry that had it, and more bits of that entry's hash.
    recent: Box<[(Id, u32)]>,
}

/// The recent entries grow with the table, from the first size to the second, so that a short history is cheap.
const RECENT_MIN: usize = 1 << 8;
const RECENT_MAX: usize = 1 << 16;

impl<T> Default for Pool<T> {
    fn default() -> Pool<T> {
        Pool { items: Vec::new(), recent: vec![(0, 0); RECENT_MIN].into() }
    }
}

impl<T> Pool<T> {
    #[inline]
    fn id<Q: Hash + Eq + ?Sized>(&mut self, item: &Q, own: impl FnOnce() -> T) -> Option<Id>
    where
        T: Borrow<Q>,
    {
        let hash = FxBuildHasher.hash_one(item);
        self.find(hash, item).or_else(|| self.insert(hash, own()))
    }

    #[inline]
    fn find<Q: Eq + ?Sized>(&self, hash: u64, item: &Q) -> Option<Id>
    where
        T: Borrow<Q>,
    {
        let (id, bits) = self.recent[hash as usize & (self.recent.len() - 1)];
        (bits == (hash >> 32) as u32 && self.items.get(id as usize)?.borrow() == item).then_some(id)
    }

    #[inline]
    fn insert(&mut self, hash: u64, item: T) -> Option<Id> {
        if 4 * self.items.len() > self.recent.len() && self.recent.len() < RECENT_MAX {
            self.recent = self.recent.repeat(2).into();
        }
        let id = Id::try_from(self.items.len()).ok().filter(|&id| id != ABSENT)?;
        try_push(&mut self.items, item)?;
        self.recent[hash as usize & (self.recent.len() - 1)] = (id, (hash >> 32) as u32);
        Some(id)
    }

    fn bytes(&self) -> usize {
        size_of_val(&*self.items)
    }

    fn finish(mut self) -> Vec<T> {
        self.items.shrink_to_fit();
        self.items
    }
}

/// Pushes, unless memory has run out.
#[inline]
fn try_push<T>(items: &mut Vec<T>, item: T) -> Option<()> {
    items.try_reserve(1).ok().map(|()| items.push(item))
}
