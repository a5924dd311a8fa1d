//! The one source of randomness in a run.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A small seeded generator (Steele, Lea and Flood's SplitMix64).
///
/// Its own methods give the same results on every platform and in every release, which `rand` does not promise of its
/// distributions. It also implements [`rand::RngCore`], for code that wants those.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rng(u64);

const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

const fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

impl Rng {
    /// The generator for a seed.
    pub const fn new(seed: u64) -> Self {
        Self(scramble(seed.wrapping_add(GAMMA)))
    }

    /// An independent generator for `key`, leaving this one as it is.
    ///
    /// Keying randomness by purpose is what lets the shrinker remove one thing without reshuffling all the others.
    #[inline]
    #[must_use]
    pub const fn keyed(&self, key: u64) -> Self {
        Self(scramble((self.0 ^ key.wrapping_mul(GAMMA)).wrapping_add(GAMMA)))
    }

    /// An independent generator for a purpose given by name.
    #[must_use]
    pub fn named(&self, purpose: &str) -> Self {
        purpose.bytes().fold(self.clone(), |rng, byte| rng.keyed(byte.into()))
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GAMMA);
        scramble(self.0)
    }

    /// A number in `0..limit`, or 0 if that is empty.
    #[inline]
    pub fn below(&mut self, limit: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(limit)) >> 64) as u64
    }

    /// An index in `0..len`, or 0 if that is empty.
    #[inline]
    pub fn index(&mut self, len: usize) -> usize {
        self.below(len as u64) as usize
    }

    /// True with the given probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        ((self.bits() >> 11) as f64) < probability * (1u64 << 53) as f64
    }

    /// A duration from `min` to `max`, both included.
    #[inline]
    pub fn between(&mut self, min: Duration, max: Duration) -> Duration {
        let spread: u64 = max.saturating_sub(min).as_nanos() as u64;
        min + Duration::from_nanos(self.below(spread.saturating_add(1)))
    }

    /// A duration from `min` to `max` in which every doubling is equally likely, so that short and long both occur.
    pub fn any_scale(&mut self, min: Duration, max: Duration) -> Duration {
        let ratio: u128 = max.as_nanos() / min.as_nanos().max(1);
        let doublings: u32 = (ratio.max(2) - 1).ilog2() + 1;
        let high: Duration = max / (1 << self.below(doublings.min(31).into()));
        self.between((high / 2).max(min), high)
    }

    /// One of `items`.
    ///
    /// # Panics
    /// If there are none.
    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.index(items.len())]
    }

    /// Puts `items` in a random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.index(last + 1));
        }
    }
}

impl rand::RngCore for Rng {
    fn next_u32(&mut self) -> u32 {
        (self.bits() >> 32) as u32
    }

    fn next_u64(&mut self) -> u64 {
        self.bits()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.bits().to_le_bytes()[..chunk.len()]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_published_splitmix64_sequence() {
        let mut rng = Rng(1234567);
        assert_eq!([rng.bits(), rng.bits()], [6457827717110365317, 3203168211198807973]);
    }

    #[test]
    fn any_scale_reaches_both_ends_and_stays_inside() {
        let (min, max) = (Duration::from_millis(1), Duration::from_millis(1000));
        let mut rng = Rng::new(0);
        let drawn: Vec<_> = (0..1000).map(|_| rng.any_scale(min, max)).collect();
        assert!(drawn.iter().all(|d| (min..=max).contains(d)));
        assert!(drawn.iter().filter(|d| **d < min * 4).count() > 100);
        assert!(drawn.iter().filter(|d| **d > max / 4).count() > 100);
    }
}
