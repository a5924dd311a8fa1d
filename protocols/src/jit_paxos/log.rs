//! The hash-chained log, and the registers that running it gives.

use std::fmt;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{ClientId, Request};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::messages::{Effect, Timestamp};
use super::snapshot::{Logged, Snapshot};

/// Covers an entry and all before it, so two logs that agree on one agree that far. An empty log has the default.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Landmarks(Vec<(usize, Hash)>);

/// What an entry displaced, so that removing it costs no more than adding it did.
struct Undo {
    register: Option<u64>,
    latest: Option<usize>,
}

pub(super) struct Log {
    /// The entries that have been trimmed. Only synced ones are.
    snapshot: Snapshot,
    /// The rest.
    entries: Vec<Entry>,
    /// One for each of those.
    undo: Vec<Undo>,
    /// By key, after the last entry.
    registers: Vec<Option<u64>>,
    /// By client, the slot of its last entry.
    latest: Vec<Option<usize>>,
}

impl Log {
    pub fn new(snapshot: Snapshot) -> Self {
        let latest = snapshot.latest.iter().map(|last| last.map(|last| last.slot)).collect();
        Self { entries: Vec::new(), undo: Vec::new(), registers: snapshot.registers.clone(), latest, snapshot }
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// The first slot that has not been trimmed.
    pub fn start(&self) -> usize {
        self.snapshot.len
    }

    pub fn len(&self) -> usize {
        self.start() + self.entries.len()
    }

    /// The entries from `slot` on, which must not have been trimmed.
    pub fn since(&self, slot: usize) -> &[Entry] {
        &self.entries[slot - self.start()..]
    }

    pub fn get(&self, slot: usize) -> Option<&Entry> {
        self.entries.get(slot.checked_sub(self.start())?)
    }

    /// The hash of the first `len` entries, if there are so many and no more have been trimmed.
    pub fn hash(&self, len: usize) -> Option<Hash> {
        Some(self.entries.get(..len.checked_sub(self.start())?)?.last().map_or(self.snapshot.hash, |entry| entry.hash))
    }

    pub fn last_timestamp(&self) -> Timestamp {
        self.entries.last().map_or(self.snapshot.timestamp, |entry| entry.timestamp)
    }

    /// The last entry by this client, in any of its lives.
    pub fn latest(&self, client: ClientId) -> Option<Logged> {
        let slot = self.latest[usize::from(client.index)]?;
        if slot < self.start() { self.snapshot.latest[usize::from(client.index)] } else { Some(self.logged(slot)) }
    }

    /// The entry in `slot`, which must not have been trimmed.
    pub fn logged(&self, slot: usize) -> Logged {
        let (entry, undo) = (&self.entries[slot - self.start()], &self.undo[slot - self.start()]);
        let effect = if entry.aborted { Effect::Aborted } else { Effect::Found(undo.register) };
        Logged { id: entry.request.id, slot, hash: entry.hash, effect }
    }

    /// Moves the entries before `slot` into the snapshot, and gives them.
    pub fn trim(&mut self, slot: usize) -> Vec<Entry> {
        let count = slot - self.start();
        self.undo.drain(..count);
        self.entries.drain(..count).inspect(|entry| self.snapshot.extend(entry)).collect()
    }

    /// Adds an entry for `request`, and gives its slot.
    pub fn append(&mut self, request: Request<RegisterOp>, timestamp: Timestamp, aborted: bool) -> usize {
        let slot: usize = self.len();
        self.push(Entry::after(self.hash(slot).unwrap_or_default(), request, timestamp, aborted));
        slot
    }

    /// The first slot that this log does not share with `entries`, which start at slot `from`.
    pub fn divergence(&self, from: usize, entries: &[Entry]) -> usize {
        from + self.since(from).iter().zip(entries).take_while(|(ours, theirs)| ours.hash == theirs.hash).count()
    }

    /// Replaces everything from slot `from` on.
    pub fn replace(&mut self, from: usize, entries: &[Entry]) {
        let kept = from - self.start();
        for (entry, undo) in self.entries.drain(kept..).zip(self.undo.drain(kept..)).rev() {
            self.registers[entry.request.op.key() as usize] = undo.register;
            self.latest[usize::from(entry.request.id.client.index)] = undo.latest;
        }
        entries.iter().for_each(|entry| self.push(*entry));
    }

    fn push(&mut self, entry: Entry) {
        let (Request { id, op }, slot) = (entry.request, self.len());
        let register: &mut Option<u64> = &mut self.registers[op.key() as usize];
        let latest: Option<usize> = self.latest[usize::from(id.client.index)].replace(slot);
        self.undo.push(Undo { register: if entry.aborted { *register } else { op.apply(register) }, latest });
        self.entries.push(entry);
    }

    pub fn landmarks(&self) -> Landmarks {
        let distances = std::iter::successors(Some(0), |distance: &usize| Some(2 * distance + 1));
        let lengths = distances.map_while(|distance| self.len().checked_sub(distance));
        Landmarks(lengths.filter_map(|len| Some((len, self.hash(len)?))).collect())
    }

    /// As much of this log as may be missing from the one with these landmarks, short of its snapshot.
    pub fn beyond(&self, landmarks: &Landmarks) -> Suffix {
        let shared = landmarks.0.iter().copied().find(|(len, hash)| self.hash(*len) == Some(*hash));
        let (from, base): (usize, Hash) = shared.unwrap_or((self.start(), self.snapshot.hash));
        Suffix { from, base, entries: self.since(from).to_vec() }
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
        let mut log = Log::new(Snapshot::empty(1, 1));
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
        assert_eq!(log.latest(ClientId::default()).unwrap().slot, 0);
        log.replace(1, writes([1, 4]).since(1));
        assert_eq!(log.logged(1).effect, Effect::Found(Some(1)));
    }

    #[test]
    fn an_abort_leaves_the_register_alone() {
        let (mut log, others) = (writes([1]), writes([2, 3]));
        let aborted = log.append(others.since(0)[0].request, Timestamp::default(), true);
        let next = log.append(others.since(0)[1].request, Timestamp::default(), false);
        assert_eq!((log.logged(aborted).effect, log.logged(next).effect), (Effect::Aborted, Effect::Found(Some(1))));
    }

    #[test]
    fn a_trimmed_log_answers_and_grows_as_the_whole_would() {
        let (whole, mut trimmed) = (writes(1..=6), writes(1..=4));
        assert_eq!(trimmed.trim(4).len(), 4);
        let last = trimmed.latest(ClientId::default()).unwrap();
        assert_eq!((last.slot, Some(last.hash), last.effect), (3, whole.hash(4), Effect::Found(Some(3))));
        assert_eq!((trimmed.hash(3), trimmed.hash(4)), (None, whole.hash(4)));

        let mut restored = Log::new(trimmed.snapshot().clone());
        restored.replace(4, whole.since(4));
        assert_eq!((restored.hash(6), restored.logged(4).effect), (whole.hash(6), Effect::Found(Some(4))));
        assert_eq!(restored.beyond(&writes([1, 2]).landmarks()).from, 4);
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
