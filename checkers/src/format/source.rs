//! Text from a stream of bytes, decoded a piece at a time.

use std::io::Read;

use super::cursor::{Cursor, Flaw};
use super::{ReadError, binary};

/// One event, or one line of a log, may take this many bytes. A line may hold any number of events.
const LONGEST_EVENT: usize = 64 << 20;

const PIECE: usize = 64 << 10;

/// A list of one-digit numbers takes about this many times the memory of its text.
const GROWTH_MAX: usize = 16;

pub(super) const BYTE_ORDER_MARK: char = '\u{feff}';

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

pub(super) struct Source<'a> {
    input: Box<dyn Read + 'a>,
    /// The most text of one event that there is memory to parse.
    affordable: usize,
    encoding: Encoding,
    /// Bytes read and not yet decoded.
    raw: Vec<u8>,
    ended: bool,
    /// Whether lines end in a carriage return alone. The first piece that has an ending decides.
    has_bare_returns: Option<bool>,
    text: String,
    /// How much of `text` has been parsed.
    parsed: usize,
    line: usize,
}

/// A line of text, without its ending.
pub(super) struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    pub is_ended: bool,
}

impl<'a> Source<'a> {
    /// A source whose events may each take `memory` bytes once parsed.
    pub fn open(input: &'a mut dyn Read, memory: usize) -> Result<Source<'a>, ReadError> {
        let (mut raw, input) = binary::open(input)?;
        let (encoding, mark): (Encoding, usize) = match raw[..] {
            [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
            [0xff, 0xfe, ..] => (Encoding::Utf16(u16::from_le_bytes), 2),
            [0xfe, 0xff, ..] => (Encoding::Utf16(u16::from_be_bytes), 2),
            // Every history begins with ASCII, which gives away UTF-16 that has no mark.
            [1..=0x7f, 0, ..] => (Encoding::Utf16(u16::from_le_bytes), 0),
            [0, 1..=0x7f, ..] => (Encoding::Utf16(u16::from_be_bytes), 0),
            _ => (Encoding::Utf8, 0),
        };
        raw.drain(..mark);
        let affordable = (memory / GROWTH_MAX).max(PIECE);
        Ok(Source {
            input,
            affordable,
            encoding,
            raw,
            ended: false,
            has_bare_returns: None,
            text: String::new(),
            parsed: 0,
            line: 1,
        })
    }

    /// The line on which the text not yet parsed begins.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The text that has been read and not yet parsed.
    pub fn at_hand(&self) -> &str {
        &self.text[self.parsed..]
    }

    /// Passes `length` bytes of the text at hand, after which it is on `line`.
    pub fn pass(&mut self, length: usize, line: usize) {
        (self.parsed, self.line) = (self.parsed + length, line);
    }

    /// The next line that is not empty.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>, ReadError> {
        let end = loop {
            match memchr::memchr2(b'\n', b'\r', self.at_hand().as_bytes()) {
                Some(0) => {
                    let endings = self.at_hand().bytes().take_while(|byte| matches!(byte, b'\n' | b'\r')).count();
                    self.pass(endings, self.line + count_lines(&self.at_hand()[..endings]));
                }
                None if !self.ended => self.read_more()?,
                end => break end,
            }
        };
        let (number, start, length) = (self.line, self.parsed, end.unwrap_or(self.at_hand().len()));
        let is_feed = self.at_hand()[length..].starts_with('\n');
        self.pass(length + usize::from(is_feed), number + usize::from(is_feed));
        Ok((length > 0).then(|| Line { number, text: &self.text[start..start + length], is_ended: end.is_some() }))
    }

    /// Runs `parse` on the text not yet parsed, and again on more of it for as long as it runs out.
    pub fn parse<T>(&mut self, mut parse: impl FnMut(&mut Cursor<'_>) -> Result<T, Flaw>) -> Result<T, ReadError> {
        loop {
            let text: &str = &self.text[self.parsed..];
            let mut cursor: Cursor<'_> = Cursor::new(text);
            let result: Result<T, Flaw> = parse(&mut cursor);
            if cursor.starved && !self.ended {
                self.read_more()?;
                continue;
            }
            let reached: usize = self.line + count_lines(&text[..cursor.at]);
            let Flaw(mut cause) = match result {
                Ok(parsed) => {
                    (self.parsed, self.line) = (self.parsed + cursor.at, reached);
                    return Ok(parsed);
                }
                Err(flaw) => flaw,
            };
            let line: usize = self.line + count_lines(&text[..text.len() - text.trim_start().len()]);
            if cursor.starved {
                cause = truncated(&cause);
            } else if reached > line {
                cause = format!("{cause} (on line {reached})");
            }
            return Err(ReadError::Malformed { line, cause });
        }
    }

    fn read_more(&mut self) -> Result<(), ReadError> {
        self.text.drain(..std::mem::take(&mut self.parsed));
        if self.text.len() > LONGEST_EVENT {
            let cause: String = format!("an event or a line is longer than {} MiB", LONGEST_EVENT >> 20);
            return Err(ReadError::Malformed { line: self.line, cause });
        }
        if self.text.len() > self.affordable {
            return Err(ReadError::TooLarge);
        }
        // Doubling keeps the repeated parsing of a long event linear.
        let wanted: usize = self.text.len().min(LONGEST_EVENT.min(self.affordable) - self.text.len()).max(PIECE);
        self.ended = self.input.by_ref().take(wanted as u64).read_to_end(&mut self.raw)? < wanted;
        let (decoded, name): (usize, &str) = match self.encoding {
            Encoding::Utf8 => (self.decode_utf8(), "UTF-8"),
            Encoding::Utf16(unit) => (self.decode_utf16(unit), "UTF-16"),
        };
        self.raw.drain(..decoded);
        self.normalise_endings();
        // Up to three bytes may be a character that the next piece completes.
        if self.raw.len() > 3 || (self.ended && !self.raw.is_empty()) {
            let cause: String =
                format!("the text is not valid {name}: it is truncated, binary, or in another encoding");
            return Err(ReadError::Malformed { line: self.line + count_lines(&self.text), cause });
        }
        Ok(())
    }

    fn normalise_endings(&mut self) {
        // A return at the very end may yet be followed by a line feed.
        let has_return = || self.text.trim_end_matches('\r').contains('\r').then_some(true);
        self.has_bare_returns = self.has_bare_returns.or_else(|| self.text.contains('\n').then_some(false));
        self.has_bare_returns = self.has_bare_returns.or_else(has_return);
        if self.has_bare_returns == Some(true) {
            self.text = self.text.replace('\r', "\n");
        }
    }

    fn decode_utf8(&mut self) -> usize {
        let valid: &str = str::from_utf8(&self.raw)
            .unwrap_or_else(|_| self.raw.utf8_chunks().next().map_or("", |chunk| chunk.valid()));
        self.text.push_str(valid);
        valid.len()
    }

    fn decode_utf16(&mut self, unit: fn([u8; 2]) -> u16) -> usize {
        let units = self.raw.as_chunks::<2>().0.iter().copied().map(unit);
        let letters = char::decode_utf16(units).map_while(Result::ok);
        letters.inspect(|&letter| self.text.push(letter)).map(|letter| 2 * letter.len_utf16()).sum()
    }
}

pub(super) fn truncated(cause: &str) -> String {
    format!("the file is truncated within this event: {cause}")
}

fn count_lines(text: &str) -> usize {
    // Sums this narrow compile to vector instructions.
    let count = |piece: &[u8]| -> u8 { piece.iter().map(|&byte| u8::from(byte == b'\n')).sum() };
    text.as_bytes().chunks(u8::MAX.into()).map(|piece| usize::from(count(piece))).sum()
}
