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
    /// None until the first write.
    disk: Option<Disk>,
    records: usize,
    /// A copy of what has been written since the last sync, for a crash to tear.
    unsynced: Vec<u8>,
}

fn header(body: &[u8]) -> [u8; HEADER] {
    (xxh3_64(body) << 32 | body.len() as u64).to_le_bytes()
}

/// The first record's body and what follows it, if that record is whole.
fn unframe(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (head, rest) = bytes.split_first_chunk::<HEADER>()?;
    let (body, rest) = rest.split_at_checked(u64::from_le_bytes(*head) as u32 as usize)?;
    (header(body) == *head).then_some((body, rest))
}

impl Log {
    pub fn len(&self) -> usize {
        self.records
    }

    pub fn append<R: Serialize>(&mut self, record: &R) {
        let start = self.frame(record);
        self.disk.get_or_insert_with(Disk::new).append(&self.unsynced[start..]);
    }

    /// Adds a record to what is unsynced, and gives where it starts.
    fn frame<R: Serialize>(&mut self, record: &R) -> usize {
        let start = self.unsynced.len();
        self.unsynced.extend([0; HEADER]);
        codec::encode(record, &mut self.unsynced);
        let (head, body) = self.unsynced[start..].split_at_mut(HEADER);
        head.copy_from_slice(&header(body));
        self.records += 1;
        start
    }

    pub fn sync(&mut self) {
        self.disk.iter_mut().for_each(Disk::sync);
        self.unsynced.clear();
    }

    /// No crash can land in here, which makes it atomic.
    pub fn replace<R: Serialize>(&mut self, records: impl IntoIterator<Item = R>) {
        self.unsynced.clear();
        self.records = 0;
        for record in records {
            self.frame(&record);
        }
        let disk = self.disk.get_or_insert_with(Disk::new);
        disk.truncate(0);
        disk.append(&self.unsynced);
        self.sync();
    }

    /// Loses the unsynced writes, or with `tear` all but some prefix of them.
    pub fn crash(&mut self, tear: Option<Rng>) {
        let Some(disk) = &mut self.disk else { return };
        disk.crash();
        if let Some(mut rng) = tear {
            let length = self.unsynced.len();
            // Keeping everything is the subtle case, since the node never learnt that the write went through.
            disk.append(&self.unsynced[..if rng.chance(0.25) { length } else { rng.index(length) }]);
        }
        self.sync();
    }

    /// The whole records on the disk. A torn one is cut off.
    pub fn recover<R: DeserializeOwned>(&mut self) -> Vec<R> {
        let Some(disk) = &mut self.disk else { return Vec::new() };
        let bytes = disk.read();
        let (mut records, mut rest) = (Vec::with_capacity(self.records), bytes.as_slice());
        while let Some((body, after)) = unframe(rest) {
            records.push(codec::decode(body));
            rest = after;
        }
        if !rest.is_empty() {
            disk.truncate(bytes.len() - rest.len());
            disk.sync();
        }
        self.records = records.len();
        records
    }
}
