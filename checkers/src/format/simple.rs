//! The short cut for the events that make up nearly all of a long history.
//!
//! A simple event is on one line, by a numbered process, with no error. Its values are only delimited here, and left as
//! text, since most have been spelt the same way before. Whatever is at all unusual is left to the full parsers, which
//! also report every error.

use super::cursor::Cursor;
use super::moment::Moment;
use super::{Syntax, edn, json};
use crate::{EventType, Value};

pub(super) struct Simple<'a> {
    pub time: Option<u64>,
    pub process: u64,
    pub kind: EventType,
    pub f: Spelling<'a>,
    pub key: Option<Spelling<'a>>,
    pub value: Option<Spelling<'a>>,
    pub observed: Option<Spelling<'a>>,
    pub logged_at: Option<Moment>,
    pub is_numbered_first: bool,
}

/// The text of a name, or what should be that of one value. It is never empty.
pub(super) type Spelling<'a> = &'a [u8];

/// The JSON object or EDN map that begins `text`, and its length.
#[inline]
pub(super) fn map(text: &[u8], syntax: Syntax) -> Option<(Simple<'_>, usize)> {
    // Each call is compiled for its own syntax.
    if syntax == Syntax::Json { map_in(text, true) } else { map_in(text, false) }
}

#[inline(always)]
fn map_in(text: &[u8], is_json: bool) -> Option<(Simple<'_>, usize)> {
    let mut scanner = Scanner(text);
    scanner.eat(b"{").or_else(|| scanner.eat(b"#jepsen.history.Op{").filter(|()| !is_json))?;
    let (mut time, mut process, mut kind, mut f, mut index) = (None, None, None, None, None);
    let (mut key, mut value, mut observed) = (None, None, None);
    loop {
        scanner.eat(if is_json { b"\"" } else { b":" })?;
        let is_repeat = if scanner.field(b"process", is_json) {
            process.replace(scanner.natural()?).is_some()
        } else if scanner.field(b"type", is_json) {
            kind.replace(scanner.quoted(is_json, Scanner::kind)?).is_some()
        } else if scanner.field(b"f", is_json) {
            f.replace(scanner.quoted(is_json, Scanner::name)?).is_some()
        } else if scanner.field(b"value", is_json) {
            value.replace(scanner.value()?).is_some()
        } else if scanner.field(b"key", is_json) {
            key.replace(scanner.value()?).is_some()
        } else if scanner.field(b"time", is_json) {
            time.replace(scanner.natural()?).is_some()
        } else if scanner.field(b"index", is_json) {
            index.replace(scanner.natural()?).is_some()
        } else if scanner.field(b"observed", is_json) {
            observed.replace(scanner.value()?).is_some()
        } else {
            scanner.unused_field(is_json).map(|()| false)?
        };
        if is_repeat {
            return None;
        } else if scanner.eat(b"}").is_some() {
            break;
        }
        scanner.eat(b", ").or_else(|| if is_json { scanner.eat(b",") } else { scanner.eat(b" ") })?;
    }
    let (process, kind, f, is_numbered_first) = (process?, kind?, f?, index == Some(0));
    let event = Simple { time, process, kind, f, key, value, observed, logged_at: None, is_numbered_first };
    Some((event, text.len() - scanner.0.len()))
}

/// The prefix of a line of a log, and the event after it, whose fields are separated by tabs.
#[inline]
pub(super) fn line(text: &str) -> Option<(&str, Simple<'_>)> {
    let bytes = text.as_bytes();
    // An event's type is the first keyword on its line.
    let colon = memchr::memchr_iter(b':', bytes).find(|&at| at == 0 || bytes[at - 1].is_ascii_whitespace())?;
    let start = bytes[..colon.checked_sub(1)?].iter().rposition(u8::is_ascii_whitespace).map_or(0, |at| at + 1);
    let mut scanner = Scanner(&bytes[start..]);
    let process = scanner.natural()?;
    let kind = scanner.eat(b"\t:").and_then(|()| scanner.kind())?;
    let f = scanner.eat(b"\t:").and_then(|()| scanner.name())?;
    let value = scanner.eat(b"\t").and_then(|()| scanner.value())?;
    let prefix = &text[..start];
    let is_plain = scanner.0.is_empty() && !value.starts_with(b"{\"") && i64::try_from(process).is_ok();
    is_plain.then(|| {
        let (value, logged_at) = (Some(value), Moment::in_prefix(prefix));
        let (time, key, observed, is_numbered_first) = (None, None, None, false);
        (prefix, Simple { time, process, kind, f, key, value, observed, logged_at, is_numbered_first })
    })
}

