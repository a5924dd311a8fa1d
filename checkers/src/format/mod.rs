//! Histories in files.
//!
//! The readers are our own so that they can stream, name the line of every event, keep every digit of a number, and
//! accept what Clojure prints beyond EDN.

mod binary;
mod conversion;
mod cursor;
mod edn;
mod file;
mod json;
mod log;
mod moment;
mod order;
mod record;
mod runs;
mod simple;
mod source;
#[cfg(test)]
mod tests;
mod write;

use std::io::{self, Read};

pub use conversion::{Conversion, ConvertError, Converter};
use cursor::{Cursor, Flaw};
pub use file::HistoryFile;
use record::Record;
use simple::Simple;
use source::Source;
pub use write::Format;

use crate::Value;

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
    /// It is a log of several runs, where one history was wanted.
    #[error("line {line}: a second run begins, and each run is a history of its own")]
    SecondRun {
        /// The line of that run's first event.
        line: usize,
    },
    /// It has fewer runs than the one that was asked for needs.
    #[error("it has no such run, only {runs}")]
    NoSuchRun {
        /// How many it has.
        runs: usize,
    },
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

/// Where a record was found.
#[derive(Clone, Copy)]
struct Place {
    syntax: Syntax,
    /// The line on which it begins, counted from 1.
    line: usize,
    /// Its run, counted from 0. Only a log can have more than one.
    run: usize,
}

impl Place {
    fn malformed(self, cause: String) -> ReadError {
        ReadError::Malformed { line: self.line, cause }
    }
}

/// Takes each event of a file.
trait Sink {
    fn record(&mut self, record: &mut Record, place: Place) -> Result<(), ReadError>;

    /// Takes an event by the short cut, if it can. If not, the event comes again as a record.
    fn simple(&mut self, event: &Simple<'_>, place: Place) -> Result<bool, ReadError>;
}

/// Gives `sink` every event, provided that each can be parsed in `memory` bytes.
fn read_events(input: &mut dyn Read, memory: usize, sink: &mut dyn Sink) -> Result<(), ReadError> {
    let mut source = Source::open(input, memory)?;
    match source.parse(|cursor| Ok(cursor.look_ahead(recognise)))? {
        Syntax::Json => read_maps(&mut source, Syntax::Json, json::skip_to_event, json::event, sink),
        Syntax::Edn => read_maps(&mut source, Syntax::Edn, edn::skip_to_event, edn::event, sink),
        Syntax::Log => log::read(&mut source, sink),
    }
}

fn recognise(cursor: &mut Cursor<'_>) -> Syntax {
    let opening = cursor.take_while(|byte| byte.is_ascii_whitespace() || matches!(byte, b'[' | b'(' | b'{' | b','));
    match (opening.contains('{'), cursor.peek()) {
        (true, Some(b'"')) => Syntax::Json,
        (true, _) | (false, None | Some(b';' | b']' | b')')) => Syntax::Edn,
        // A tag or a discarded value, unlike a shell's prompt or comment.
        (false, Some(b'#')) if cursor.eat(b'#') && cursor.peek().is_some_and(|byte| !b" #!".contains(&byte)) => {
            Syntax::Edn
        }
        (false, Some(_)) => Syntax::Log,
    }
}

/// Reads events that stand alone or in a list, which is all that JSON and EDN histories are.
fn read_maps(
    source: &mut Source<'_>,
    syntax: Syntax,
    skip_to_event: fn(&mut Cursor<'_>) -> Result<(), Flaw>,
    event: fn(&mut Cursor<'_>, &mut Record) -> Result<(), Flaw>,
    sink: &mut dyn Sink,
) -> Result<(), ReadError> {
    let mut record = Record::default();
    let mut closer: Option<u8> = None;
    let mut place = Place { syntax, line: 1, run: 0 };
    loop {
        read_simple_maps(source, &mut place, sink)?;
        let next = source.parse(|cursor| skip_to_event(cursor).map(|()| cursor.peek()))?;
        match (next, closer) {
            (None, None) => return Ok(()),
            (None, Some(closer)) => {
                let closer = char::from(closer);
                return Err(place.malformed(format!("the file is truncated: its closing `{closer}` is missing")));
            }
            (Some(b'['), None) => closer = Some(b']'),
            (Some(b'('), None) => closer = Some(b')'),
            _ if next == closer => closer = None,
            // Files that were joined end to end each bring their own mark.
            (Some(0xef), _) if source.at_hand().starts_with(source::BYTE_ORDER_MARK) => {}
            _ => {
                place.line = source.line();
                source.parse(|cursor| {
                    record.clear();
                    event(cursor, &mut record)
                })?;
                sink.record(&mut record, place)?;
                continue;
            }
        }
        source.parse(|cursor| Ok(cursor.next_char()))?;
    }
}

/// Takes the short cut for as long as it leads through the text at hand. `place` is that of the last event.
fn read_simple_maps(source: &mut Source<'_>, place: &mut Place, sink: &mut dyn Sink) -> Result<(), ReadError> {
    let (text, mut line) = (source.at_hand().as_bytes(), source.line());
    let mut at = 0;
    loop {
        while let Some(&byte @ (b'\n' | b'\r' | b' ' | b',')) = text.get(at) {
            (at, line) = (at + 1, line + usize::from(byte == b'\n'));
        }
        match simple::map(&text[at..], place.syntax) {
            Some((event, length)) if sink.simple(&event, Place { line, ..*place })? => {
                (at, place.line) = (at + length, line);
            }
            _ => break,
        }
    }
    source.pass(at, line);
    Ok(())
}
