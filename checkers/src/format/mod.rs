//! Histories in files.
//!
//! The readers are our own so that they can stream, name the line of every event, keep every digit of a number, and
//! accept what Clojure prints beyond EDN.

mod cursor;
mod edn;
mod json;
mod log;
mod record;
mod source;
mod write;

use std::io::{self, Read, Write};

use cursor::{Cursor, Flaw};
use record::Record;
use source::Source;
pub use write::Format;

use crate::{Event, History, Value};

/// Why a file could not be read as a history.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The input itself failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// Some part of it makes no sense.
    #[error("line {line}: {cause}")]
    Malformed {
        /// Where that part begins, counted from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// It holds no events.
    #[error("it holds no events")]
    Empty,
    /// Its events do not fit in the memory allowed.
    #[error("the history does not fit in memory")]
    TooLarge,
}

/// A history read from JSON Lines, a JSON array, EDN, Jepsen's log or its `history.txt`, whichever the content is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HistoryFile {
    /// The events.
    pub history: History,
    /// The line on which each event begins, counted from 1.
    pub lines: Vec<usize>,
    /// Roughly the memory that all this takes.
    pub bytes: usize,
}

impl HistoryFile {
    /// Reads `input` to its end.
    pub fn read(input: impl Read) -> Result<HistoryFile, ReadError> {
        HistoryFile::read_within(input, usize::MAX)
    }

    /// Reads `input` to its end, unless its events come to more than `memory` bytes.
    pub fn read_within(mut input: impl Read, memory: usize) -> Result<HistoryFile, ReadError> {
        let mut file: HistoryFile = HistoryFile { history: History::default(), lines: Vec::new(), bytes: 0 };
        read_records(&mut input, &mut |record, line| {
            let event: Event = record.take_event().map_err(|cause| ReadError::Malformed { line, cause })?;
            let values = [&event.value].into_iter().chain(&event.key).chain(&event.observed);
            file.bytes += size_of::<(Event, usize)>() + values.map(Value::heap_bytes).sum::<usize>();
            file.bytes += event.error.as_deref().map_or(0, str::len);
            if file.bytes > memory || !file.history.try_reserve() {
                return Err(ReadError::TooLarge);
            }
            file.history.push(event);
            file.lines.push(line);
            Ok(())
        })?;
        Ok(file)
    }
}

/// A file's events with all their fields, even those that no checker uses, ready to be written in another format.
pub struct Conversion {
    records: Vec<Record>,
}

impl Conversion {
    /// Reads `input` to its end, in any format that [`HistoryFile`] reads.
    pub fn read(mut input: impl Read) -> Result<Conversion, ReadError> {
        let mut records: Vec<Record> = Vec::new();
        let syntax: Syntax = read_records(&mut input, &mut |record, line| {
            records.push(record.clone());
            record.take_event().map(drop).map_err(|cause| ReadError::Malformed { line, cause })
        })?;
        if syntax == Syntax::Json {
            records.iter_mut().for_each(Record::restore_keywords);
        }
        Ok(Conversion { records })
    }

    /// Moves each client's `key` into its value, as the `[key value]` pair that Jepsen's `independent` checker wants.
    #[must_use]
    pub fn join_pairs(mut self) -> Conversion {
        self.records.iter_mut().for_each(Record::join_pair);
        self
    }

    /// Writes the events, numbering them by position.
    pub fn write(&self, format: Format, mut out: impl Write) -> io::Result<()> {
        write::records(&self.records, format, &mut out)
    }
}

impl History {
    /// Writes the events in `format`, numbering them by position.
    pub fn write(&self, format: Format, mut out: impl Write) -> io::Result<()> {
        write::records(self.events().iter().map(Record::of), format, &mut out)
    }

    /// Writes one JSON object a line.
    pub fn write_jsonl(&self, out: impl Write) -> io::Result<()> {
        self.write(Format::JsonLines, out)
    }
}

impl Value {
    /// Reads one JSON value, exactly as it would be read in a history.
    pub fn from_json(text: &str) -> Result<Value, String> {
        let mut cursor: Cursor<'_> = Cursor::new(text);
        let value: Value = json::value(&mut cursor).map_err(|Flaw(cause)| cause)?;
        json::skip_blank(&mut cursor);
        if cursor.peek().is_none() { Ok(value) } else { Err(cursor.expected("the end of the value").0) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Syntax {
    Json,
    Edn,
    Log,
}

/// Takes each event's fields and the line it begins on.
type Sink<'a> = dyn FnMut(&mut Record, usize) -> Result<(), ReadError> + 'a;

fn read_records(input: &mut dyn Read, sink: &mut Sink<'_>) -> Result<Syntax, ReadError> {
    let mut source: Source<'_> = Source::open(input)?;
    let syntax: Syntax = source.parse(|cursor| Ok(cursor.look_ahead(recognise)))?;
    let mut any: bool = false;
    let mut sink = |record: &mut Record, line: usize| {
        any = true;
        sink(record, line)
    };
    match syntax {
        Syntax::Json => read_maps(&mut source, json::skip_to_event, json::event, &mut sink)?,
        Syntax::Edn => read_maps(&mut source, edn::skip_to_event, edn::event, &mut sink)?,
        Syntax::Log => log::read(&mut source, &mut sink)?,
    }
    if any { Ok(syntax) } else { Err(ReadError::Empty) }
}

fn recognise(cursor: &mut Cursor<'_>) -> Syntax {
    let opening: &str = cursor.take_while(|byte| byte.is_ascii_whitespace() || matches!(byte, b'[' | b'{' | b','));
    match (opening.contains('{'), cursor.peek()) {
        (true, Some(b'"')) => Syntax::Json,
        (true, _) | (false, None | Some(b';' | b'(' | b'#' | b']')) => Syntax::Edn,
        (false, Some(_)) => Syntax::Log,
    }
}

/// Reads events that stand alone or in a list, which is all that JSON and EDN histories are.
fn read_maps(
    source: &mut Source<'_>,
    skip_to_event: fn(&mut Cursor<'_>) -> Result<(), Flaw>,
    event: fn(&mut Cursor<'_>, &mut Record) -> Result<(), Flaw>,
    sink: &mut Sink<'_>,
) -> Result<(), ReadError> {
    let mut record: Record = Record::default();
    let mut closer: Option<u8> = None;
    let mut last_line: usize = 1;
    loop {
        let next: Option<u8> = source.parse(|cursor| skip_to_event(cursor).map(|()| cursor.peek()))?;
        match (next, closer) {
            (None, None) => return Ok(()),
            (None, Some(closer)) => {
                let cause: String = format!("the file is truncated: its closing `{}` is missing", char::from(closer));
                return Err(ReadError::Malformed { line: last_line, cause });
            }
            (Some(b'['), None) => closer = Some(b']'),
            (Some(b'('), None) => closer = Some(b')'),
            _ if next == closer => closer = None,
            _ => {
                last_line = source.line();
                source.parse(|cursor| {
                    record.clear();
                    event(cursor, &mut record)
                })?;
                sink(&mut record, last_line)?;
                continue;
            }
        }
        source.parse(|cursor| Ok(cursor.next_char()))?;
    }
}
