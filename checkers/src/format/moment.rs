//! Times in whichever form a file gives them, for telling what came first.

use std::num::NonZeroU64;
use std::time::UNIX_EPOCH;

use crate::Value;

/// A time in a file's own unit, or in nanoseconds if the file gives a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Moment {
    /// One more than the bits of an `f64` that is not negative, which sort as the number does.
    bits: NonZeroU64,
}

impl Moment {
    pub fn new(amount: f64) -> Option<Moment> {
        (amount.is_finite() && amount.is_sign_positive())
            .then(|| Moment { bits: NonZeroU64::MIN.saturating_add(amount.to_bits()) })
    }

    pub fn amount(self) -> f64 {
        f64::from_bits(self.bits.get() - 1)
    }

    /// A `time` field that is a fraction, or a date and time in UTC.
    pub fn of_field(time: &Value) -> Option<Moment> {
        let (Value::Number(text) | Value::Str(text)) = time else { return None };
        text.parse().map_or_else(|_| Moment::of_date(text.trim_end_matches("+00:00")), Moment::new)
    }

    /// The first date and time in the prefix of a log's line.
    pub fn in_prefix(prefix: &str) -> Option<Moment> {
        const TO_SECONDS: usize = "2000-01-01 00:00:00".len();
        prefix.match_indices('-').find_map(|(dash, _)| {
            let (date, rest) = prefix.get(dash.checked_sub("2000".len())?..)?.split_at_checked(TO_SECONDS)?;
            let fraction = rest.strip_prefix([',', '.']).unwrap_or_default();
            let digits = fraction.bytes().take_while(u8::is_ascii_digit).take(9).count();
            let nanos = fraction[..digits].parse::<u32>().unwrap_or(0) * 10_u32.pow(9 - digits as u32);
            Moment::new(Moment::of_date(date)?.amount() + f64::from(nanos))
        })
    }

    fn of_date(text: &str) -> Option<Moment> {
        let since = humantime::parse_rfc3339_weak(text).ok()?.duration_since(UNIX_EPOCH).ok()?;
        Moment::new(since.as_secs() as f64 * 1e9 + f64::from(since.subsec_nanos()))
    }
}
