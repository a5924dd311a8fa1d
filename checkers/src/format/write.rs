//! Writes events as JSON or EDN.

use std::io::{self, BufWriter, Write};

use super::edn::{KEYWORD_TAG, is_in_token, is_keyword};
use super::record::Record;
use crate::{History, Value};

/// A format that histories can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One EDN map a line, like Jepsen's `history.edn`.
    Edn,
    /// One JSON array, with an event a line.
    Json,
    /// One JSON object a line.
    JsonLines,
}

type Out<'a> = BufWriter<&'a mut dyn Write>;

impl History {
    /// Writes the events in `format`, numbering them by position.
    pub fn write(&self, format: Format, mut out: impl Write) -> io::Result<()> {
        let mut writer = Writer::new(format, &mut out);
        self.iter().try_for_each(|event| writer.push(&Record::of(event)))?;
        writer.finish()
    }

    /// Writes one JSON object a line.
    pub fn write_jsonl(&self, out: impl Write) -> io::Result<()> {
        self.write(Format::JsonLines, out)
    }
}

impl Value {
    /// This value in JSON, which has neither keywords nor sets.
    pub fn to_json(&self) -> String {
        let mut bytes = Vec::new();
        let written = json(&mut BufWriter::new(&mut bytes), self);
        written.expect("writing to memory cannot fail");
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

/// Writes one history, numbering its events by position.
pub(super) struct Writer<'a> {
    out: Out<'a>,
    format: Format,
    written: usize,
}

impl<'a> Writer<'a> {
    pub fn new(format: Format, out: &'a mut dyn Write) -> Writer<'a> {
        Writer { out: BufWriter::with_capacity(64 << 10, out), format, written: 0 }
    }

    pub fn push(&mut self, record: &Record) -> io::Result<()> {
        let (out, index) = (&mut self.out, self.written);
        self.written += 1;
        match self.format {
            Format::Edn => edn_event(out, index, record).and_then(|()| out.write_all(b"\n")),
            Format::JsonLines => json_event(out, index, record).and_then(|()| out.write_all(b"\n")),
            Format::Json => {
                out.write_all(if index == 0 { b"[" } else { b",\n " })?;
                json_event(out, index, record)
            }
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.format == Format::Json {
            self.out.write_all(if self.written == 0 { b"[]\n" } else { b"]\n" })?;
        }
        self.out.flush()
    }
}

fn joined<T>(
    out: &mut Out<'_>,
    [open, between, close]: [&str; 3],
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut Out<'_>, T) -> io::Result<()>,
) -> io::Result<()> {
    out.write_all(open.as_bytes())?;
    for (position, item) in items.into_iter().enumerate() {
        out.write_all(if position == 0 { b"" } else { between.as_bytes() })?;
        write(out, item)?;
    }
    out.write_all(close.as_bytes())
}

/// Whether a terminal or an editor might obey a character, or let it reorder the text around it.
fn is_unsafe(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Uses only the escapes that JSON and EDN share.
fn string(out: &mut Out<'_>, mut text: &str) -> io::Result<()> {
    out.write_all(b"\"")?;
    while let Some((at, letter)) = text.char_indices().find(|&(_, it)| matches!(it, '"' | '\\') || is_unsafe(it)) {
        out.write_all(&text.as_bytes()[..at])?;
        match letter {
            '"' | '\\' | '\n' | '\r' | '\t' => write!(out, "{}", letter.escape_default()),
            _ => write!(out, "\\u{:04x}", u32::from(letter)),
        }?;
        text = &text[at + letter.len_utf8()..];
    }
    out.write_all(text.as_bytes())?;
    out.write_all(b"\"")
}

fn json_event(out: &mut Out<'_>, index: usize, record: &Record) -> io::Result<()> {
    write!(out, "{{\"index\":{index}")?;
    joined(out, [",", ",", "}"], record.fields(), |out, (name, value)| json_entry(out, name, value))
}

fn json_entry(out: &mut Out<'_>, name: &str, value: &Value) -> io::Result<()> {
    string(out, name)?;
    out.write_all(b":")?;
    json(out, value)
}

fn json(out: &mut Out<'_>, value: &Value) -> io::Result<()> {
    match value {
        Value::Number(digits) if serde_json::from_str::<f64>(digits).is_ok() => out.write_all(digits.as_bytes()),
        Value::Str(text) | Value::Keyword(text) => string(out, text),
        Value::List(items) | Value::Set(items) => joined(out, ["[", ",", "]"], items, json),
        Value::Map(entries) => {
            joined(out, ["{", ",", "}"], entries, |out, (key, value)| json_entry(out, &key.to_json_key(), value))
        }
        scalar => Ok(serde_json::to_writer(out, scalar)?),
    }
}

fn edn_event(out: &mut Out<'_>, index: usize, record: &Record) -> io::Result<()> {
    write!(out, "{{:index {index}")?;
    joined(out, [", ", ", ", "}"], record.fields(), |out, (name, value)| {
        if name.splitn(2, '/').all(is_keyword) { write!(out, ":{name}") } else { string(out, name) }?;
        out.write_all(b" ")?;
        edn(out, value)
    })
}

fn edn(out: &mut Out<'_>, value: &Value) -> io::Result<()> {
    match value {
        Value::Str(text) => string(out, text),
        Value::Keyword(name) if name.bytes().all(is_in_token) && !name.contains(is_unsafe) => write!(out, ":{name}"),
        Value::Keyword(name) => write!(out, "#{KEYWORD_TAG} ").and_then(|()| string(out, name)),
        Value::List(items) => joined(out, ["[", " ", "]"], items, edn),
        Value::Set(items) => joined(out, ["#{", " ", "}"], items, edn),
        Value::Map(entries) => {
            joined(out, ["{", ", ", "}"], entries, |out, (key, value)| joined(out, ["", " ", ""], [key, value], edn))
        }
        scalar => write!(out, "{scalar}"),
    }
}
