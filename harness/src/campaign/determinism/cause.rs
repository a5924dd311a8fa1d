//! Why two runs of one plan differ, going by the first events that do.

use serde::{Deserialize, Serialize};

use crate::system::System;

/// How many events from the first difference on are searched for the same ones in another order.
const NEARBY: usize = 40;
/// A number with this many digits, whose first half stays the same, is taken for a time since the epoch.
const TIMESTAMP_DIGITS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Cause {
    DateHeader,
    Clock,
    Order,
    Value,
    Choice,
    /// The run was sealed, so it is none of those.
    Leak,
}

/// The value of the HTTP `Date` header in an event, and whatever follows it.
pub(super) fn date_in(event: &str) -> Option<&str> {
    event.split_once("\\ndate: ").or_else(|| event.split_once("\\nDate: ")).map(|(_, rest)| rest)
}

fn words(event: &str) -> Vec<&str> {
    event.split(|c: char| !c.is_alphanumeric() && c != '.').filter(|word| !word.is_empty()).collect()
}

fn sorted(mut words: Vec<&str>) -> Vec<&str> {
    words.sort_unstable();
    words
}

fn is_time(one: &str, other: &str) -> bool {
    let digits = one.bytes().take_while(u8::is_ascii_digit).count();
    let is_duration = digits > 0 && ["ns", "µs", "ms"].iter().any(|unit| one.ends_with(unit));
    is_duration || (digits >= TIMESTAMP_DIGITS && other.starts_with(&one[..TIMESTAMP_DIGITS / 2 + 2]))
}

impl Cause {
    /// Each side holds a run's events from the first that differs. Each event begins with its time.
    pub fn guess(sides: [&[String]; 2], system: &System) -> Self {
        if system.is_sealed() { Self::Leak } else { Self::of(sides) }
    }

    fn of(sides: [&[String]; 2]) -> Self {
        let [Some(first), Some(second)] = sides.map(<[String]>::first) else { return Self::Choice };
        let [one, other] = [first, second].map(|event| words(event));
        let is_nearby = |event: &String, side: &[String]| side.iter().take(NEARBY).any(|near| near == event);
        let differences = || one.iter().zip(&other).filter(|(one, other)| one != other);
        let is_alike = one.len() == other.len() && one.first() == other.first();
        let has_digit = |word: &str| word.contains(|c: char| c.is_ascii_digit());
        if is_alike && date_in(first) != date_in(second) {
            Self::DateHeader
        } else if sorted(one.clone()) == sorted(other.clone())
            || (is_nearby(first, sides[1]) && is_nearby(second, sides[0]))
        {
            Self::Order
        } else if is_alike && (one.contains(&"nsec") || differences().any(|(one, other)| is_time(one, other))) {
            Self::Clock
        } else if is_alike && differences().all(|(one, _)| has_digit(one)) {
            Self::Value
        } else {
            Self::Choice
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::DateHeader => "the `Date` header of an HTTP message, which is read from the real clock",
            Self::Clock => "a reading of std's `Instant` or `SystemTime`",
            Self::Order => "the order of a `HashMap` or `HashSet`, or of an unbiased `select!`",
            Self::Value => "a value from `rand::rng()` or its like, from an unordered map, or from a static",
            Self::Choice => "a choice made by `select!`, by `rand::rng()`, by an unordered map or by the real clock",
            Self::Leak => "something that `sealed` does not cover",
        }
    }

    pub fn cure(self) -> String {
        if self == Self::Leak {
            return "That leaves other threads, real files and sockets, the process's id, the processor's own clock and \
                    randomness,\nand whatever goes by addresses."
                .to_owned();
        }
        let select: &str = match cfg!(tokio_unstable) {
            true => "",
            false => {
                "\n  - `tokio::select!` and `watch` channels: set RUSTFLAGS=\"--cfg tokio_unstable\", or write `biased;`"
            }
        };
        format!(
            "On Linux, the feature `sealed` of faultline-harness cures that with no change to the code. Without it, avoid:\
             \n  - unordered maps: iterate over a BTreeMap or BTreeSet, never a HashMap or HashSet\
             \n  - wall clocks: use the context's clocks or `tokio::time`, never std's `Instant` or `SystemTime`\
             \n  - unseeded randomness: draw from the context's or the host's `rng()`\
             \n  - threads, real files or sockets, and statics that outlive a run{select}"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_cause_is_told_from_its_events() {
        let guess = |one: &str, other: &str| {
            let [one, other] =
                [one, other].map(|events| Vec::from_iter(events.split('|').map(|it| format!("5ms n0 {it}"))));
            Cause::of([&one, &other])
        };
        let dated =
            |second| format!(r#"-> c0 Data "HTTP/1.1 200 OK\r\ndate: Sat, 19 Dec 2026 10:00:{second} GMT\r\n""#);
        assert_eq!(guess(&dated(10), &dated(11)), Cause::DateHeader);
        assert_eq!(guess("at 1797638400123", "at 1797638400456"), Cause::Clock);
        assert_eq!(guess("took 12.5µs", "took 830ns"), Cause::Clock);
        assert_eq!(guess("Instant { tv_sec: 5, tv_nsec: 1 }", "Instant { tv_sec: 5, tv_nsec: 2 }"), Cause::Clock);
        assert_eq!(guess("peers {1, 2}", "peers {2, 1}"), Cause::Order);
        assert_eq!(guess("-> n1 Ping|-> n2 Ping", "-> n2 Ping|-> n1 Ping"), Cause::Order);
        assert_eq!(guess("id 8817263544192837", "id 1203948571029384"), Cause::Value);
        assert_eq!(guess("left", "right"), Cause::Choice);
    }
}
