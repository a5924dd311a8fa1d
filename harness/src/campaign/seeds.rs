//! Which seeds a sweep runs.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use faultline_nemesis::Invalid;
use serde::{Deserialize, Serialize};

use crate::system::scenario::{Scenario, Seeds};

/// The seeds of a scenario that names none.
const USUAL: RangeInclusive<u64> = 0..=99;

/// The seeds of a whole sweep, before it is sharded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Selection {
    pub first: u64,
    /// None for a sweep that goes on until its time is up.
    pub last: Option<u64>,
}

impl Selection {
    pub fn only(seed: u64) -> Self {
        Self { first: seed, last: Some(seed) }
    }

    /// The scenario's own seeds.
    pub fn of(scenario: &Scenario) -> Self {
        scenario.seeds.as_ref().map_or(Self { first: *USUAL.start(), last: Some(*USUAL.end()) }, Self::from)
    }

    /// One shard's part of them, in order.
    pub fn seeds(self, shard: Shard) -> impl Iterator<Item = u64> {
        let last: u64 = self.last.unwrap_or(u64::MAX);
        let seeds =
            std::iter::successors(shard.first_from(self.first), move |seed| seed.checked_add(shard.count.into()));
        seeds.take_while(move |seed| *seed <= last)
    }

    /// How many those are, if they have an end.
    pub fn count(self, shard: Shard) -> Option<u64> {
        let last: u64 = self.last?;
        let span: Option<u64> = shard.first_from(self.first).and_then(|first| last.checked_sub(first));
        Some(span.map_or(0, |span| (span / u64::from(shard.count)).saturating_add(1)))
    }
}

impl From<&Seeds> for Selection {
    fn from(seeds: &Seeds) -> Self {
        Self { first: seeds.0.start, last: Some(seeds.0.end.saturating_sub(1)) }
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.last {
            Some(last) => write!(f, "{}..{}", self.first, u128::from(last) + 1),
            None => write!(f, "{}..", self.first),
        }
    }
}

/// One part of a sweep, written `I/N`. It takes every Nth seed, so that shards finish together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Shard {
    /// From 1.
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// Its first seed that is at least `seed`.
    fn first_from(self, seed: u64) -> Option<u64> {
        let count: u64 = self.count.into();
        seed.checked_add((u64::from(self.index - 1) + count - seed % count) % count)
    }
}

impl FromStr for Shard {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let read = |(index, count): (&str, &str)| -> Option<Self> {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        let shard: Option<Self> = text.split_once('/').and_then(read);
        shard.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or_else(|| {
            Invalid::new(format!("`{}` is not a shard such as 2/4: shards count from 1 to N", text.escape_debug()))
        })
    }
}

impl TryFrom<String> for Shard {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        text.parse()
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_partition_any_range() {
        for (first, last) in [(0, 0), (0, 9), (7, 23), (u64::MAX - 4, u64::MAX)] {
            let selection = Selection { first, last: Some(last) };
            for count in [1, 2, 3, 30] {
                let mut seeds = Vec::new();
                for shard in (1..=count).map(|index| Shard { index, count }) {
                    assert_eq!(selection.count(shard), Some(selection.seeds(shard).count() as u64));
                    seeds.extend(selection.seeds(shard));
                }
                seeds.sort_unstable();
                assert_eq!(seeds, (first..=last).collect::<Vec<_>>());
            }
        }
    }
}
