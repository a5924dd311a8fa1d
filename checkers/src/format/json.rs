//! JSON.

use std::borrow::Cow;

use super::cursor::{Cursor, Flaw, number};
use super::record::{Record, shared_name};
use crate::Value;

#[inline]
pub(super) fn skip_blank(cursor: &mut Cursor<'_>) {
    while cursor.peek().is_some_and(|byte| byte.is_ascii_whitespace()) {
        cursor.at += 1;
    }
}

pub(super) fn skip_to_event(cursor: &mut Cursor<'_>) -> Result<(), Flaw> {
    cursor.take_while(|byte| byte.is_ascii_whitespace() || byte == b',');
    Ok(())
}

pub(super) fn event(cursor: &mut Cursor<'_>, record: &mut Record) -> Result<(), Flaw> {
    cursor.expect(b'{', "an event, which begins with `{`")?;
    items(cursor, b'}', |cursor| {
        let name: Cow<'_, str> = key(cursor)?;
        skip_blank(cursor);
        if let Some(field) = record.vacant_name(&name)
            && cursor.eat(b'"')
        {
            *field = Some(shared_name(&cursor.string(false)?));
            return Ok(());
        }
        record.set(&name, value(cursor)?)
    })
}

#[inline]
pub(super) fn value(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    skip_blank(cursor);
    cursor.small_natural().map_or_else(|| other_value(cursor), |int| Ok(Value::Int(int)))
}

fn other_value(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    if cursor.eat(b'"') {
        Ok(Value::Str(cursor.string(false)?.into()))
    } else if cursor.eat(b'[') {
        let item = |cursor: &mut Cursor<'_>| value(cursor).map(|item| cursor.items.push(item));
        cursor.list(|cursor| items(cursor, b']', item)).map(Value::List)
    } else if cursor.eat(b'{') {
        let mut entries: Vec<(Value, Value)> = Vec::new();
        let entry = |cursor: &mut Cursor<'_>| Ok((Value::from_json_key(&key(cursor)?), value(cursor)?));
        cursor.nested(|cursor| items(cursor, b'}', |cursor| entry(cursor).map(|entry| entries.push(entry))))?;
        Ok(Value::map(entries))
    } else {
        scalar(cursor)
    }
}

fn scalar(cursor: &mut Cursor<'_>) -> Result<Value, Flaw> {
    match cursor.take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.')) {
        "null" => Ok(Value::Nil),
        "true" => Ok(Value::Bool(true)),
        "false" => Ok(Value::Bool(false)),
        "" => Err(cursor.expected("a value")),
        token => {
            number(token).map(whole).ok_or_else(|| Flaw(format!("{} is not a JSON value", Value::from(token).brief())))
        }
    }
}

/// JSON has one kind of number, and some tools write 3 as 3.0.
fn whole(number: Value) -> Value {
    if let Value::Number(digits) = &number
        && let Some(Ok(int)) = digits.strip_suffix(".0").map(str::parse::<i64>)
    {
        return Value::Int(int);
    }
    number
}

#[inline]
fn key<'a>(cursor: &mut Cursor<'a>) -> Result<Cow<'a, str>, Flaw> {
    cursor.expect(b'"', "a field's name in double quotes")?;
    let name: Cow<'a, str> = cursor.string(false)?;
    skip_blank(cursor);
    cursor.expect(b':', "`:`").map(|()| name)
}

/// Runs `item` on each item of a collection whose opening has been passed.
#[inline]
fn items(
    cursor: &mut Cursor<'_>,
    closer: u8,
    mut item: impl FnMut(&mut Cursor<'_>) -> Result<(), Flaw>,
) -> Result<(), Flaw> {
    loop {
        skip_blank(cursor);
        if cursor.eat(closer) {
            return Ok(());
        }
        item(cursor)?;
        skip_blank(cursor);
        if !cursor.eat(b',') {
            return cursor.expect(closer, if closer == b']' { "`,` or `]`" } else { "`,` or `}`" });
        }
    }
}
