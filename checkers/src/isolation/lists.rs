//! Lists, whose every read shows the order of the appends before it.

use super::anomaly::Anomaly;
use super::dependencies::{Kind, Version};
use super::inference::{Frontier, Inference};
use super::observed::{Id, Key, Read};
use crate::Value;

/// An element of a read that some transaction appended.
#[derive(Clone, Copy)]
struct Traced {
    /// Its position in the read.
    place: usize,
    /// Its position among the key's writes.
    write: usize,
    writer: Id,
}

impl<'a> Read<'a> {
    pub fn elements(self) -> &'a [Value] {
        self.value.as_list().unwrap_or_default()
    }
}

impl<'a> Key<'a> {
    /// The first of the longest reads, which gives the order of versions.
    pub fn longest_read(&self) -> Option<Read<'a>> {
        self.reads.iter().rev().copied().max_by_key(|read| read.elements().len())
    }
}

impl Inference<'_, '_> {
    pub fn list(&mut self) -> Frontier {
        let key = self.key;
        let Some(longest) = key.longest_read() else {
            return Frontier { later: self.unread(&vec![0; key.writes.len()]), ..Frontier::default() };
        };
        // For each write, the number of the last read traced that had it.
        let mut marks = vec![0; key.writes.len()];
        let order = self.trace(longest, 1, &mut marks);
        let last = order.last().map(|last| (last.writer, last.place as Id + 1));
        let mut frontier = Frontier { last, reads: Vec::new(), later: self.unread(&marks) };
        for pair in order.windows(2) {
            self.add(pair[0].writer, Kind::WriteWrite, pair[1].writer, pair[0].place as Id + 1);
        }

        let (mut lengths, mut is_forked) = (Vec::new(), false);
        for (at, &read) in (0..).zip(&key.reads) {
            let length = read.elements().len();
            if !longest.elements().starts_with(read.elements()) {
                is_forked = true;
                self.note_fork(read, longest);
                let seen = self.trace(read, at + 2, &mut marks);
                self.add_source(at, read, &seen);
            } else if key.is_external(read) {
                let (seen, unseen) = order.split_at(order.partition_point(|element| element.place < length));
                self.add_source(at, read, seen);
                match unseen.first() {
                    Some(next) => self.add(read.txn, Kind::ReadWrite, next.writer, at),
                    None => frontier.reads.push(at),
                }
                lengths.push((length, at));
            }
        }
        self.check_updates(lengths.into_iter());
        key.reads.chunk_by(|a, b| a.txn == b.txn).for_each(|reads| self.check_own_reads(reads));
        // Where reads disagree, an append that the longest lacks need not have come after it.
        if is_forked { Frontier::default() } else { frontier }
    }

    /// A version for each transaction that has an append with no mark.
    fn unread(&self, marks: &[Id]) -> Vec<Version> {
        let unmarked = self.key.writes.values().zip(marks).filter(|(_, mark)| **mark == 0);
        let mut writers: Vec<Id> = unmarked.map(|(writer, _)| *writer).collect();
        writers.dedup();
        writers.into_iter().map(|writer| Version { key: self.id, writer, reads: Vec::new() }).collect()
    }

    /// Finds who appended each element of a read, and gives those writes the `mark`, which none has yet.
    fn trace(&mut self, read: Read<'_>, mark: Id, marks: &mut [Id]) -> Vec<Traced> {
        let key = self.key;
        let (mut traced, mut aborted) = (Vec::with_capacity(read.elements().len()), None);
        for (place, element) in read.elements().iter().enumerate() {
            let Some((write, writer)) = self.source(read, element) else {
                aborted = key.failed_writes.get_key_value(element).or(aborted);
                continue;
            };
            if std::mem::replace(&mut marks[write], mark) == mark {
                self.findings.note(Anomaly::DuplicateElements, self.txns, [read.txn, writer], |[reader, writer]| {
                    format!("{reader} read {}, but {writer} appended {} only once.", key.as_read(read), element.brief())
                });
                continue;
            }
            let own_previous = write.checked_sub(1).filter(|&previous| marks[previous] != mark);
            if let Some(skipped) = own_previous.and_then(|previous| key.write_by(writer, previous)) {
                self.findings.note(Anomaly::IncompatibleOrder, self.txns, [read.txn, writer], |[reader, writer]| {
                    let (read, first, second) = (key.as_read(read), skipped.brief(), element.brief());
                    format!("{reader} read {read}, but {writer} appended {first} before {second}.")
                });
            }
            if let Some((dirty, &failed)) = aborted {
                let involved = [read.txn, writer, failed];
                self.findings.note(Anomaly::DirtyUpdate, self.txns, involved, |[reader, writer, failed]| {
                    let (read, dirty) = (key.as_read(read), dirty.brief());
                    format!("{reader} read {read}, so {writer} appended after {failed}'s {dirty}, but {failed} failed.")
                });
            }
            traced.push(Traced { place, write, writer });
        }
        traced
    }

    /// Has a read follow the last append that it has `seen`.
    fn add_source(&mut self, at: Id, read: Read<'_>, seen: &[Traced]) {
        if let Some(&Traced { place, write, writer }) = seen.last().filter(|_| self.key.is_external(read)) {
            self.add(writer, Kind::WriteRead, read.txn, at);
            if place + 1 == read.elements().len() {
                self.check_final(read, write, writer);
            }
        }
    }

    fn note_fork(&mut self, read: Read<'_>, longest: Read<'_>) {
        self.findings.note(Anomaly::IncompatibleOrder, self.txns, [read.txn, longest.txn], |[one, other]| {
            let pairs = read.elements().iter().zip(longest.elements());
            let forks = pairs.filter(|(a, b)| a != b).map(|(a, b)| format!("{} and {}", a.brief(), b.brief()));
            let (fork, read, longest) =
                (forks.take(1).collect::<String>(), self.key.as_read(read), longest.value.brief());
            format!("{one} read {read} and {other} read it as {longest}, with {fork} in the same place.")
        });
    }

    /// Checks one transaction's reads against its own appends and each other.
    fn check_own_reads(&mut self, reads: &[Read<'_>]) {
        let (key, mut first) = (self.key, None);
        for &read in reads {
            if let Some(later) = key.written_after(read).filter(|later| read.elements().contains(later)) {
                self.note_future_read(read, later);
            }
            let mut others = read.elements().iter();
            if let Some(unread) = key.written_before(read).find(|&own| others.next_back() != Some(own)) {
                return self.note_own_write_unread(read, unread);
            }
            let (first, snapshot) = *first.get_or_insert((read, others.as_slice()));
            if !std::ptr::eq(snapshot, others.as_slice()) && snapshot != others.as_slice() {
                self.note_unrepeated(first, read);
            }
        }
    }
}
