//! Writes events as JSON or EDN.

use std::borrow::Borrow;
use std::io::{self, BufWriter, Write};

use super::edn::is_keyword;
use super::record::Record;
use crate::Value;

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

pub(super) fn records(
    records: impl IntoIterator<Item = impl Borrow<Record>>,
    format: Format,
    out: &mut dyn Write,
) -> io::Result<()> {
    let out: &mut Out<'_> = &mut BufWriter::new(out);
    let records = records.into_iter().enumerate();
    if format == Format::Json {
        joined(out, ["[", ",\n ", "]\n"], records, |out, (index, record)| json_event(out, index, record.borrow()))?;
    } else {
        for (index, record) in records {
            if format == Format::Edn {
                edn_event(out, index, record.borrow())
            } else {
                json_event(out, index, record.borrow())
            }?;
            out.write_all(b"\n")?;
        }
    }
    out.flush()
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

/// Clojure reads all the escapes that JSON's writer makes.
fn string(out: &mut Out<'_>, text: &str) -> io::Result<()> {
    Ok(serde_json::to_writer(out, text)?)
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
        Value::Keyword(name) => write!(out, ":{name}"),
        Value::List(items) => joined(out, ["[", " ", "]"], items, edn),
        Value::Set(items) => joined(out, ["#{", " ", "}"], items, edn),
        Value::Map(entries) => {
            joined(out, ["{", ", ", "}"], entries, |out, (key, value)| joined(out, ["", " ", ""], [key, value], edn))
        }
        scalar => write!(out, "{scalar}"),
    }
}
