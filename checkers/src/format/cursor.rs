//! A position in the text that has been read so far.

use std::borrow::Cow;

use crate::Value;

/// Collections may nest this deep.
const MOST_NESTING: usize = 200;

/// What is wrong at a cursor's position.
pub(super) struct Flaw(pub String);

pub(super) struct Cursor<'a> {
    text: &'a str,
    pub at: usize,
    /// Whether it has looked past the end of the text, so that more text could change what it found.
    pub starved: bool,
    depth: usize,
    /// The items of the lists that are open. Each list is then allocated once, at its own length.
    pub items: Vec<Value>,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Cursor<'a> {
        Cursor { text, at: 0, starved: false, depth: 0, items: Vec::new() }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        let byte: Option<u8> = self.text.as_bytes().get(self.at).copied();
        self.starved |= byte.is_none();
        byte
    }

    /// Passes the ASCII character `byte`, if it is next.
    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found: bool = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn next_char(&mut self) -> Option<char> {
        self.peek()?;
        self.rest().chars().next().inspect(|letter| self.at += letter.len_utf8())
    }

    /// Passes bytes while `wanted` holds, which must treat all bytes outside ASCII alike.
    #[inline]
    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let start: usize = self.at;
        let rest: &[u8] = &self.text.as_bytes()[start..];
        let length: Option<usize> = rest.iter().position(|&byte| !wanted(byte));
        self.starved |= length.is_none();
        self.at += length.unwrap_or(rest.len());
        &self.text[start..self.at]
    }

    /// Passes a run of digits that fits an `i64` and plainly ends there. Most values in a history are such.
    #[inline]
    pub fn small_natural(&mut self) -> Option<i64> {
        const MOST_DIGITS: usize = 18;
        let mut int: i64 = 0;
        for (length, &byte) in self.text.as_bytes()[self.at..].iter().take(MOST_DIGITS).enumerate() {
            match byte {
                b'0'..=b'9' => int = 10 * int + i64::from(byte - b'0'),
                b',' | b' ' | b']' | b'}' if length > 0 => {
                    self.at += length;
                    return Some(int);
                }
                _ => break,
            }
        }
        None
    }

    /// The list of the items that `read` pushes.
    #[inline]
    pub fn list(&mut self, read: impl FnOnce(&mut Cursor<'a>) -> Result<(), Flaw>) -> Result<Box<[Value]>, Flaw> {
        const ITEMS_USUAL: usize = 40;
        let start = self.items.len();
        self.items.reserve(ITEMS_USUAL.saturating_sub(start));
        let read = self.nested(read);
        let items = self.items.drain(start..).collect();
        read.map(|()| items)
    }

    /// Runs `look` and then goes back.
    pub fn look_ahead<T>(&mut self, look: impl FnOnce(&mut Cursor<'a>) -> T) -> T {
        let start: usize = self.at;
        let found: T = look(self);
        self.at = start;
        found
    }

    /// Runs `parse` one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Cursor<'a>) -> Result<T, Flaw>) -> Result<T, Flaw> {
        if self.depth == MOST_NESTING {
            return Err(Flaw(format!("values are nested more than {MOST_NESTING} deep")));
        }
        self.depth += 1;
        let parsed: Result<T, Flaw> = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Passes the ASCII character `byte`, which must be next.
    #[inline]
    pub fn expect(&mut self, byte: u8, what: &str) -> Result<(), Flaw> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(what)) }
    }

    #[cold]
    pub fn expected(&mut self, what: &str) -> Flaw {
        Flaw(match self.look_ahead(Cursor::next_char) {
            Some(found) => format!("expected {what}, found {found:?}"),
            None => format!("expected {what}, found nothing"),
        })
    }

    /// Reads the rest of a string whose opening quote has been passed. JSON and EDN escape alike.
    #[inline]
    pub fn string(&mut self, multiline: bool) -> Result<Cow<'a, str>, Flaw> {
        let plain: &'a str = self.take_while(|byte| !matches!(byte, b'"' | b'\\' | b'\n'));
        if self.eat(b'"') { Ok(plain.into()) } else { self.rest_of_string(plain, multiline) }
    }

    #[cold]
    fn rest_of_string(&mut self, start: &str, multiline: bool) -> Result<Cow<'a, str>, Flaw> {
        let is_plain = |byte: u8| byte != b'"' && byte != b'\\' && (multiline || byte != b'\n');
        let mut text: String = [start, self.take_while(is_plain)].concat();
        while self.eat(b'\\') {
            let escaped: char = self.escape()?;
            text.push(escaped);
            text.push_str(self.take_while(is_plain));
        }
        self.expect(b'"', "the end of the string").map(|()| text.into())
    }

    fn escape(&mut self) -> Result<char, Flaw> {
        Ok(match self.next_char() {
            Some('n') => '\n',
            Some('t') => '\t',
            Some('r') => '\r',
            Some('b') => '\u{8}',
            Some('f') => '\u{c}',
            Some(literal @ ('"' | '\\' | '/')) => literal,
            Some('u') => {
                let first: u16 = self.code_unit()?;
                let has_second: bool = (0xd800..0xdc00).contains(&first) && self.eat(b'\\') && self.eat(b'u');
                let second: Option<u16> = has_second.then(|| self.code_unit()).transpose()?;
                let letter: Option<char> =
                    char::decode_utf16([first].into_iter().chain(second)).next().and_then(Result::ok);
                letter.ok_or_else(|| Flaw(format!("\\u{first:04x} is only half of a character")))?
            }
            Some(other) => return Err(Flaw(format!("a string has an unknown escape, a backslash and {other:?}"))),
            None => return Err(self.expected("the end of the string")),
        })
    }

    fn code_unit(&mut self) -> Result<u16, Flaw> {
        (0..4).try_fold(0, |unit: u16, _| {
            let digit: Option<u32> = self.next_char().and_then(|digit| digit.to_digit(16));
            digit.map(|digit| unit << 4 | digit as u16).ok_or_else(|| Flaw("\\u needs four hexadecimal digits".into()))
        })
    }
}

/// The number that `token` spells in decimal, if it spells one.
#[inline]
pub(super) fn number(token: &str) -> Option<Value> {
    if let Ok(int) = token.parse::<i64>() {
        return Some(Value::Int(int));
    }
    let digits: &str = token.strip_prefix(['-', '+']).unwrap_or(token);
    if !digits.starts_with(|first: char| first.is_ascii_digit()) {
        return None;
    }
    if digits.bytes().all(|byte| byte.is_ascii_digit()) {
        let sign: &str = if token.starts_with('-') { "-" } else { "" };
        return Some(Value::Number([sign, digits.trim_start_matches('0')].concat().into()));
    }
    let float: f64 = token.parse().ok()?;
    Some(if float.is_finite() { float.into() } else { Value::Number(token.into()) })
}
