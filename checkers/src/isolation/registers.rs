//! Registers, whose reads show only the latest write.

use super::dependencies::{Kind, Version};
use super::inference::{Frontier, Inference};
use super::observed::{Id, Read};

impl Inference<'_, '_> {
    pub fn register(&mut self) -> Frontier {
        let (key, mut frontier) = (self.key, Frontier::default());
        let mut writers: Vec<Id> = key.writes.values().copied().collect();
        writers.dedup();
        frontier.later.extend(writers.iter().map(|&writer| Version { key: self.id, writer, reads: Vec::new() }));

        for (at, &read) in (0..).zip(&key.reads) {
            let source = if read.value == key.init { None } else { self.source(read, read.value) };
            match (key.written_before(read).next(), source) {
                (Some(own), _) if own != read.value => self.note_own_write_unread(read, own),
                (Some(_), _) => {}
                (None, None) if read.value == key.init => frontier.reads.push(at),
                (None, None) => {}
                (None, Some((_, writer))) if writer == read.txn => self.note_future_read(read, read.value),
                (None, Some((write, writer))) => {
                    self.add(writer, Kind::WriteRead, read.txn, at);
                    self.check_final(read, write, writer);
                    if key.write_by(writer, write + 1).is_none() {
                        frontier.later[writers.partition_point(|&other| other < writer)].reads.push(at);
                    }
                }
            }
        }

        let is_unrepeated = |[a, b]: &&[Read<'_>; 2]| a.txn == b.txn && a.value != b.value && key.is_external(*b);
        if let Some(&[first, second]) = key.reads.array_windows().find(is_unrepeated) {
            self.note_unrepeated(first, second);
        }
        let reads = [&frontier.reads].into_iter().chain(frontier.later.iter().map(|version| &version.reads));
        self.check_updates(reads.enumerate().flat_map(|(version, reads)| reads.iter().map(move |&at| (version, at))));
        frontier.later.iter().for_each(|version| self.add_overwriter(&version.reads));
        frontier
    }

    /// Has the `reads` of a version precede a transaction that read it too and then wrote, and so replaced it.
    fn add_overwriter(&mut self, reads: &[Id]) {
        let key = self.key;
        let mut readers = reads.iter().map(|&at| key.reads[at as usize]);
        if let Some(update) = readers.find(|&read| key.written_after(read).is_some()) {
            reads.iter().for_each(|&at| self.add(key.reads[at as usize].txn, Kind::ReadWrite, update.txn, at));
        }
    }
}
