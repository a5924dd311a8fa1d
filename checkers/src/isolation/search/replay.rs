//! Runs the transactions in the order of a sequence, to find where it contradicts the history.

use super::sequence::Sequence;
use crate::isolation::dependencies::Version;
use crate::isolation::graph::{Graph, NONE, Points};
use crate::isolation::groups::Groups;
use crate::isolation::observed::{Id, Observed};

pub(super) struct Replay<'a> {
    points: Points,
    versions: &'a [Version],
    /// For each transaction, the unordered versions that it read, and those that it wrote.
    reads: Groups<Id>,
    writes: Groups<Id>,
    /// For each key, the last of its unordered versions to be committed so far.
    latest: Vec<Id>,
    /// For each commit of a version so far: its place, its key, and what was latest before.
    undo: Vec<(Id, Id, Id)>,
    /// The place of the next point.
    pub place: Id,
}

impl<'a> Replay<'a> {
    pub fn new(graph: &'a Graph<'a>, observed: &Observed<'_>) -> Replay<'a> {
        let versions = &graph.dependencies.unordered[..];
        let reads = (0..).zip(versions).flat_map(|(id, version)| {
            version.reads.iter().map(move |&at| (observed.keys[version.key as usize].reads[at as usize].txn, id))
        });
        let writes = (0..).zip(versions).map(|(id, version)| (version.writer, id));
        let (reads, writes) = (Groups::of(observed.txns.len(), reads), Groups::of(observed.txns.len(), writes));
        let latest = vec![NONE; observed.keys.len()];
        Replay { points: graph.points, versions, reads, writes, latest, undo: Vec::new(), place: 0 }
    }

    pub fn is_writer(&self, txn: Id) -> bool {
        !self.writes[txn].is_empty()
    }

    /// Goes on to the next two versions of a key that overlap: the second is committed while the first is yet to be
    /// read, or its writer starts before the first is committed.
    pub fn next_overlap(&mut self, sequence: &Sequence<'_>) -> Option<[Id; 2]> {
        let key = |version: Id| self.versions[version as usize].key;
        while let Some(&point) = sequence.points.get(self.place as usize) {
            if let Some(txn) = self.points.txn(point) {
                let start = self.points.start(txn);
                let latest = |version: Id| self.latest[key(version) as usize];
                if point == start
                    && let Some(&read) = self.reads[txn].iter().find(|&&read| latest(read) != read)
                {
                    return Some([read, latest(read)]);
                }
                let writes = if point == txn { &self.writes[txn] } else { &[] };
                let is_after_start =
                    |it: &Version| sequence.places[it.writer as usize] > sequence.places[start as usize];
                let overlaps = |&&write: &&Id| self.versions.get(latest(write) as usize).is_some_and(is_after_start);
                if let Some(&write) = writes.iter().find(overlaps) {
                    return Some([latest(write), write]);
                }
                for &write in writes {
                    let before = std::mem::replace(&mut self.latest[key(write) as usize], write);
                    self.undo.push((self.place, key(write), before));
                }
            }
            self.place += 1;
        }
        None
    }

    /// Goes back to `place`, if it is past that.
    pub fn rewind(&mut self, place: Id) {
        self.place = self.place.min(place);
        while let Some((_, key, before)) = self.undo.pop_if(|(committed, ..)| *committed >= place) {
            self.latest[key as usize] = before;
        }
    }
}
