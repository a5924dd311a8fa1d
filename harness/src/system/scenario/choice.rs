//! The small types that scenario files are written in.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;
use std::str::FromStr;
use std::time::Duration;

use faultline_nemesis::{Invalid, Rng, time};
use serde::de::{self, IntoDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// One value, or a list that each seed draws from. With none, the choice is left to the harness.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice<T>(pub Vec<T>);

impl<T> Choice<T> {
    /// Whether the choice is left to the harness.
    pub fn is_open(&self) -> bool {
        self.0.is_empty()
    }

    /// This value, or an open choice in place of the default, which is what a script gets.
    pub(super) fn unless_default(value: T) -> Self
    where
        T: Default + PartialEq,
    {
        if value == T::default() { Self::default() } else { value.into() }
    }

    pub(super) fn map<U>(self, map: impl Fn(T) -> U) -> Choice<U> {
        Choice(self.0.into_iter().map(map).collect())
    }

    /// One of the values, or else one of `usual`.
    pub(super) fn draw<'a>(&'a self, usual: &'a [T], mut rng: Rng) -> &'a T {
        rng.pick(if self.is_open() { usual } else { &self.0 })
    }
}

impl<T> Default for Choice<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> From<T> for Choice<T> {
    fn from(value: T) -> Self {
        Self(vec![value])
    }
}

impl From<Duration> for Choice<Span> {
    fn from(duration: Duration) -> Self {
        Span(duration).into()
    }
}

impl<T: Serialize> Serialize for Choice<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.as_slice() {
            [only] => only.serialize(serializer),
            several => several.serialize(serializer),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Choice<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMany<T>(PhantomData<T>);

        macro_rules! visit_one {
            ($($visit:ident($scalar:ty)),*) => {$(
                fn $visit<E: de::Error>(self, scalar: $scalar) -> Result<Choice<T>, E> {
                    T::deserialize(scalar.into_deserializer()).map(Choice::from)
                }
            )*};
        }

        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for OneOrMany<T> {
            type Value = Choice<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a value, or a list of values for seeds to draw from")
            }

            visit_one!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Choice<T>, A::Error> {
                let values: Vec<T> = Vec::deserialize(de::value::SeqAccessDeserializer::new(list))?;
                if values.is_empty() {
                    Err(de::Error::custom("the list needs at least one value"))
                } else {
                    Ok(Choice(values))
                }
            }
        }
        deserializer.deserialize_any(OneOrMany(PhantomData))
    }
}

/// A duration that is written as text, such as `"150ms"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Span(#[serde(with = "time")] pub Duration);

/// A range of seeds, written `A..B`, which excludes `B`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Seeds(pub Range<u64>);

impl FromStr for Seeds {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let ends: Option<Range<u64>> =
            text.split_once("..").and_then(|(start, end)| Some(start.trim().parse().ok()?..end.trim().parse().ok()?));
        let shown = text.escape_debug();
        let range: Range<u64> = ends.ok_or_else(|| Invalid::new(format!("`{shown}` is not a range such as 0..100")))?;
        Invalid::unless(!range.is_empty(), format!("`{shown}` holds no seeds, as A..B excludes B"))?;
        Ok(Self(range))
    }
}

impl TryFrom<String> for Seeds {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        text.parse()
    }
}

impl fmt::Display for Seeds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.0.start, self.0.end)
    }
}

impl From<Seeds> for String {
    fn from(seeds: Seeds) -> Self {
        seeds.to_string()
    }
}
