//! From anything that serde can serialise to a [`Value`].

use std::collections::BTreeSet;
use std::fmt::Display;
use std::mem::discriminant;

use faultline_nemesis::Invalid;
use serde::{Serialize, Serializer, ser};

use super::Value;

/// The name by which a [`Set`] makes itself known.
const SET: &str = "faultline::Set";

/// Reports a collection as a set. Serde alone cannot tell one from a sequence.
#[derive(Clone, Copy, Debug)]
pub struct Set<T>(pub T);

impl<T: Serialize> Serialize for Set<T> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_newtype_struct(SET, &self.0)
    }
}

impl Value {
    /// The TLA+ form of a value, or why it has none.
    pub fn of(value: &(impl Serialize + ?Sized)) -> Result<Self, Invalid> {
        value.serialize(Converter).map_err(|Unfit(reason)| Invalid::new(reason))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Unfit(String);

impl ser::Error for Unfit {
    fn custom<T: Display>(reason: T) -> Self {
        Self(reason.to_string())
    }
}

type Converted<T = Value> = Result<T, Unfit>;

/// A variant that holds something.
fn tagged(variant: &str, value: Value) -> Value {
    Value::record([("type", Value::Str(variant.to_owned())), ("value", value)])
}

/// TLC sorts a set's elements and a function's keys. This sees the plainest way in which that can fail.
fn comparable<'a>(values: impl IntoIterator<Item = &'a Value>) -> Converted<()> {
    // A sequence is a function.
    let kind = |value: &Value| (!matches!(value, Value::Seq(_) | Value::Function(_))).then(|| discriminant(value));
    let mut values = values.into_iter().filter(|value| **value != Value::Nil);
    let clash = values.next().and_then(|first| Some((first, values.find(|other| kind(other) != kind(first))?)));
    clash.map_or(Ok(()), |(one, other)| {
        Err(Unfit(format!("a set or a map has {one} and {other}, which TLC cannot compare")))
    })
}

struct Converter;

/// Methods that each make something of their arguments.
macro_rules! convert {
    ($($method:ident($($argument:tt: $type:ty),*) -> $made:ty = $body:expr;)*) => {$(
        fn $method(self, $($argument: $type),*) -> Converted<$made> {
            $body
        }
    )*};
}

fn int<N: Copy + Display + TryInto<i32>>(number: N) -> Converted {
    let too_large = |_| Unfit(format!("{number} does not fit in TLC's 32 bits; report it as a string, or scale it"));
    number.try_into().map(Value::Int).map_err(too_large)
}

fn float(number: impl Display) -> Converted {
    Err(Unfit(format!("{number} is a float, which TLC lacks; report it as a string, or scale it to an integer")))
}

type Name = &'static str;

impl Serializer for Converter {
    type Ok = Value;
    type Error = Unfit;
    type SerializeSeq = Items;
    type SerializeTuple = Items;
    type SerializeTupleStruct = Items;
    type SerializeTupleVariant = Items;
    type SerializeMap = Pairs;
    type SerializeStruct = Pairs;
    type SerializeStructVariant = Pairs;