/// The value that is the whole of `text`.
pub(super) fn parse(text: &str, syntax: Syntax) -> Option<Value> {
    let mut cursor = Cursor::new(text);
    let value = if syntax == Syntax::Json { json::value(&mut cursor) } else { edn::value(&mut cursor) };
    value.ok().filter(|_| cursor.rest().is_empty())
}

/// The text that is left. After any method gives `None`, it may have moved.
struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    #[inline(always)]
    fn eat<const N: usize>(&mut self, expected: &[u8; N]) -> Option<()> {
        let (first, rest) = self.0.split_first_chunk::<N>()?;
        (first == expected).then(|| self.0 = rest)
    }

    #[inline(always)]
    fn take(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }

    /// Passes `name` and all between it and its value, if that is the field whose name has begun.
    #[inline(always)]
    fn field<const N: usize>(&mut self, name: &[u8; N], is_json: bool) -> bool {
        let mut ahead = Scanner(self.0);
        ahead.eat(name).and_then(|()| ahead.separator(is_json)).map(|()| *self = ahead).is_some()
    }

    #[inline(always)]
    fn separator(&mut self, is_json: bool) -> Option<()> {
        if is_json { self.eat(b"\": ").or_else(|| self.eat(b"\":")) } else { self.eat(b" ") }
    }

    /// Passes a field that no checker uses, if its value is a number or a word.
    #[inline(always)]
    fn unused_field(&mut self, is_json: bool) -> Option<()> {
        self.name().filter(|&name| name != b"error")?;
        self.separator(is_json)?;
        self.natural().map(drop).or_else(|| self.quoted(true, Scanner::name).map(drop))
    }

    /// What `read` finds in a JSON string, or in a keyword.
    #[inline(always)]
    fn quoted<T>(&mut self, is_json: bool, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.eat(if is_json { b"\"" } else { b":" })?;
        read(self).filter(|_| !is_json || self.eat(b"\"").is_some())
    }

    /// It stays where it is if there is none.
    #[inline(always)]
    fn natural(&mut self) -> Option<u64> {
        const DIGITS_MAX: usize = 19;
        let (mut number, mut length) = (0, 0);
        while let Some(digit) = self.0.get(length).filter(|byte| byte.is_ascii_digit() && length < DIGITS_MAX) {
            (number, length) = (10 * number + u64::from(digit - b'0'), length + 1);
        }
        (!self.take(length).is_empty()).then_some(number)
    }

    #[inline(always)]
    fn kind(&mut self) -> Option<EventType> {
        (self.eat(b"invoke").map(|()| EventType::Invoke))
            .or_else(|| self.eat(b"ok").map(|()| EventType::Ok))
            .or_else(|| self.eat(b"fail").map(|()| EventType::Fail))
            .or_else(|| self.eat(b"info").map(|()| EventType::Info))
    }

    #[inline(always)]
    fn name(&mut self) -> Option<Spelling<'a>> {
        let length = self.0.iter().position(|byte| !matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))?;
        (length > 0).then(|| self.take(length))
    }

    /// The text up to a separator that is in no collection or string.
    #[inline(always)]
    fn value(&mut self) -> Option<Spelling<'a>> {
        let (mut length, mut depth, mut is_in_string) = (0, 0_usize, false);
        for &byte in self.0 {
            match byte {
                b'0'..=b'9' | b'a'..=b'z' => {}
                b'\\' | ..b' ' => return None,
                b'"' => is_in_string = !is_in_string,
                _ if is_in_string => {}
                b';' => return None,
                b'[' | b'{' | b'(' => depth += 1,
                b']' | b'}' | b')' | b',' | b' ' if depth == 0 => break,
                b']' | b'}' | b')' => depth -= 1,
                _ => {}
            }
            length += 1;
        }
        (length > 0).then(|| self.take(length))
    }
}
