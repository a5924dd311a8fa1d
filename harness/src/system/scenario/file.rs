//! Reads scenario files, and points at the line where one is wrong.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use faultline_nemesis::Invalid;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Scenario;
use crate::data::plan::PlanError;
use crate::data::text::plain;

/// The largest file read, so that naming a device or a disk image is refused rather than filling memory.
const BYTES_MAX: u64 = 1 << 28;

/// Why a scenario file cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}:{line}: {cause}")]
#[non_exhaustive]
pub struct FileError {
    /// The file, or the built-in's name.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// What is wrong there.
    pub cause: String,
}

impl Scenario {
    /// Reads the text of a scenario file. Whether it suits its system is for [`Scenario::check`] to say.
    pub fn from_toml(name: &str, text: &str) -> Result<Self, FileError> {
        let text: &str = text.trim_start_matches('\u{feff}');
        let scenario: Self = toml::from_str(text).map_err(|error| {
            let offset: usize = error.span().map_or(0, |span| span.start);
            FileError {
                file: name.to_owned(),
                line: line_at(text, offset),
                cause: reword(error.message(), text, offset),
            }
        })?;
        Ok(Self { name: name.to_owned(), ..scenario })
    }
}

/// The text of a file in UTF-8, or in UTF-16 with a byte-order mark, as PowerShell's `>` writes.
pub(crate) fn read_text(path: &Path) -> Result<String, Invalid> {
    let fail = |cause: &dyn std::fmt::Display| -> Invalid { Invalid::new(format!("{}: {cause}", path.display())) };
    let mut bytes: Vec<u8> = Vec::new();
    File::open(path).and_then(|file| file.take(BYTES_MAX + 1).read_to_end(&mut bytes)).map_err(|cause| fail(&cause))?;
    if bytes.len() as u64 > BYTES_MAX {
        return Err(fail(&format_args!("it is larger than the limit of {} MiB", BYTES_MAX >> 20)));
    }
    let wide = |unit: fn([u8; 2]) -> u16| -> Option<String> {
        let (pairs, rest): (&[[u8; 2]], &[u8]) = bytes.as_chunks();
        String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<u16>>()).ok().filter(|_| rest.is_empty())
    };
    let text: Option<String> = match bytes.as_slice() {
        [0xff, 0xfe, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] => wide(u16::from_be_bytes),
        _ => str::from_utf8(&bytes).ok().map(str::to_owned),
    };
    match text.filter(|text| !text.contains('\0')) {
        Some(text) => Ok(text.trim_start_matches('\u{feff}').to_owned()),
        None => {
            let good: &str = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let line: usize = line_at(good, good.find('\0').unwrap_or(good.len()));
            Err(Invalid::new(format!("{}:{line}: this is not UTF-8 text; save the file as UTF-8", path.display())))
        }
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
}

/// What a message puts in backticks.
fn quoted(message: &str) -> impl Iterator<Item = &str> {
    message.split('`').skip(1).step_by(2)
}

/// Serde's message in the file's own terms, with the nearest valid name for a misspelt one.
pub(super) fn reword(message: &str, text: &str, offset: usize) -> String {
    for (opening, what) in [("unknown field `", "key"), ("unknown variant `", "name")] {
        if let Some((name, known)) = message.strip_prefix(opening).and_then(|rest| rest.rsplit_once("`, expected ")) {
            return Invalid::unknown(what, name, quoted(known)).to_string();
        }
    }
    let mut message: String = plain(message).replace("missing field", "missing key");
    if let Some((found, wanted)) = message.rsplit_once(", expected ") {
        let wanted: &str = match wanted {
            "usize" | "u64" | "u32" | "u16" | "u8" => "a whole number from 0 that is not too large",
            "f64" => "a number",
            "a sequence" => "a list",
            _ if wanted == "a map" || wanted.starts_with("struct ") => "a table",
            _ => wanted,
        };
        message = format!("{found}, expected {wanted}");
    }
    let key: Option<String> = parse(text).and_then(|root| {
        let holds = |node: &&Node<'_, '_>| -> bool { node.value.span().start == offset };
        Some(plain(descendants(&root, "").iter().rfind(holds)?.key))
    });
    match key {
        Some(key) if !message.starts_with("missing key") => format!("`{key}`: {message}"),
        _ => message,
    }
}

/// A value in a file, with the key that it stands under.
struct Node<'a, 'i> {
    key: &'a str,
    value: &'a Spanned<DeValue<'i>>,
}

fn parse(text: &str) -> Option<Spanned<DeValue<'_>>> {
    let table: Spanned<DeTable<'_>> = DeTable::parse(text).ok()?;
    Some(Spanned::new(table.span(), DeValue::Table(table.into_inner())))
}

fn descendants<'a, 'i>(value: &'a Spanned<DeValue<'i>>, key: &'a str) -> Vec<Node<'a, 'i>> {
    let children: Vec<Node<'a, 'i>> = match value.get_ref() {
        DeValue::Table(table) => table.iter().map(|(key, value)| Node { key: key.get_ref(), value }).collect(),
        DeValue::Array(items) => items.iter().map(|value| Node { key, value }).collect(),
        _ => Vec::new(),
    };
    let with_its_own = |child: Node<'a, 'i>| {
        let below: Vec<Node<'a, 'i>> = descendants(child.value, child.key);
        std::iter::once(child).chain(below)
    };
    children.into_iter().flat_map(with_its_own).collect()
}

/// The line of `text` that an error is about: within the part that it blames, where a name that it quotes stands.
pub(crate) fn line_of_key(text: &str, error: &PlanError) -> usize {
    let Some(root) = parse(text) else { return 1 };
    let mut part: &Spanned<DeValue<'_>> = &root;
    for step in error.key.split('.') {
        let item = step.parse::<usize>().ok().and_then(|position| part.get_ref().get(position));
        let Some(inner) = item.or_else(|| part.get_ref().get(step)) else { break };
        part = inner;
    }
    let (nodes, cause): (Vec<Node<'_, '_>>, String) = (descendants(part, ""), error.cause.to_string());
    let find = |name: &str| nodes.iter().find(|node| node.key == name || node.value.get_ref().as_str() == Some(name));
    line_at(text, quoted(&cause).find_map(find).map_or(part, |node| node.value).span().start)
}
