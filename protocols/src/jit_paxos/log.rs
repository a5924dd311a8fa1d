//! The hash-chained log, and the registers that running it gives.

use std::fmt;

use faultline_harness::workload::{Key, RegisterOp};
use faultline_harness::{ClientId, Request};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::messages::{Effect, Timestamp};

/// Covers an entry and all before it, so two logs that agree on one agree that far. An empty log has the default.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Hash(u64);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Entry {
    pub request: Request<RegisterOp>,
    pub timestamp: Timestamp,
    /// Whether it only marks that the request came too late, and so can never take effect.
    pub aborted: bool,
    pub hash: Hash,
}

impl Entry {
    /// The entry that follows a log whose hash is `previous`.
    pub fn after(previous: Hash, request: Request<RegisterOp>, timestamp: Timestamp, aborted: bool) -> Self {
        // The id stands for the operation too, since a client never uses one twice.
        let ClientId { index, life } = request.id.client;
        let words: [u64; 6] =
            [index.into(), life.into(), request.id.seq, timestamp.micros, timestamp.client.into(), aborted.into()];
        let hash = Hash(xxh3_64_with_seed(words.map(u64::to_le_bytes).as_flattened(), previous.0));
        Self { request, timestamp, aborted, hash }
    }
}

/// The end of a log, for a replica that has the start.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Suffix {
    pub from: usize,
    /// The hash of the `from` entries that are left out.
    pub base: Hash,
    pub entries: Vec<Entry>,
}

impl Suffix {
    /// The length of the whole log.
    pub fn end(&self) -> usize {
        self.from + self.entries.len()
    }
}

/// The hashes of a log's prefixes, by length, at distances from its end that double. From these a peer can tell where
/// its own log parts from that one, to within a factor of two.
#[derive(Serialize, Deserialize)]
pub(super) struct Landmarks(Vec<(usize, Hash)>);

/// What an entry displaced, so that removing it costs no more than adding it did.
struct Undo {
    register: Option<u64>,
    latest: Option<usize>,
}

pub(super) struct Log {
    entries: Vec<Entry>,
    /// By slot.
    undo: Vec<Undo>,
    /// By key, after the last entry.
    registers: Vec<Option<u64>>,
    /// By client, the slot of its last entry.
    latest: Vec<Option<usize>>,
}

impl Log {
    pub fn new(keys: Key, clients: usize) -> Self {
        Self {
            entries: Vec::new(),
            undo: Vec::new(),
            registers: vec![None; keys as usize],
            latest: vec![None; clients],
        }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The hash of the first `len` entries, if there are so many.
    pub fn hash(&self, len: usize) -> Option<Hash> {
        Some(self.entries.get(..len)?.last().map_or(Hash::default(), |entry| entry.hash))
    }

    pub fn last_timestamp(&self) -> Timestamp {
        self.entries.last().map_or(Timestamp::default(), |entry| entry.timestamp)
    }

    /// The slot of the last entry by this client, in any of its lives.
    pub fn latest(&self, client: ClientId) -> Option<usize> {
        self.latest[usize::from(client.index)]
    }

    pub fn effect(&self, slot: usize) -> Effect {
        if self.entries[slot].aborted { Effect::Aborted } else { Effect::Found(self.undo[slot].register) }
    }

    /// Adds an entry for `request`, and gives its slot.
    pub fn append(&mut self, request: Request<RegisterOp>, timestamp: Timestamp, aborted: bool) -> usize {
        let slot: usize = self.len();
        self.push(Entry::after(self.hash(slot).unwrap_or_default(), request, timestamp, aborted));
        slot
    }

    /// The first slot that this log does not share with `entries`, which start at slot `from`.
    pub fn divergence(&self, from: usize, entries: &[Entry]) -> usize {
        from + self.entries[from..].iter().zip(entries).take_while(|(ours, theirs)| ours.hash == theirs.hash).count()
    }

    /// Replaces everything from slot `from` on.
    pub fn replace(&mut self, from: usize, entries: &[Entry]) {
        for (entry, undo) in self.entries.drain(from..).zip(self.undo.drain(from..)).rev() {
            self.registers[entry.request.op.key() as usize] = undo.register;
            self.latest[usize::from(entry.request.id.client.index)] = undo.latest;
        }
        entries.iter().for_each(|entry| self.push(*entry));
    }

    fn push(&mut self, entry: Entry) {
        let Request { id, op } = entry.request;
        let register: &mut Option<u64> = &mut self.registers[op.key() as usize];
        let latest: Option<usize> = self.latest[usize::from(id.client.index)].replace(self.entries.len());
        self.undo.push(Undo { register: if entry.aborted { *register } else { op.apply(register) }, latest });
        self.entries.push(entry);
    }

    pub fn landmarks(&self) -> Landmarks {
        let distances = std::iter::successors(Some(0), |distance: &usize| Some(2 * distance + 1));
        let lengths = distances.map_while(|distance| self.len().checked_sub(distance));
        Landmarks(lengths.filter_map(|len| Some((len, self.hash(len)?))).collect())
    }

    /// As much of this log as may be missing from the one with these landmarks.
    pub fn beyond(&self, landmarks: &Landmarks) -> Suffix {
        let shared = landmarks.0.iter().copied().find(|(len, hash)| self.hash(*len) == Some(*hash));
        let (from, base): (usize, Hash) = shared.unwrap_or_default();
        Suffix { from, base, entries: self.entries[from..].to_vec() }
    }

    /// Whether this log has the part that `suffix` leaves out.
    pub fn joins(&self, suffix: &Suffix) -> bool {
        self.hash(suffix.from) == Some(suffix.base)
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:06x}", self.0 >> 40)
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:?}", if self.aborted { "the abort of " } else { "" }, self.request)
    }
}

