//! Sets of open calls.

use std::hash::Hasher;

use rustc_hash::FxHasher;

/// A set of slots, each of which holds one open call. One word nearly always does, and is much the fastest.
pub(super) trait Slots: Clone + Eq {
    fn empty(slots: u32) -> Self;
    fn has(&self, slot: u32) -> bool;
    fn add(&mut self, slot: u32);
    fn remove(&mut self, slot: u32);
    fn is_subset(&self, of: &Self) -> bool;
    /// A hash of the slots that are also in `mask`.
    fn hash_within(&self, mask: &Self) -> u64;
    fn heap_bytes(&self) -> usize;
}

impl Slots for u64 {
    fn empty(_: u32) -> u64 {
        0
    }

    fn has(&self, slot: u32) -> bool {
        self >> slot & 1 == 1
    }

    fn add(&mut self, slot: u32) {
        *self |= 1 << slot;
    }

    fn remove(&mut self, slot: u32) {
        *self &= !(1 << slot);
    }

    fn is_subset(&self, of: &u64) -> bool {
        self & !of == 0
    }

    fn hash_within(&self, mask: &u64) -> u64 {
        self & mask
    }

    fn heap_bytes(&self) -> usize {
        0
    }
}

impl Slots for Box<[u64]> {
    fn empty(slots: u32) -> Box<[u64]> {
        vec![0; slots.div_ceil(u64::BITS) as usize].into()
    }

    fn has(&self, slot: u32) -> bool {
        self[(slot / u64::BITS) as usize].has(slot % u64::BITS)
    }

    fn add(&mut self, slot: u32) {
        self[(slot / u64::BITS) as usize].add(slot % u64::BITS);
    }

    fn remove(&mut self, slot: u32) {
        self[(slot / u64::BITS) as usize].remove(slot % u64::BITS);
    }

    fn is_subset(&self, of: &Box<[u64]>) -> bool {
        self.iter().zip(of).all(|(word, other)| word.is_subset(other))
    }

    fn hash_within(&self, mask: &Box<[u64]>) -> u64 {
        let mut hasher: FxHasher = FxHasher::default();
        self.iter().zip(mask).for_each(|(word, other)| hasher.write_u64(word & other));
        hasher.finish()
    }

    fn heap_bytes(&self) -> usize {
        size_of_val::<[u64]>(self) + 16
    }
}
