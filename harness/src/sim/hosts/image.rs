//! What a host's disk holds, as read through turmoil's files, and what a power cut makes of it.
//!
//! Every function here works on whichever disk has been entered.

use std::collections::BTreeMap;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use faultline_nemesis::Rng;
use turmoil::fs::shim::std::fs::{self, File, OpenOptions};

/// A service may have asked for I/O errors and corrupt reads, which are not meant for the harness.
const ATTEMPTS: usize = 200;

/// The folders and files of a disk. A folder has no bytes.
pub(super) struct Image(BTreeMap<PathBuf, Option<Vec<u8>>>);

fn read(file: &Path) -> Vec<u8> {
    let mut readings = (0..ATTEMPTS).filter_map(|_| fs::read(file).ok()).peekable();
    while let Some(reading) = readings.next() {
        if readings.peek().is_none_or(|again| *again == reading) {
            return reading;
        }
    }
    Vec::new()
}

fn write(file: &Path, bytes: &[u8], offset: usize) {
    let attempt = || -> io::Result<()> {
        let file = OpenOptions::new().write(true).create(true).open(file)?;
        file.write_all_at(bytes, offset as u64).and_then(|()| file.sync_all())
    };
    // A disk that is full, or always fails, keeps none of it.
    _ = (0..ATTEMPTS).any(|_| attempt().is_ok());
}

impl Image {
    pub fn take() -> Self {
        let (mut entries, mut folders) = (BTreeMap::new(), vec![PathBuf::from("/")]);
        while let Some(folder) = folders.pop() {
            for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
                match fs::symlink_metadata(&path) {
                    Ok(metadata) if metadata.is_file() => drop(entries.insert(path.clone(), Some(read(&path)))),
                    Ok(metadata) if metadata.is_dir() => {
                        entries.insert(path.clone(), None);
                        folders.push(path);
                    }
                    _ => {}
                }
            }
        }
        Self(entries)
    }

    /// Fills an empty disk with it.
    pub fn restore(&self) {
        for (path, bytes) in &self.0 {
            match bytes {
                Some(bytes) => write(path, bytes, 0),
                None => drop(fs::create_dir(path)),
            }
        }
    }

    /// Those of its files that an unsynced rename has put in another's place. It spoils the disk's unsynced state.
    ///
    /// Turmoil has no inode numbers, but what is done to such a file under its new name does not show until the rename
    /// is synced.
    pub fn renamed(&self) -> Vec<PathBuf> {
        let keeps_its_bytes =
            |path: &&PathBuf| File::create(path).and_then(|it| it.metadata()).is_ok_and(|it| it.len() > 0);
        self.0
            .iter()
            .filter(|(_, bytes)| bytes.is_some())
            .map(|(path, _)| path)
            .filter(keeps_its_bytes)
            .cloned()
            .collect()
    }

    /// Writes to each file of this image, which is what was synced, the start of what `latest` has changed in it.
    pub fn tear(&self, latest: &Self, renamed: &[PathBuf], mut rng: Rng) {
        let has_same_names = self.0.keys().eq(latest.0.keys());
        for (path, synced) in self.0.iter().filter(|(path, _)| !renamed.contains(path)) {
            let (Some(synced), Some(Some(latest))) = (synced, latest.0.get(path)) else { continue };
            let start = synced.iter().zip(latest).take_while(|(old, new)| old == new).count();
            let changed = (start..latest.len()).rfind(|at| synced.get(*at) != Some(&latest[*at]));
            // Where names have come or gone, other bytes under the same name may be another file's.
            if let Some(last) = changed.filter(|_| has_same_names || start == synced.len()) {
                write(path, &latest[start..start + rng.index(last + 2 - start)], start);
            }
        }
    }
}
