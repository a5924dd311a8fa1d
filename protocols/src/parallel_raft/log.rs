//! A log with holes.

use std::collections::BTreeMap;

use super::messages::{Entry, Index};

#[derive(Default)]
pub(super) struct Log {
    /// The entries below this have been executed and dropped.
    start: Index,
    entries: BTreeMap<Index, Entry>,
}

impl Log {
    pub fn start(&self) -> Index {
        self.start
    }

    /// The index after the last entry.
    pub fn end(&self) -> Index {
        self.entries.last_key_value().map_or(self.start, |(last, _)| last.next())
    }

    pub fn get(&self, index: Index) -> Option<Entry> {
        self.entries.get(&index).copied()
    }

    pub fn since(&self, from: Index) -> impl Iterator<Item = (Index, Entry)> {
        self.entries.range(from..).map(|(index, entry)| (*index, *entry))
    }

    /// Stores an entry, and says whether that changed anything. A committed entry is final: were a late copy to clear
    /// its flag, execution would have nothing stable to go by.
    pub fn put(&mut self, index: Index, entry: Entry) -> bool {
        let is_news: bool = index >= self.start && self.get(index).is_none_or(|held| !held.committed && held != entry);
        if is_news {
            self.entries.insert(index, entry);
        }
        is_news
    }

    /// Flags an entry as committed, and gives it, unless it is missing or already flagged.
    pub fn commit(&mut self, index: Index) -> Option<Entry> {
        let entry: &mut Entry = self.entries.get_mut(&index).filter(|entry| !entry.committed)?;
        entry.committed = true;
        Some(*entry)
    }

    pub fn drop_below(&mut self, index: Index) {
        self.start = index;
        self.entries = self.entries.split_off(&index);
    }
}

#[cfg(test)]
mod tests {
    use super::super::messages::{Command, Term};
    use super::*;

    const ENTRY: Entry = Entry { term: Term(1), command: Command::NoOp, committed: false };

    #[test]
    fn a_duplicate_sync_does_not_clear_the_flag() {
        let mut log = Log::default();
        assert!(log.put(Index(3), ENTRY));
        assert!(log.commit(Index(3)).is_some());
        assert!(!log.put(Index(3), ENTRY));
        assert_eq!(log.get(Index(3)), Some(Entry { committed: true, ..ENTRY }));
    }

    #[test]
    fn a_dropped_index_stays_dropped() {
        let mut log = Log::default();
        log.put(Index(0), ENTRY);
        log.drop_below(Index(2));
        assert!(!log.put(Index(1), ENTRY));
        assert_eq!((log.since(Index(0)).count(), log.end()), (0, Index(2)));
    }
}
