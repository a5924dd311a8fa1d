//! The values that a system's settings take.

use std::fmt;
use std::time::Duration;

use faultline_nemesis::time;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// The value of a setting.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SettingValue {
    /// A switch.
    Flag(bool),
    /// A count.
    Number(u64),
    /// A time.
    Duration(Duration),
    /// One of the words that the setting offers.
    Word(String),
}

macro_rules! conversions {
    ($($variant:ident($inner:ty)),*) => {$(
        impl From<$inner> for SettingValue {
            fn from(value: $inner) -> Self {
                Self::$variant(value)
            }
        }

        impl TryFrom<SettingValue> for $inner {
            type Error = SettingValue;

            fn try_from(value: SettingValue) -> Result<Self, SettingValue> {
                match value {
                    SettingValue::$variant(inner) => Ok(inner),
                    other => Err(other),
                }
            }
        }
    )*};
}
conversions!(Flag(bool), Number(u64), Duration(Duration), Word(String));

impl From<&str> for SettingValue {
    /// A duration if it reads as one, and otherwise a word.
    fn from(text: &str) -> Self {
        time::parse(text).map_or_else(|_| Self::Word(text.to_owned()), Self::Duration)
    }
}

impl fmt::Display for SettingValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Duration(duration) => time::show(*duration).fmt(f),
            Self::Word(word) => word.escape_debug().fmt(f),
        }
    }
}

impl Serialize for SettingValue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Flag(flag) => flag.serialize(serializer),
            Self::Number(number) => number.serialize(serializer),
            Self::Duration(duration) => time::serialize(duration, serializer),
            Self::Word(word) => word.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for SettingValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Any;
        impl de::Visitor<'_> for Any {
            type Value = SettingValue;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("true, false, a whole number from 0, a duration such as \"150ms\", or a word")
            }

            fn visit_bool<E: de::Error>(self, flag: bool) -> Result<SettingValue, E> {
                Ok(flag.into())
            }

            fn visit_u64<E: de::Error>(self, number: u64) -> Result<SettingValue, E> {
                Ok(number.into())
            }

            fn visit_i64<E: de::Error>(self, number: i64) -> Result<SettingValue, E> {
                u64::try_from(number)
                    .map(Into::into)
                    .map_err(|_| E::invalid_value(de::Unexpected::Signed(number), &self))
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<SettingValue, E> {
                Ok(text.into())
            }
        }
        deserializer.deserialize_any(Any)
    }
}
