//! A log with holes.

use std::collections::VecDeque;

use super::messages::{Entry, Index};

#[derive(Default)]
pub(super) struct Log {
    /// The entries below this have been executed and dropped.
    start: Index,
    /// From there to the last entry.
    entries: VecDeque<Option<Entry>>,
}

impl Log {
    pub fn start(&self) -> Index {
        self.start
    }

    /// The index after the last entry.
    pub fn end(&self) -> Index {
        Index(self.start.0 + self.entries.len() as u64)
    }

    fn offset(&self, index: Index) -> Option<usize> {
        index.0.checked_sub(self.start.0).map(|offset| offset as usize)
    }

    pub fn get(&self, index: Index) -> Option<Entry> {
        *self.entries.get(self.offset(index)?)?
    }

    pub fn since(&self, from: Index) -> impl Iterator<Item = (Index, Entry)> {
        (from.max(self.start).0..self.end().0).map(Index).filter_map(|index| Some((index, self.get(index)?)))
    }

    /// Stores an entry, and says whether that changed anything. A committed entry is final: were a late copy to clear
    /// its flag, execution would have nothing stable to go by.
    pub fn put(&mut self, index: Index, entry: Entry) -> bool {
        let Some(offset) = self.offset(index) else { return false };
        while self.entries.len() <= offset {
            self.entries.push_back(None);
        }
        let held = &mut self.entries[offset];
        let is_news = held.is_none_or(|held| !held.committed && held != entry);
        if is_news {
            *held = Some(entry);
        }
        is_news
    }

    /// Flags an entry as committed, and gives it, unless it is missing or already flagged.
    pub fn commit(&mut self, index: Index) -> Option<Entry> {
        let offset = self.offset(index)?;
        let entry: &mut Entry = self.entries.get_mut(offset)?.as_mut().filter(|entry| !entry.committed)?;
        entry.committed = true;
        Some(*entry)
    }

    pub fn drop_below(&mut self, index: Index) {
        let Some(offset) = self.offset(index) else { return };
        self.entries.drain(..offset.min(self.entries.len()));
        self.start = index;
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