impl fmt::Debug for Landmarks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "up to {}", self.0.first().map_or(0, |(len, _)| *len))
    }
}

/// Names a run of entries in a note, without listing them all.
pub(super) struct Brief<'a>(pub &'a [Entry]);

impl fmt::Display for Brief<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            [] => f.write_str("nothing"),
            [only] => write!(f, "{only:?}"),
            [first, second] => write!(f, "{first:?} and {second:?}"),
            [first, rest @ ..] => write!(f, "{first:?} and {} more", rest.len()),
        }
    }
}

/// Gives the length of a log in a note.
pub(super) struct Length(pub usize);

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => f.write_str("an empty log"),
            1 => f.write_str("a log of 1 entry"),
            len => write!(f, "a log of {len} entries"),
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use faultline_harness::RequestId;

    use super::*;

    /// A log in which, for each number, client 0 writes it under that sequence number.
    pub fn writes(values: impl IntoIterator<Item = u64>) -> Log {
        let mut log = Log::new(1, 1);
        for value in values {
            let id = RequestId { client: ClientId::default(), seq: value };
            log.append(Request { id, op: RegisterOp::Write { key: 0, value } }, Timestamp::default(), false);
        }
        log
    }

    #[test]
    fn a_hash_covers_the_entries_before() {
        assert_eq!(writes([1, 3]).hash(2), writes([1, 3, 4]).hash(2));
        assert_ne!(writes([1, 3]).hash(2), writes([2, 3]).hash(2));
    }

    #[test]
    fn replacing_entries_undoes_them() {
        let mut log = writes([1, 2, 3]);
        log.replace(1, &[]);
        assert_eq!(log.latest(ClientId::default()), Some(0));
        log.replace(1, &writes([1, 4]).entries()[1..]);
        assert_eq!(log.effect(1), Effect::Found(Some(1)));
    }

    #[test]
    fn an_abort_leaves_the_register_alone() {
        let (mut log, others) = (writes([1]), writes([2, 3]));
        let aborted = log.append(others.entries()[0].request, Timestamp::default(), true);
        let next = log.append(others.entries()[1].request, Timestamp::default(), false);
        assert_eq!((log.effect(aborted), log.effect(next)), (Effect::Aborted, Effect::Found(Some(1))));
    }

    #[test]
    fn a_suffix_repeats_no_more_than_the_peer_must_drop() {
        let ours = writes(0..100);
        for (shared, stray) in (0..=100).flat_map(|shared| (0..20).map(move |stray| (shared, stray))) {
            let mut theirs = writes((0..shared).chain(1000..1000 + stray));
            let suffix = ours.beyond(&theirs.landmarks());
            assert!(theirs.joins(&suffix) && shared - suffix.from as u64 <= stray, "{shared} and {stray}");
            theirs.replace(suffix.from, &suffix.entries);
            assert_eq!((theirs.len(), theirs.hash(100)), (100, ours.hash(100)));
        }
    }
}
