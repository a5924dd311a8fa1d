//! EDN, and the other forms that Clojure prints.
//!
//! A tag is dropped and its value kept. Symbols, characters and regular expressions become strings.

use super::cursor::{Cursor, Flaw, number};
use super::record::{Record, shared_keyword};
use crate::Value;

/// Tags a string as the name of a keyword that cannot safely be written as it is. EDN has no escapes in keywords.
pub(super) const KEYWORD_TAG: &str = "faultline/keyword";

fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == b','
}

pub(super) fn is_in_token(byte: u8) -> bool {
    !is_blank(byte)
        && !byte.is_ascii_control()
        && !matches!(byte, b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'"' | b';' | b'\\')
}

/// The byte after a `#`, if a `#` is next.
fn dispatch(cursor: &mut Cursor<'_>) -> Option<u8> {
    cursor.look_ahead(|cursor| cursor.eat(b'#').then(|| cursor.peek())?)
}

/// Passes white space, comments and discarded values.
fn skip_blank(cursor: &mut Cursor<'_>) -> Result<(), Flaw> {
    loop {
        cursor.take_while(is_blank);
        if cursor.eat(b';') {
            cursor.take_while(|byte| byte != b'\n' && byte != b'\r');
        } else if dispatch(cursor) == Some(b'_') {
            cursor.at += 2;
            cursor.nested(value)?;
        } else {
            return Ok(());
        }
    }
}

/// Also passes tags, such as `#jepsen.history.Op`.
pub(super) fn skip_to_event(cursor: &mut Cursor<'_>) -> Result<(), Flaw> {
    skip_blank(cursor)?;
    while dispatch(cursor).is_some_and(|byte| byte.is_ascii_alphabetic()) {
        cursor.take_while(is_in_token);
        skip_blank(cursor)?;
        cursor.peek().ok_or_else(|| cursor.expected("an event after its tag"))?;
    }
    Ok(())
}

pub(super) fn event(cursor: &mut Cursor<'_>, record: &mut Record) -> Result<(), Flaw> {
    cursor.expect(b'{', "an event, which begins with `{`")?;
    loop {
        skip_blank(cursor)?;
        match cursor.peek() {
            Some(b'}') => return cursor.expect(b'}', "`}`"),
            Some(b':') => {
                let name: &str = &cursor.take_while(is_in_token)[1..];
                field(cursor, name, record)?;
            }
            Some(b'"') => {
                let name: String = value(cursor)?.to_json_key();
                record.set(&name, value(cursor)?)?;
            }
            _ => return Err(cursor.expected("a field's keyword or `}`")),
        }
    }
}

/// Reads the value of the field `name`.
#[inline]
pub(super) fn field(cursor: &mut Cursor<'_>, name: &str, record: &mut Record) -> Result<(), Flaw> {
    skip_blank(cursor)?;
    if let Some(field) = record.vacant_name(name)
        && cursor.eat(b':')
    {
        *field = Some(shared_keyword(cursor.take_while(is_in_token)));
        return Ok(());
    }
    record.set(name, value(cursor)?)
}

pub(super) fn value(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    skip_blank(cursor)?;
    let Some(first @ (b'"' | b'[' | b'(' | b'{' | b'\\' | b'#' | b'^')) = cursor.peek() else { return atom(cursor) };
    cursor.at += 1;
    match first {
        b'"' => Ok(Value::Str(cursor.string(true)?.into())),
        b'[' => Ok(Value::List(items(cursor, b']')?)),
        b'(' => Ok(Value::List(items(cursor, b')')?)),
        b'{' => map(cursor),
        b'\\' => character(cursor),
        b'#' => dispatched(cursor),
        _ => cursor.nested(|cursor| value(cursor).and_then(|_metadata| value(cursor))),
    }
}

fn items(cursor: &mut Cursor<'_>, closer: u8) -> Result<Box<[Value]>, Flaw> {
    cursor.list(|cursor| {
        skip_blank(cursor)?;
        while !cursor.eat(closer) {
            let item = value(cursor)?;
            cursor.items.push(item);
            skip_blank(cursor)?;
        }
        Ok(())
    })
}

fn map(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    let items = items(cursor, b'}')?.into_vec();
    if !items.len().is_multiple_of(2) {
        return Err(Flaw("a map has a key without a value".into()));
    }
    let mut items: std::vec::IntoIter<Value> = items.into_iter();
    Ok(Value::map(std::iter::from_fn(|| items.next().zip(items.next()))))
}

