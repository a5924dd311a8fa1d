//! A server's log of records, on its simulated disk.
//!
//! Each record is framed by its length and a checksum, so that recovery can tell where a torn write ends.

use faultline_nemesis::Rng;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use super::disk::Disk;
use crate::sim::codec;

const HEADER: usize = 8;

#[derive(Default)]
pub(in crate::sim) struct Log {
    /// None until the first sync.
    disk: Option<Disk>,
    records: usize,
    /// What has been appended since the last sync. It waits here, as in a page cache, so that a crash can tear it at any
    /// byte.
    unsynced: Vec<u8>,
}

#[inline]
fn header(body: &[u8]) -> [u8; HEADER] {
    (xxh3_64(body) << 32 | body.len() as u64).to_le_bytes()
}

/// The first record's body and what follows it, if that record is whole.
#[inline]
fn unframe(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (head, rest) = bytes.split_first_chunk::<HEADER>()?;
    let (body, rest) = rest.split_at_checked(u64::from_le_bytes(*head) as u32 as usize)?;
    (header(body) == *head).then_some((body, rest))
}

impl Log {
    #[inline]
    pub fn len(&self) -> usize {
        self.records
    }

    pub fn append<R: Serialize>(&mut self, record: &R) {
        let start = self.unsynced.len();
        self.unsynced.extend([0; HEADER]);
        codec::encode(record, &mut self.unsynced);
        let (head, body) = self.unsynced[start..].split_at_mut(HEADER);
        head.copy_from_slice(&header(body));
        self.records += 1;
    }

    #[inline]
    pub fn sync(&mut self) {
        match &mut self.disk {
            Some(disk) => disk.append(&self.unsynced),
            None => self.disk = Some(Disk::holding(&self.unsynced)),
        }
        self.unsynced.clear();
    }

    /// No crash can land in here, which makes it atomic.
    pub fn replace<R: Serialize>(&mut self, records: impl IntoIterator<Item = R>) {
        self.disk = None;
        self.unsynced.clear();
        self.records = 0;
        records.into_iter().for_each(|record| self.append(&record));
        self.sync();
    }

    /// Loses the unsynced writes, or with `tear` all but some prefix of them.
    pub fn crash(&mut self, tear: Option<Rng>) {
        let length = self.unsynced.len();
        // Keeping everything is the subtle case, since the node never learnt that the write went through.
        self.unsynced.truncate(tear.map_or(0, |mut rng| if rng.chance(0.25) { length } else { rng.index(length) }));
        if !self.unsynced.is_empty() {
            self.sync();
        }
        self.disk.iter_mut().for_each(Disk::crash);
    }

    /// The whole records on the disk. A torn one is cut off.
    pub fn recover<R: DeserializeOwned>(&mut self) -> Vec<R> {
        let mut records = Vec::with_capacity(std::mem::take(&mut self.records));
        let Some(disk) = &mut self.disk else { return records };
        let bytes = disk.read();
        let mut rest = bytes.as_slice();
        while let Some((body, after)) = unframe(rest) {
            records.push(codec::decode(body));
            rest = after;
        }
        if !rest.is_empty() {
            *disk = Disk::holding(&bytes[..bytes.len() - rest.len()]);
        }
        self.records = records.len();
        records
    }
}
