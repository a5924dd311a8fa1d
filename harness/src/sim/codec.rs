//! Messages and records as bytes.

use std::any::type_name;

use postcard::ser_flavors::Flavor;
use serde::de::{self, DeserializeOwned, Visitor};
use serde::{Deserializer, Serialize};

const ADVICE: &str = "postcard cannot carry untagged, internally tagged, flattened or conditionally skipped fields";

/// Where postcard writes.
struct Appender<'a>(&'a mut Vec<u8>);

impl Flavor for Appender<'_> {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    /// Most pieces are numbers of a byte or two, for which a call to `memcpy` costs more than the copy.
    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        match *bytes {
            [only] => self.0.push(only),
            [first, second] => self.0.extend([first, second]),
            _ => self.0.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

/// Appends `value` to `bytes`.
#[inline]
pub(crate) fn encode<T: Serialize>(value: &T, bytes: &mut Vec<u8>) {
    if let Err(cause) = postcard::serialize_with_flavor(value, Appender(bytes)) {
        panic!("a {} cannot be encoded ({cause}); {ADVICE}", type_name::<T>());
    }
}

#[inline]
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes)
        .unwrap_or_else(|cause| panic!("a {} cannot be decoded ({cause}); {ADVICE}", type_name::<T>()))
}

/// Which of an enum's `count` variants `bytes` hold.
#[inline]
pub(crate) fn variant(bytes: &[u8], count: usize) -> usize {
    let tag: u32 = postcard::take_from_bytes(bytes).map_or(0, |(tag, _)| tag);
    (tag as usize).min(count.saturating_sub(1))
}

/// The names of an enum's variants, or one name for any other type.
pub(crate) fn variants<T: DeserializeOwned>() -> Vec<String> {
    let mut names: &[&str] = &["Message"];
    // The attempt always fails, but on the way the type says what it expects.
    drop(T::deserialize(VariantReader(&mut names)));
    names.iter().map(|name| (*name).to_owned()).collect()
}

struct VariantReader<'a>(&'a mut &'static [&'static str]);

impl<'de> Deserializer<'de> for VariantReader<'_> {
    type Error = de::value::Error;

    fn deserialize_any<V: Visitor<'de>>(self, _visitor: V) -> Result<V::Value, Self::Error> {
        Err(de::Error::custom("nothing to read"))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        *self.0 = variants;
        self.deserialize_any(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
