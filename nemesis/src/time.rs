//! Durations as people write them, such as `"150ms"`. Use with `#[serde(with = "faultline_nemesis::time")]`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Invalid;

/// The longest duration accepted anywhere, which keeps all arithmetic on times far from overflow.
pub const DURATION_MAX: Duration = Duration::from_secs(30 * 24 * 3600);

/// Reads `"150ms"`, `"1.5s"` or `"1m 30s"`.
pub fn parse(text: &str) -> Result<Duration, Invalid> {
    let shown = text.escape_debug();
    let duration: Duration = humantime::parse_duration(text.trim())
        .map_err(|cause| Invalid::new(format!("`{shown}` is not a duration such as \"150ms\" or \"2s\": {cause}")))?;
    Invalid::unless(duration <= DURATION_MAX, format!("`{shown}` is longer than the limit of 30 days"))?;
    Ok(duration)
}

/// Writes a duration exactly, in the largest unit that needs no fraction.
pub fn show(duration: Duration) -> String {
    match duration.as_nanos() {
        0 => "0ms".to_owned(),
        nanos if nanos % 1_000_000_000 == 0 => format!("{}s", duration.as_secs()),
        nanos if nanos % 1_000_000 == 0 => format!("{}ms", duration.as_millis()),
        nanos if nanos % 1_000 == 0 => format!("{}us", duration.as_micros()),
        nanos => format!("{nanos}ns"),
    }
}

/// Writes a duration as [`show`] does.
pub fn serialize<S: Serializer>(duration: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&show(*duration))
}

/// Reads a duration as [`parse`] does.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    from_text(deserializer, parse)
}

/// Parses inside the visitor, so that a format with positions blames the right line.
pub(crate) fn from_text<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    parse: fn(&str) -> Result<T, Invalid>,
) -> Result<T, D::Error> {
    struct Text<T>(fn(&str) -> Result<T, Invalid>);
    impl<T> de::Visitor<'_> for Text<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a duration in quotes, such as \"150ms\"")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            self.0(text).map_err(E::custom)
        }
    }
    deserializer.deserialize_str(Text(parse))
}

/// A duration with a sign, written `"-20ms"` or `"+1s"`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Offset(i64);

impl Offset {
    /// This far ahead of true time.
    pub fn ahead(by: Duration) -> Self {
        Self(by.min(DURATION_MAX).as_nanos() as i64)
    }

    /// This far behind true time.
    pub fn behind(by: Duration) -> Self {
        -Self::ahead(by)
    }

    /// The distance, without its sign.
    pub fn size(self) -> Duration {
        Duration::from_nanos(self.0.unsigned_abs())
    }

    /// `time`, moved by this offset.
    pub fn applied_to(self, time: Duration) -> Duration {
        if self.0 < 0 { time.saturating_sub(self.size()) } else { time + self.size() }
    }
}

impl std::ops::Neg for Offset {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl fmt::Display for Offset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.0 < 0 { '-' } else { '+' }, show(self.size()))
    }
}

impl FromStr for Offset {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match text.strip_prefix('-') {
            Some(size) => parse(size).map(Self::behind),
            None => parse(text.strip_prefix('+').unwrap_or(text)).map(Self::ahead),
        }
    }
}

impl Serialize for Offset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Offset {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_text(deserializer, str::parse)
    }
}

/// Lets a saved schedule leave out what it need not say.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
