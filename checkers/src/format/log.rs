//! Jepsen's log and its `history.txt`, where an event is a line of process, type, f, value and perhaps an error.
//!
//! A log has other lines too. One is skipped only if it plainly belongs to something else: it has a log level and no
//! trace of an event, or it continues such a line or an event's error.

use super::cursor::{Cursor, Flaw};
use super::record::Record;
use super::source::Source;
use super::{ReadError, Sink, edn};
use crate::Value;

const TYPES: [&str; 4] = [":invoke", ":ok", ":fail", ":info"];
const LEVELS: [&str; 6] = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];

/// The loggers through which Jepsen prints events.
const EVENT_LOGGERS: [&str; 2] = ["jepsen.util", "jepsen.print"];

/// A log line's level, logger and the like come within this many words of its start.
const LONGEST_PREFIX: usize = 12;

pub(super) fn read(source: &mut Source<'_>, sink: &mut Sink<'_>) -> Result<(), ReadError> {
    let mut record: Record = Record::default();
    let mut may_continue: bool = false;
    loop {
        let line: usize = source.line();
        let (kind, is_ended): (Line, bool) = source.parse(|cursor| {
            let text: &str = cursor.take_while(|byte| byte != b'\n' && byte != b'\r');
            let is_ended: bool = cursor.peek().is_some();
            record.clear();
            match classify(text, may_continue, &mut record)? {
                Line::Other if !is_ended => Err(Flaw("its line has no end".into())),
                Line::Event { has_error: false } if !is_ended && ends_within_a_word(text) => {
                    Err(Flaw("its value is cut short".into()))
                }
                kind => Ok((kind, cursor.next_char().is_some())),
            }
        })?;
        match kind {
            Line::Blank => {}
            Line::Other => may_continue = true,
            Line::Event { has_error } => {
                may_continue = has_error;
                sink(&mut record, line)?;
            }
        }
        if !is_ended {
            return Ok(());
        }
    }
}

enum Line {
    Blank,
    Event { has_error: bool },
    Other,
}

fn classify(text: &str, may_continue: bool, record: &mut Record) -> Result<Line, Flaw> {
    if text.trim().is_empty() {
        return Ok(Line::Blank);
    }
    if let Some(event) = find_event(text) {
        return parse_event(event, record);
    }
    let is_logged: bool =
        words(text).take(LONGEST_PREFIX).any(|(word, _)| LEVELS.contains(&word.trim_matches(['[', ']', ':'])));
    if (is_logged || may_continue) && !is_damaged_event(text) {
        return Ok(Line::Other);
    }
    let shown: String = Value::from(text).brief();
    Err(Flaw(format!("{shown} is not an event in JSON, EDN or Jepsen's `process :type :f value`")))
}

/// Each word, and the text from it onwards.
fn words(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest: &str = text;
    std::iter::from_fn(move || {
        let from: &str = rest.trim_ascii_start();
        let (word, after): (&str, &str) =
            from.split_at(from.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(from.len()));
        rest = after;
        (!word.is_empty()).then_some((word, from))
    })
}

/// Whether the last word is only the start of a value, which would otherwise pass for a symbol.
fn ends_within_a_word(text: &str) -> bool {
    let last: &str = text.split_ascii_whitespace().next_back().unwrap_or_default();
    ["nil", "true", "false", "-1"].iter().any(|&word| word != last && word.starts_with(last))
}

fn is_integer(word: &str) -> bool {
    word.parse::<i64>().is_ok()
}

/// The text from the first process that is followed by a type.
fn find_event(text: &str) -> Option<&str> {
    let mut pairs = words(text).zip(words(text).skip(1));
    let found = pairs.find(|&((process, from), (kind, _))| {
        // Printed maps have keywords before `:ok` too, but never with a tab between.
        let is_process: bool = is_integer(process) || process == ":nemesis" || from[process.len()..].starts_with('\t');
        TYPES.contains(&kind) && is_process && (process.starts_with(':') || is_integer(process))
    });
    found.map(|((_, from), _)| from)
}

/// Whether a line that is not an event looks as if it was meant to be.
fn is_damaged_event(text: &str) -> bool {
    let mut from_logger =
        words(text).take(LONGEST_PREFIX).skip_while(|(word, _)| !EVENT_LOGGERS.contains(&word.trim_end_matches(':')));
    let logged_as_event: bool = from_logger.next().is_some()
        && from_logger.find(|&(word, _)| word != "-").is_none_or(|(word, _)| is_integer(word) || word.starts_with(':'));
    let begins_as_event: bool = text.split_once('\t').is_some_and(|(process, _)| is_integer(process.trim()));
    let has_type: bool = words(text).any(|(word, from)| TYPES.contains(&word) && from[word.len()..].starts_with('\t'));
    logged_as_event || begins_as_event || has_type || text.trim_start().starts_with("{\"")
}

fn parse_event(text: &str, record: &mut Record) -> Result<Line, Flaw> {
    let mut cursor: Cursor<'_> = Cursor::new(text);
    let [process, kind, f]: [Value; 3] = [edn::value(&mut cursor)?, edn::value(&mut cursor)?, edn::value(&mut cursor)?];
    let printed: &str = cursor.rest().trim();
    let (value, error): (Value, &str) = match edn::value(&mut cursor) {
        Ok(value) => (value, cursor.rest().trim()),
        Err(_) if process.as_str() == Some("nemesis") => (printed.into(), ""),
        Err(flaw) => return Err(flaw),
    };
    let can_have_error: bool = matches!(kind.as_str(), Some("fail" | "info")) || cursor.rest().starts_with('\t');
    if !error.is_empty() && (!can_have_error || find_event(error).is_some() || is_damaged_event(error)) {
        return Err(Flaw(format!("{} follows the event's value", Value::from(error).brief())));
    }
    [("process", process), ("type", kind), ("f", f), ("value", value)]
        .into_iter()
        .try_for_each(|(name, value)| record.set(name, value))?;
    if !error.is_empty() {
        record.set("error", error.into())?;
    }
    Ok(Line::Event { has_error: !error.is_empty() })
}
