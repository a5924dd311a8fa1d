//! A server's disk, on `turmoil-fs`. It holds one file.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use turmoil_fs::shim::std::fs::{self, File};
use turmoil_fs::{FsConfig, FsState};

const PATH: &str = "/log";
/// Turmoil fails I/O only when configured to.
const INFALLIBLE: &str = "simulated I/O does not fail";

/// It works on the filesystem's state directly, as a `File` takes a lock and copies its path for every call.
pub(super) struct Disk {
    fs: FsState,
    /// Where the next write goes.
    length: usize,
}

impl Disk {
    /// A disk whose file holds these bytes, durably.
    pub fn holding(bytes: &[u8]) -> Self {
        let fs = Arc::new(Mutex::new(FsState::new(FsConfig::default(), 0)));
        {
            let _entered = turmoil_fs::enter(&fs);
            // Without syncing the folder, a crash would take the whole file.
            File::create(PATH).and_then(|_| fs::sync_dir("/")).expect(INFALLIBLE);
        }
        let fs = Arc::into_inner(fs).and_then(|fs| fs.into_inner().ok()).expect("nothing else has the filesystem");
        let mut disk = Self { fs, length: 0 };
        disk.append(bytes);
        disk
    }

    pub fn read(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.fs.file_len(Path::new(PATH)) as usize];
        self.fs.read_file(Path::new(PATH), &mut bytes, 0);
        bytes
    }

    /// Writes and syncs.
    #[inline]
    pub fn append(&mut self, bytes: &[u8]) {
        self.fs.write_file(Path::new(PATH), self.length as u64, bytes, Duration::ZERO);
        self.fs.sync_file(Path::new(PATH)).expect(INFALLIBLE);
        self.length += bytes.len();
    }

    /// Leaves only what the filesystem holds to be durable.
    pub fn crash(&mut self) {
        self.fs.crash();
    }
}
