//! A server's disk, on `turmoil-fs`. It holds one file.

use std::os::unix::fs::FileExt;

use turmoil_fs::Fs;
use turmoil_fs::shim::std::fs::{self, File, OpenOptions};

const PATH: &str = "/log";
/// Turmoil fails I/O only when configured to.
const INFALLIBLE: &str = "simulated I/O does not fail";

pub(super) struct Disk {
    fs: Fs,
    file: File,
    /// Where the next write goes.
    length: u64,
}

impl Disk {
    pub fn new() -> Self {
        let fs = Fs::builder().seed(0).build();
        let _entered = fs.enter();
        let file = OpenOptions::new().create(true).read(true).write(true).open(PATH).expect(INFALLIBLE);
        // Without this, a crash would take the whole file.
        fs::sync_dir("/").expect(INFALLIBLE);
        Self { fs, file, length: 0 }
    }

    pub fn read(&self) -> Vec<u8> {
        let _entered = self.fs.enter();
        fs::read(PATH).expect(INFALLIBLE)
    }

    /// Writes and syncs.
    #[inline]
    pub fn append(&mut self, bytes: &[u8]) {
        let _entered = self.fs.enter();
        self.file.write_all_at(bytes, self.length).and_then(|()| self.file.sync_data()).expect(INFALLIBLE);
        self.length += bytes.len() as u64;
    }

    /// Shortens the file and syncs.
    pub fn truncate(&mut self, length: usize) {
        let _entered = self.fs.enter();
        self.length = length as u64;
        self.file.set_len(self.length).and_then(|()| self.file.sync_data()).expect(INFALLIBLE);
    }

    /// Leaves only what the filesystem holds to be durable.
    pub fn crash(&mut self) {
        self.fs.crash();
    }
}
