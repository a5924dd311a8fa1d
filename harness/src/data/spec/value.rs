//! A value as TLC knows it, and its literal.

use std::fmt::{self, Display, Write};

/// A TLA+ value. It displays as a literal, in which no text of a user's can be read as anything but a string.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(sealed, derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Value {
    /// The model value `Nil`, which can be compared with anything.
    #[default]
    Nil,
    /// `TRUE` or `FALSE`.
    Bool(bool),
    /// An integer, of which TLC's have 32 bits.
    Int(i32),
    /// A string.
    Str(String),
    /// A sequence.
    Seq(Vec<Value>),
    /// A set.
    Set(Vec<Value>),
    /// A function, by its keys and their values. A record is one whose keys are strings.
    Function(Vec<(Value, Value)>),
}

impl Value {
    /// A record of these fields.
    pub(crate) fn record<'a>(fields: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        Self::Function(fields.into_iter().map(|(name, value)| (Self::Str(name.to_owned()), value)).collect())
    }

    /// The name that it can have in a record's literal. Every reserved word of TLA+ begins with a capital.
    fn as_field(&self) -> Option<&str> {
        let Self::Str(name) = self else { return None };
        let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        (is_word && name.starts_with(|first: char| first.is_ascii_lowercase())).then_some(name)
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nil => f.write_str("Nil"),
            Self::Bool(flag) => f.write_str(if *flag { "TRUE" } else { "FALSE" }),
            // A minus sign is an operator, and the least integer has no opposite.
            Self::Int(i32::MIN) => write!(f, "({} - 1)", i32::MIN + 1),
            Self::Int(number) => write!(f, "{number}"),
            Self::Str(text) => string(f, text),
            Self::Seq(items) => list(f, ["<<", ", ", ">>"], items, |f, item| item.fmt(f)),
            Self::Set(items) => list(f, ["{", ", ", "}"], items, |f, item| item.fmt(f)),
            Self::Function(pairs) if pairs.is_empty() => f.write_str("<<>>"),
            Self::Function(pairs) if pairs.iter().all(|(key, _)| key.as_field().is_some()) => {
                list(f, ["[", ", ", "]"], pairs, |f, (key, value)| {
                    write!(f, "{} |-> {value}", key.as_field().unwrap_or_default())
                })
            }
            Self::Function(pairs) => {
                list(f, ["(", " @@ ", ")"], pairs, |f, (key, value)| write!(f, "{key} :> {value}"))
            }
        }
    }
}

fn list<T>(
    f: &mut fmt::Formatter<'_>,
    [open, between, close]: [&str; 3],
    items: &[T],
    write: impl Fn(&mut fmt::Formatter<'_>, &T) -> fmt::Result,
) -> fmt::Result {
    f.write_str(open)?;
    for (position, item) in items.iter().enumerate() {
        f.write_str(if position == 0 { "" } else { between })?;
        write(f, item)?;
    }
    f.write_str(close)
}

/// TLA+ has no escape for most characters, so those become the text `\u{e9}`. A backslash that would look like the
/// start of one does too, which keeps different strings different.
fn string(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    f.write_char('"')?;
    for (at, c) in text.char_indices() {
        match c {
            '\\' if text[at..].starts_with("\\u{") => write!(f, "\\{}", c.escape_unicode())?,
            '"' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", c.escape_default())?,
            ' '..='~' => f.write_char(c)?,
            _ => write!(f, "\\{}", c.escape_unicode())?,
        }
    }
    f.write_char('"')
}
