//! A map for what grows with the length of a run.

use std::collections::hash_map::Entry;
use std::fmt;
use std::hash::Hash;

use rustc_hash::FxHashMap;

/// A hash table whose order never shows, so that a run replays on any platform.
#[derive(Clone)]
pub(crate) struct Table<K, V>(FxHashMap<K, V>);

impl<K: Hash + Ord, V> Table<K, V> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self(FxHashMap::with_capacity_and_hasher(capacity, Default::default()))
    }

    #[inline]
    pub fn get(&self, key: &K) -> Option<&V> {
        self.0.get(key)
    }

    #[inline]
    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.0.get_mut(key)
    }

    #[inline]
    pub fn contains_key(&self, key: &K) -> bool {
        self.0.contains_key(key)
    }

    #[inline]
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        self.0.insert(key, value)
    }

    #[inline]
    pub fn entry(&mut self, key: K) -> Entry<'_, K, V> {
        self.0.entry(key)
    }

    /// The same keys, with other values.
    pub fn map<W>(&self, map: impl Fn(&V) -> W) -> Table<K, W>
    where
        K: Copy,
    {
        Table(self.0.iter().map(|(key, value)| (*key, map(value))).collect())
    }

    /// Checks every entry, and gives the error of the least key that has one.
    pub fn check_each<E>(&self, check: impl Fn(&K, &V) -> Result<(), E>) -> Result<(), E> {
        let errors = self.0.iter().filter_map(|(key, value)| Some((key, check(key, value).err()?)));
        errors.min_by_key(|(key, _)| *key).map_or(Ok(()), |(_, error)| Err(error))
    }
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<K: Ord + fmt::Debug, V: fmt::Debug> fmt::Debug for Table<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries: Vec<(&K, &V)> = self.0.iter().collect();
        entries.sort_unstable_by_key(|(key, _)| *key);
        f.debug_map().entries(entries).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::Table;

    #[test]
    fn only_the_order_of_the_keys_shows() {
        let mut table = Table::default();
        (0..100).rev().for_each(|key| _ = table.insert(key * 7 % 100, ()));
        assert_eq!(table.check_each(|key, ()| if *key > 40 { Err(*key) } else { Ok(()) }), Err(41));
        assert!(format!("{table:?}").starts_with("{0: (), 1: (), 2: (), 3: ()"));
    }
}
