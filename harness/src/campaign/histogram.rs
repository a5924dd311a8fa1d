//! Counts of durations that add up across runs and shards, in bounded memory.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// How often each duration occurred, in microseconds cut to three significant digits.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Histogram(BTreeMap<u64, u64>);

impl Histogram {
    pub fn record(&mut self, duration: Duration) {
        let micros: u64 = duration.as_micros() as u64;
        let grain: u64 = 10_u64.pow(micros.checked_ilog10().unwrap_or(0).saturating_sub(2));
        *self.0.entry(micros / grain * grain).or_default() += 1;
    }

    pub fn add(&mut self, other: &Self) {
        other.0.iter().for_each(|(micros, count)| *self.0.entry(*micros).or_default() += count);
    }

    /// The least duration, in milliseconds, that `percent` of all are within.
    pub fn percentile(&self, percent: u64) -> Option<f64> {
        let (rank, mut seen): (u64, u64) = ((self.0.values().sum::<u64>() * percent).div_ceil(100), 0);
        let reaches_rank = |(_, count): &(&u64, &u64)| -> bool {
            seen += **count;
            seen >= rank
        };
        self.0.iter().find(reaches_rank).map(|(micros, _)| *micros as f64 / 1000.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let mut histogram = Histogram::default();
        assert_eq!(histogram.percentile(50), None);
        (1..=200).for_each(|millis| histogram.record(Duration::from_millis(millis)));
        assert_eq!([50, 99, 100].map(|percent| histogram.percentile(percent).unwrap()), [100.0, 198.0, 200.0]);
        histogram.record(Duration::from_micros(1_234_567));
        assert_eq!(histogram.percentile(100), Some(1230.0));
    }
}