    convert! {
        serialize_bool(flag: bool) -> Value = Ok(Value::Bool(flag));
        serialize_i8(number: i8) -> Value = int(number);
        serialize_i16(number: i16) -> Value = int(number);
        serialize_i32(number: i32) -> Value = int(number);
        serialize_i64(number: i64) -> Value = int(number);
        serialize_i128(number: i128) -> Value = int(number);
        serialize_u8(number: u8) -> Value = int(number);
        serialize_u16(number: u16) -> Value = int(number);
        serialize_u32(number: u32) -> Value = int(number);
        serialize_u64(number: u64) -> Value = int(number);
        serialize_u128(number: u128) -> Value = int(number);
        serialize_f32(number: f32) -> Value = float(number);
        serialize_f64(number: f64) -> Value = float(number);
        serialize_char(c: char) -> Value = Ok(Value::Str(c.into()));
        serialize_str(text: &str) -> Value = Ok(Value::Str(text.into()));
        serialize_bytes(bytes: &[u8]) -> Value = Self.collect_seq(bytes);
        serialize_none() -> Value = Ok(Value::Nil);
        serialize_unit() -> Value = Ok(Value::Seq(Vec::new()));
        serialize_unit_struct(name: Name) -> Value = Self.serialize_str(name);
        serialize_unit_variant(_: Name, _: u32, variant: Name) -> Value = Self.serialize_str(variant);
        serialize_seq(_: Option<usize>) -> Items = Ok(Items::default());
        serialize_tuple(_: usize) -> Items = Ok(Items::default());
        serialize_tuple_struct(_: Name, _: usize) -> Items = Ok(Items::default());
        serialize_tuple_variant(_: Name, _: u32, variant: Name, _: usize) -> Items = Ok(Items(Vec::new(), Some(variant)));
        serialize_map(_: Option<usize>) -> Pairs = Ok(Pairs::default());
        serialize_struct(_: Name, _: usize) -> Pairs = Ok(Pairs::default());
        serialize_struct_variant(_: Name, _: u32, variant: Name, _: usize) -> Pairs = Ok(Pairs::of_variant(variant));
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Converted {
        value.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: Name, value: &T) -> Converted {
        match (name, value.serialize(self)?) {
            // In order, since a hashed collection's own differs from run to run.
            (SET, Value::Seq(items)) => {
                comparable(&items)?;
                Ok(Value::Set(BTreeSet::from_iter(items).into_iter().collect()))
            }
            (SET, other) => Err(Unfit(format!("a `Set` must hold a collection, and this holds {other}"))),
            (_, value) => Ok(value),
        }
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(self, _: Name, _: u32, variant: Name, value: &T) -> Converted {
        Ok(tagged(variant, value.serialize(self)?))
    }
}

/// A sequence in the making, and the variant that holds it.
#[derive(Default)]
struct Items(Vec<Value>, Option<Name>);

macro_rules! items {
    ($($kind:ident::$method:ident),*) => {$(
        impl ser::$kind for Items {
            type Ok = Value;
            type Error = Unfit;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Converted<()> {
                item.serialize(Converter).map(|item| self.0.push(item))
            }

            fn end(self) -> Converted {
                Ok(self.1.into_iter().fold(Value::Seq(self.0), |items, variant| tagged(variant, items)))
            }
        }
    )*};
}
items!(
    SerializeSeq::serialize_element,
    SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field,
    SerializeTupleVariant::serialize_field
);

/// A function in the making.
#[derive(Default)]
struct Pairs(Vec<(Value, Value)>);

impl Pairs {
    fn of_variant(variant: Name) -> Self {
        Self(vec![(Value::Str("type".to_owned()), Value::Str(variant.to_owned()))])
    }

    fn finish(self) -> Converted {
        let mut seen = BTreeSet::new();
        match self.0.iter().find(|(key, _)| !seen.insert(key)) {
            Some((key, _)) => Err(Unfit(format!("a record or a map has the key {key} twice"))),
            None => Ok(Value::Function(self.0)),
        }
    }
}

impl ser::SerializeMap for Pairs {
    type Ok = Value;
    type Error = Unfit;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Converted<()> {
        key.serialize(Converter).map(|key| self.0.push((key, Value::Nil)))
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Converted<()> {
        let (_, place) = self.0.last_mut().ok_or_else(|| Unfit("a map has a value with no key".to_owned()))?;
        value.serialize(Converter).map(|value| *place = value)
    }

    fn end(mut self) -> Converted {
        comparable(self.0.iter().map(|(key, _)| key))?;
        self.0.sort();
        self.finish()
    }
}

macro_rules! fields {
    ($($kind:ident),*) => {$(
        impl ser::$kind for Pairs {
            type Ok = Value;
            type Error = Unfit;

            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: Name, value: &T) -> Converted<()> {
                ser::SerializeMap::serialize_entry(self, name, value)
            }

            fn end(self) -> Converted {
                self.finish()
            }
        }
    )*};
}
fields!(SerializeStruct, SerializeStructVariant);
