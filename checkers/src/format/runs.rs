//! Packs a file's events into a history for each run.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::moment::Moment;
use super::record::Record;
use super::simple::{Simple, Spelling, parse};
use super::{HistoryFile, Place, ReadError, Sink, Syntax};
use crate::history::{ABSENT, Id, Packer, Row};
use crate::{Process, Value};

pub(super) struct Runs {
    earlier: Vec<HistoryFile>,
    run: Run,
    /// The memory allowed, less what the earlier runs take.
    left: usize,
}

impl Runs {
    pub fn within(memory: usize) -> Runs {
        Runs { earlier: Vec::new(), run: Run::default(), left: memory }
    }

    pub fn finish(mut self) -> Result<Vec<HistoryFile>, ReadError> {
        if self.run.lines.is_empty() {
            return Err(ReadError::Empty);
        }
        self.earlier.push(self.run.finish());
        Ok(self.earlier)
    }

    /// Notes what the file says of the event just packed, besides its fields.
    #[inline]
    fn note(&mut self, place: Place, moment: Option<Moment>, is_numbered_first: bool) -> Result<(), ReadError> {
        let Run { lines, moments, renumbered, .. } = &mut self.run;
        let index = lines.len();
        lines.try_reserve(1).map_err(|_| ReadError::TooLarge)?;
        lines.push(place.line);
        if moment.is_some() {
            moments.try_reserve(index + 1 - moments.len()).map_err(|_| ReadError::TooLarge)?;
            moments.resize(index, None);
            moments.push(moment);
        }
        if is_numbered_first && index > 0 {
            renumbered.get_or_insert(index);
        }
        if self.run.bytes() > self.left { Err(ReadError::TooLarge) } else { Ok(()) }
    }
}

impl Sink for Runs {
    fn record(&mut self, record: &mut Record, place: Place) -> Result<(), ReadError> {
        if place.run > self.earlier.len() {
            self.left -= self.run.bytes();
            self.earlier.push(std::mem::take(&mut self.run).finish());
        }
        let pushed = record.with_event(|event| self.run.events.push(event));
        pushed.map_err(|cause| place.malformed(cause))?.ok_or(ReadError::TooLarge)?;
        self.note(place, record.moment(), record.is_numbered_first)
    }

    fn simple(&mut self, event: &Simple<'_>, place: Place) -> Result<bool, ReadError> {
        if place.run > self.earlier.len() || self.run.push(event, place.syntax).is_none() {
            return Ok(false);
        }
        self.note(place, event.logged_at, event.is_numbered_first).map(|()| true)
    }
}

#[derive(Default)]
struct Run {
    events: Packer,
    lines: Vec<usize>,
    moments: Vec<Option<Moment>>,
    renumbered: Option<usize>,
    names: Spellings,
    values: Spellings,
}

impl Run {
    /// Adds the event, unless one of its values is not one, or there is no room.
    #[inline]
    fn push(&mut self, event: &Simple<'_>, syntax: Syntax) -> Option<()> {
        let Run { events, names, values, .. } = self;
        let mut id =
            |spelling: Spelling<'_>| values.id(spelling, |text| events.spelt_value(text, parse(text, syntax)?));
        let (key, observed) = (event.key.map_or(Some(ABSENT), &mut id)?, event.observed.map_or(Some(ABSENT), &mut id)?);
        let row = Row {
            value: match event.value {
                Some(value) => id(value)?,
                None => events.value(&Value::Nil)?,
            },
            time: event.time.unwrap_or(0),
            has_time: event.time.is_some(),
            kind: event.kind,
            process: events.process(&Process::Client(event.process))?,
            f: names.id(event.f, |name| events.text(name))?,
            key: if events.is_nil(key) { ABSENT } else { key },
            observed,
            error: ABSENT,
        };
        events.push_row(row)
    }

    #[inline]
    fn bytes(&self) -> usize {
        const EMPTY: usize = 512;
        EMPTY + self.events.bytes() + size_of_val(&*self.lines) + size_of_val(&*self.moments)
    }

    fn finish(mut self) -> HistoryFile {
        self.lines.shrink_to_fit();
        self.moments.shrink_to_fit();
        let (bytes, Run { events, lines, moments, renumbered, .. }) = (self.bytes(), self);
        HistoryFile { history: events.finish(), lines, bytes, moments, renumbered }
    }
}

/// What short spellings were lately found to mean.
struct Spellings {
    /// For each hash, the last one's [`code`] and id. Their number is a power of two, and grows as they are missed.
    slots: Box<[([u64; 3], Id)]>,
    misses: usize,
}

const SLOTS_MIN: usize = 1 << 8;
const SLOTS_MAX: usize = 1 << 16;

impl Default for Spellings {
    fn default() -> Spellings {
        Spellings { slots: vec![([0; 3], ABSENT); SLOTS_MIN].into(), misses: 0 }
    }
}

impl Spellings {
    #[inline(always)]
    fn id(&mut self, spelling: Spelling<'_>, find: impl FnOnce(&str) -> Option<Id>) -> Option<Id> {
        let find = || find(str::from_utf8(spelling).ok()?);
        let Some(code @ [head, tail, length]) = code(spelling) else { return find() };
        let slot = FxBuildHasher.hash_one((head, tail, length)) as usize & (self.slots.len() - 1);
        let ([known_head, known_tail, known_length], _) = self.slots[slot];
        if (known_head, known_tail, known_length) != (head, tail, length) {
            self.slots[slot] = (code, find()?);
            self.misses += 1;
            if self.misses > self.slots.len() && self.slots.len() < SLOTS_MAX {
                self.slots = self.slots.repeat(2).into();
            }
        }
        Some(self.slots[slot].1)
    }
}

/// The two ends and the length of a spelling, if it is so short that those are the whole of it.
#[inline(always)]
fn code(spelling: Spelling<'_>) -> Option<[u64; 3]> {
    let [head, tail] = match spelling.len() {
        length @ 1..4 => [u16::from_le_bytes([spelling[0], spelling[length / 2]]).into(), spelling[length - 1].into()],
        4..8 => [spelling.first_chunk()?, spelling.last_chunk()?].map(|&end| u32::from_le_bytes(end).into()),
        8..=16 => [spelling.first_chunk()?, spelling.last_chunk()?].map(|&end| u64::from_le_bytes(end)),
        _ => return None,
    };
    Some([head, tail, spelling.len() as u64])
}
