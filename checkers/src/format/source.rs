//! Text from a stream of bytes, decoded a piece at a time.

use std::io::Read;

use super::ReadError;
use super::cursor::{Cursor, Flaw};

/// One event, or one line of a log, may take this many bytes. A line may hold any number of events.
const LONGEST_EVENT: usize = 64 << 20;

const PIECE: usize = 64 << 10;

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

pub(super) struct Source<'a> {
    input: &'a mut dyn Read,
    encoding: Encoding,
    /// Bytes read and not yet decoded.
    raw: Vec<u8>,
    ended: bool,
    text: String,
    /// How much of `text` has been parsed.
    parsed: usize,
    line: usize,
}

impl<'a> Source<'a> {
    pub fn open(input: &'a mut dyn Read) -> Result<Source<'a>, ReadError> {
        let mut raw: Vec<u8> = Vec::new();
        input.take(4).read_to_end(&mut raw)?;
        let refuse = |what: &str| Err(ReadError::Malformed { line: 1, cause: what.to_owned() });
        let (encoding, mark): (Encoding, usize) = match raw[..] {
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => return refuse("this is UTF-32; save it as UTF-8"),
            [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4] | [0x28, 0xb5, 0x2f, 0xfd] => {
                return refuse("this file is compressed; unpack it first");
            }
            [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
            [0xff, 0xfe, ..] => (Encoding::Utf16(u16::from_le_bytes), 2),
            [0xfe, 0xff, ..] => (Encoding::Utf16(u16::from_be_bytes), 2),
            // Every history begins with ASCII, which gives away UTF-16 that has no mark.
            [1..=0x7f, 0, ..] => (Encoding::Utf16(u16::from_le_bytes), 0),
            [0, 1..=0x7f, ..] => (Encoding::Utf16(u16::from_be_bytes), 0),
            _ => (Encoding::Utf8, 0),
        };
        raw.drain(..mark);
        Ok(Source { input, encoding, raw, ended: false, text: String::new(), parsed: 0, line: 1 })
    }

    /// The line on which the text not yet parsed begins.
    pub fn line(&self) -> usize {
        self.line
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
                cause = format!("the file is truncated within this event: {cause}");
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
        // Doubling keeps the repeated parsing of a long event linear.
        let wanted: usize = self.text.len().min(LONGEST_EVENT - self.text.len()).max(PIECE);
        self.ended = self.input.take(wanted as u64).read_to_end(&mut self.raw)? < wanted;
        let (decoded, name): (usize, &str) = match self.encoding {
            Encoding::Utf8 => (self.decode_utf8(), "UTF-8"),
            Encoding::Utf16(unit) => (self.decode_utf16(unit), "UTF-16"),
        };
        self.raw.drain(..decoded);
        // Up to three bytes may be a character that the next piece completes.
        if self.raw.len() > 3 || (self.ended && !self.raw.is_empty()) {
            let cause: String =
                format!("the text is not valid {name}: it is truncated, binary, or in another encoding");
            return Err(ReadError::Malformed { line: self.line + count_lines(&self.text), cause });
        }
        Ok(())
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

fn count_lines(text: &str) -> usize {
    // Sums this narrow compile to vector instructions.
    let count = |piece: &[u8]| -> u8 { piece.iter().map(|&byte| u8::from(byte == b'\n')).sum() };
    text.as_bytes().chunks(u8::MAX.into()).map(|piece| usize::from(count(piece))).sum()
}