fn character(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    let first: char = cursor.next_char().ok_or_else(|| cursor.expected("a character"))?;
    let name: String = format!("{first}{}", cursor.take_while(|byte| first.is_alphabetic() && is_in_token(byte)));
    let code: Option<u32> = name.strip_prefix('u').and_then(|digits| u32::from_str_radix(digits, 16).ok());
    Ok(match (name.as_str(), code.and_then(char::from_u32)) {
        (_, Some(letter)) => letter.to_string().into(),
        ("newline", _) => "\n".into(),
        ("return", _) => "\r".into(),
        ("space", _) => " ".into(),
        ("tab", _) => "\t".into(),
        _ => name.into(),
    })
}

/// What follows a `#`.
fn dispatched(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    if cursor.eat(b'{') {
        return Ok(Value::set(items(cursor, b'}')?));
    }
    if cursor.eat(b'"') {
        return pattern(cursor);
    }
    match cursor.take_while(is_in_token) {
        "" => Err(cursor.expected("a tag after `#`")),
        symbolic @ ("#Inf" | "#-Inf" | "#NaN") => Ok(Value::Number(format!("#{symbolic}").into())),
        var if var.starts_with('\'') => Ok(var[1..].into()),
        tag if tag.starts_with(':') => namespaced_map(cursor, &tag[1..]),
        KEYWORD_TAG => match cursor.nested(value)? {
            Value::Str(name) => Ok(Value::Keyword(name)),
            other => Err(Flaw(format!("#{KEYWORD_TAG} takes a string, not {}", other.brief()))),
        },
        _tag => cursor.nested(value),
    }
}

/// The map of `#:a{:b 1, :_/c 2}`, which is `{:a/b 1, :c 2}`.
fn namespaced_map(cursor: &mut Cursor<'_>, namespace: &str) -> Result<Value, Flaw> {
    if namespace.is_empty() || namespace.starts_with(':') {
        return Err(Flaw("a map's namespace must be written out, as in #:name{}".into()));
    }
    let qualify = |name: &str| -> Box<str> {
        match name.split_once('/') {
            Some(("_", bare)) => bare.into(),
            Some(_) => name.into(),
            None => format!("{namespace}/{name}").into(),
        }
    };
    skip_blank(cursor)?;
    cursor.expect(b'{', "a map after its namespace")?;
    cursor.nested(|cursor| {
        let mut entries = Vec::new();
        skip_blank(cursor)?;
        while !cursor.eat(b'}') {
            let is_symbol = !matches!(cursor.peek(), Some(b'"' | b'\\' | b'#'));
            let key = match value(cursor)? {
                Value::Keyword(name) => Value::Keyword(qualify(&name)),
                Value::Str(name) if is_symbol => Value::Str(qualify(&name)),
                other => other,
            };
            entries.push((key, value(cursor)?));
            skip_blank(cursor)?;
        }
        Ok(Value::map(entries))
    })
}

/// A regular expression, whose backslashes are its own.
fn pattern(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    let mut text: String = String::new();
    loop {
        text.push_str(cursor.take_while(|byte| byte != b'"' && byte != b'\\'));
        if !cursor.eat(b'\\') {
            return cursor.expect(b'"', "the end of the pattern").map(|()| text.into());
        }
        text.push('\\');
        text.extend(cursor.next_char());
    }
}

fn atom(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    if let Some(int) = cursor.small_natural() {
        return Ok(Value::Int(int));
    }
    let token: &str = cursor.take_while(is_in_token);
    match token.as_bytes() {
        [] => Err(cursor.expected("a value")),
        b"nil" => Ok(Value::Nil),
        b"true" => Ok(Value::Bool(true)),
        b"false" => Ok(Value::Bool(false)),
        [b':', ..] => Ok(Value::Keyword(token[1..].into())),
        [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..] => {
            clojure_number(token).ok_or_else(|| Flaw(format!("{} is not a number", Value::from(token).brief())))
        }
        _ => Ok(token.into()),
    }
}

fn clojure_number(token: &str) -> Option<Value> {
    let is_number = |text: &str| number(text).is_some();
    if let Some(plain) = number(token.strip_suffix('N').unwrap_or(token)) {
        Some(plain)
    } else if let Some(digits) = token.strip_prefix("0x") {
        u128::from_str_radix(digits, 16).ok().map(Value::from)
    } else {
        let is_ratio: bool = token.split_once('/').is_some_and(|(above, below)| is_number(above) && is_number(below));
        (is_ratio || token.strip_suffix('M').is_some_and(is_number)).then(|| Value::Number(token.into()))
    }
}

/// Whether `:name` reads back as the keyword `name`, here and in Clojure.
pub(super) fn is_keyword(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.?!*+<>=".contains(&byte))
}
