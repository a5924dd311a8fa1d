//! The data that operations carry.

mod serde;

use std::fmt::{self, Display, Formatter, Write};

/// What an allocator adds to each block, roughly.
const ALLOCATION: usize = 16;

/// Any value that a history can hold.
///
/// Build maps with [`Value::map`] and sets with [`Value::set`]: they sort the entries, which equality relies on.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
// With a tag of one byte, every move copies at odd offsets, which slows readers and checkers alike.
#[repr(u64)]
pub enum Value {
    /// Nothing: EDN's `nil`, JSON's `null`.
    #[default]
    Nil,
    /// True or false.
    Bool(bool),
    /// An integer that fits 64 signed bits.
    Int(i64),
    /// Any other number, as text, so that no digit is lost.
    Number(Box<str>),
    /// A string.
    Str(Box<str>),
    /// An EDN keyword, without its colon. JSON shows it as a string.
    Keyword(Box<str>),
    /// A sequence.
    List(Box<[Value]>),
    /// A set, in ascending order. JSON shows it as an array.
    Set(Box<[Value]>),
    /// A map, in ascending order of key.
    Map(Box<[(Value, Value)]>),
}

impl Value {
    /// A map of these entries. Of two entries with one key, the later is kept.
    pub fn map<K: Into<Value>, V: Into<Value>>(entries: impl IntoIterator<Item = (K, V)>) -> Value {
        let mut entries: Vec<(Value, Value)> =
            entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect();
        entries.reverse();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        Value::Map(entries.into())
    }

    /// A set of these items.
    pub fn set<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Value {
        let mut items: Vec<Value> = items.into_iter().map(Into::into).collect();
        items.sort();
        items.dedup();
        Value::Set(items.into())
    }

    /// The integer, if this is one.
    pub fn as_int(&self) -> Option<i64> {
        if let Value::Int(int) = self { Some(*int) } else { None }
    }

    /// The text of a string or a keyword.
    pub fn as_str(&self) -> Option<&str> {
        if let Value::Str(text) | Value::Keyword(text) = self { Some(text) } else { None }
    }

    /// The items, if this is a list.
    pub fn as_list(&self) -> Option<&[Value]> {
        if let Value::List(items) = self { Some(items) } else { None }
    }

    /// The entries, if this is a map.
    pub fn as_map(&self) -> Option<&[(Value, Value)]> {
        if let Value::Map(entries) = self { Some(entries) } else { None }
    }

    /// What a map holds under the string or keyword `name`.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.as_map()?.iter().find(|(key, _)| key.as_str() == Some(name)).map(|(_, value)| value)
    }

    /// Whether this is [`Value::Nil`].
    pub fn is_nil(&self) -> bool {
        matches!(self, Value::Nil)
    }

    /// This value for use in a sentence: the middle of a long one is left out.
    pub(crate) fn brief(&self) -> String {
        const KEPT_AT_EACH_END: usize = 80;
        let letters: Vec<char> = self.to_string().chars().collect();
        if letters.len() <= 2 * KEPT_AT_EACH_END {
            return letters.into_iter().collect();
        }
        letters[..KEPT_AT_EACH_END].iter().chain(&['…']).chain(&letters[letters.len() - KEPT_AT_EACH_END..]).collect()
    }

    /// Roughly the memory that it owns.
    pub(crate) fn heap_bytes(&self) -> usize {
        let inside = |value: &Value| size_of::<Value>() + value.heap_bytes();
        match self {
            Value::Nil | Value::Bool(_) | Value::Int(_) => 0,
            Value::Number(text) | Value::Str(text) | Value::Keyword(text) => Value::text_bytes(text),
            Value::List(items) | Value::Set(items) => ALLOCATION + items.iter().map(inside).sum::<usize>(),
            Value::Map(entries) => {
                ALLOCATION + entries.iter().map(|(key, value)| inside(key) + inside(value)).sum::<usize>()
            }
        }
    }

    /// Roughly the memory that a copy of `text` owns.
    pub(crate) fn text_bytes(text: &str) -> usize {
        ALLOCATION + text.len().max(ALLOCATION)
    }

    /// One spelling for a name that files may write as `7` or `"7"`, or as `:a` or `"a"`.
    pub(crate) fn as_name(&self) -> Value {
        self.as_str().map_or_else(|| self.clone(), Value::from_json_key)
    }

    /// What a JSON object's key stands for. JSON can only write the key `7` as `"7"`, so that is read as a number.
    pub(crate) fn from_json_key(key: &str) -> Value {
        match key.parse::<i64>() {
            Ok(int) if int.to_string() == key => Value::Int(int),
            _ => key.into(),
        }
    }

    /// This value as a JSON object's key.
    pub(crate) fn to_json_key(&self) -> String {
        self.as_str().map_or_else(|| self.to_string(), str::to_owned)
    }
}

macro_rules! from_integers {
    ($($int:ty),*) => {$(
        impl From<$int> for Value {
            fn from(int: $int) -> Value {
                i64::try_from(int).map_or_else(|_| Value::Number(int.to_string().into()), Value::Int)
            }
        }
    )*};
}
from_integers!(i32, i64, i128, u32, u64, u128, usize);

impl From<f64> for Value {
    fn from(float: f64) -> Value {
        Value::Number(match float {
            f64::INFINITY => "##Inf".into(),
            f64::NEG_INFINITY => "##-Inf".into(),
            _ if float.is_nan() => "##NaN".into(),
            _ => format!("{float:?}").into(),
        })
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Value {
        Value::Bool(flag)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::Str(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::Str(text.into())
    }
}

impl From<()> for Value {
    fn from((): ()) -> Value {
        Value::Nil
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Value {
        option.map_or(Value::Nil, Into::into)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Value {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

/// Compact, like EDN, and safe to print on a terminal.
impl Display for Value {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Value::Nil => out.write_str("nil"),
            Value::Bool(flag) => write!(out, "{flag}"),
            Value::Int(int) => write!(out, "{int}"),
            Value::Number(digits) => write!(out, "{}", Escaped(digits)),
            Value::Str(text) => write!(out, "{text:?}"),
            Value::Keyword(name) => write!(out, ":{}", Escaped(name)),
            Value::List(items) => spaced(out, "[", items, "]"),
            Value::Set(items) => spaced(out, "#{", items, "}"),
            Value::Map(entries) => {
                out.write_char('{')?;
                for (position, (key, value)) in entries.iter().enumerate() {
                    write!(out, "{}{key} {value}", if position == 0 { "" } else { ", " })?;
                }
                out.write_char('}')
            }
        }
    }
}

fn spaced(out: &mut Formatter<'_>, open: &str, items: &[Value], close: &str) -> fmt::Result {
    out.write_str(open)?;
    for (position, item) in items.iter().enumerate() {
        write!(out, "{}{item}", if position == 0 { "" } else { " " })?;
    }
    out.write_str(close)
}

/// Shows text from a history without letting it steer a terminal.
pub(crate) struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '"' | '\'' | '\\' => out.write_char(letter),
            _ => write!(out, "{}", letter.escape_debug()),
        })
    }
}
