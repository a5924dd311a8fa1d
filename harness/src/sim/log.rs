//! A server's log of records, on its host's simulated disk.
//!
//! Each record is framed by its length and a checksum, so that recovery can tell where a torn write ends.

use faultline_nemesis::Rng;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use super::{Host, codec};

const HEADER: usize = 8;

#[derive(Default)]
pub(crate) struct Log {
    records: usize,
    /// A copy of what has been written since the last sync. After a crash, the part of it that reached the disk.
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

    pub fn is_dirty(&self) -> bool {
        !self.unsynced.is_empty()
    }

    pub fn append<R: Serialize>(&mut self, host: &mut Host, record: &R) {
        let start: usize = self.unsynced.len();
        self.unsynced.extend([0; HEADER]);
        codec::encode(record, &mut self.unsynced);
        let (head, body) = self.unsynced[start..].split_at_mut(HEADER);
        head.copy_from_slice(&header(body));
        host.append(&self.unsynced[start..]);
        self.records += 1;
    }

    pub fn sync(&mut self, host: &mut Host) {
        host.sync();
        self.unsynced.clear();
    }

    /// No crash can land in here, which makes it atomic.
    pub fn replace<R: Serialize>(&mut self, host: &mut Host, records: impl IntoIterator<Item = R>) {
        host.truncate(0);
        self.records = 0;
        records.into_iter().for_each(|record| self.append(host, &record));
        self.sync(host);
    }

    /// Decides how much of the unsynced writes a crash leaves: none, or with `tear` any prefix.
    pub(super) fn crash(&mut self, tear: Option<Rng>) {
        let length: usize = self.unsynced.len();
        // Keeping everything is the subtle case, since the node never learnt that the write went through.
        let kept: usize = tear.map_or(0, |mut rng| if rng.chance(0.25) { length } else { rng.index(length) });
        self.unsynced.truncate(kept);
    }

    /// The whole records on the disk. A torn one is cut off.
    pub(super) fn recover<R: DeserializeOwned>(&mut self, host: &mut Host) -> Vec<R> {
        if self.records == 0 {
            return Vec::new();
        }
        host.append(&self.unsynced);
        let bytes: Vec<u8> = host.read_log();
        let (mut records, mut rest): (Vec<R>, &[u8]) = (Vec::new(), &bytes);
        while let Some((body, after)) = unframe(rest) {
            records.push(codec::decode(body));
            rest = after;
        }
        host.truncate(bytes.len() - rest.len());
        self.sync(host);
        self.records = records.len();
        records
    }
}
