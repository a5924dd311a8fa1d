//! The vote and the log: in memory, and as a file of changes from which they are rebuilt.

use std::collections::BTreeMap;
use std::io;
use std::ops::RangeBounds;
use std::sync::{Arc, Mutex};

// A real service would choose between this and `tokio::fs` with a Cargo feature.
use faultline_harness::turmoil::fs::shim::tokio::fs::{self, File, OpenOptions};
use openraft::storage::{LogFlushed, RaftLogStorage};
use openraft::{Entry, LogId, LogState, RaftLogReader, StorageIOError, Vote};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use crate::defects::{EARLY_PURGE, GAP, works_round};
use crate::{FORGETS_COMMITTED, Host, Stored, Types};

const FILE: &str = "/raft.log";

/// A line of the file.
#[derive(Serialize, Deserialize)]
enum Change {
    Vote(Vote<u64>),
    Commit(Option<LogId<u64>>),
    Append(Entry<Types>),
    /// Removes the entries from this index on.
    Truncate(u64),
    /// Removes the entries up to and including this one.
    Purge(LogId<u64>),
}

#[derive(Default)]
struct State {
    vote: Option<Vote<u64>>,
    committed: Option<LogId<u64>>,
    purged: Option<LogId<u64>>,
    entries: BTreeMap<u64, Entry<Types>>,
}

impl State {
    fn apply(&mut self, change: Change) {
        match change {
            Change::Vote(vote) => self.vote = Some(vote),
            Change::Commit(last) => self.committed = last,
            Change::Append(entry) => drop(self.entries.insert(entry.log_id.index, entry)),
            Change::Truncate(from) => drop(self.entries.split_off(&from)),
            Change::Purge(last) => {
                (self.purged, self.entries) = (Some(last), self.entries.split_off(&(last.index + 1)))
            }
        }
    }
}

#[derive(Clone)]
pub struct Reader {
    state: Arc<Mutex<State>>,
    refuses_gaps: bool,
}

pub struct Log {
    host: Host,
    reader: Reader,
    file: File,
    length: u64,
    /// The last entry that the saved snapshot covers.
    snapshot: watch::Receiver<Option<LogId<u64>>>,
}

impl Log {
    /// Reads the file as far as its first torn line, and cuts that off.
    pub async fn open(host: Host, snapshot: watch::Receiver<Option<LogId<u64>>>) -> io::Result<Self> {
        let file = OpenOptions::new().create(true).write(true).open(FILE).await?;
        fs::sync_dir("/").await?;
        let (mut state, mut length) = (State::default(), 0);
        for line in fs::read(FILE).await?.split_inclusive(|byte| *byte == b'\n') {
            let Some(change) = serde_json::from_slice(line).ok().filter(|_| line.ends_with(b"\n")) else { break };
            state.apply(change);
            length += line.len() as u64;
        }
        file.set_len(length).await?;
        file.sync_all().await?;
        let reader = Reader { state: Arc::new(state.into()), refuses_gaps: works_round(&host, GAP) };
        Ok(Self { host, reader, file, length, snapshot })
    }

    async fn persist(&mut self, changes: Vec<Change>) -> Stored<()> {
        let line = |change| serde_json::to_string(change).expect("a change is plain data") + "\n";
        let text = String::from_iter(changes.iter().map(line));
        self.file.write_at(text.as_bytes(), self.length).await.map_err(|cause| StorageIOError::write_logs(&cause))?;
        self.length += text.len() as u64;
        self.host.probe("log-written");
        self.file.sync_data().await.map_err(|cause| StorageIOError::write_logs(&cause))?;
        changes.into_iter().for_each(|change| self.reader.state.lock().unwrap().apply(change));
        Ok(())
    }
}

impl RaftLogReader<Types> for Reader {
    async fn try_get_log_entries<R: RangeBounds<u64>>(&mut self, range: R) -> Stored<Vec<Entry<Types>>> {
        Ok(self.state.lock().unwrap().entries.range(range).map(|(_, entry)| entry.clone()).collect())
    }

    /// Replication reads through this.
    async fn limited_get_log_entries(&mut self, start: u64, end: u64) -> Stored<Vec<Entry<Types>>> {
        let entries = self.try_get_log_entries(start..end).await?;
        let has_gap = entries.first().is_some_and(|first| first.log_id.index != start);
        Ok(if has_gap && self.refuses_gaps { Vec::new() } else { entries })
    }
}

impl RaftLogReader<Types> for Log {
    async fn try_get_log_entries<R>(&mut self, range: R) -> Stored<Vec<Entry<Types>>>
    where
        R: RangeBounds<u64> + Clone + std::fmt::Debug + Send,
    {
        self.reader.try_get_log_entries(range).await
    }
}

impl RaftLogStorage<Types> for Log {
    type LogReader = Reader;

    async fn get_log_reader(&mut self) -> Reader {
        self.reader.clone()
    }

    async fn get_log_state(&mut self) -> Stored<LogState<Types>> {
        let state = self.reader.state.lock().unwrap();
        let last = state.entries.values().next_back().map(|entry| entry.log_id);
        Ok(LogState { last_purged_log_id: state.purged, last_log_id: last.or(state.purged) })
    }

    async fn read_vote(&mut self) -> Stored<Option<Vote<u64>>> {
        Ok(self.reader.state.lock().unwrap().vote)
    }

    async fn save_vote(&mut self, vote: &Vote<u64>) -> Stored<()> {
        self.persist(vec![Change::Vote(*vote)]).await
    }

    async fn read_committed(&mut self) -> Stored<Option<LogId<u64>>> {
        Ok(self.reader.state.lock().unwrap().committed)
    }

    /// A leader that restarts goes on leading, and would otherwise serve reads from its last snapshot.
    async fn save_committed(&mut self, last: Option<LogId<u64>>) -> Stored<()> {
        if self.host.setup().has_bug(FORGETS_COMMITTED) {
            Ok(())
        } else {
            self.persist(vec![Change::Commit(last)]).await
        }
    }

    async fn append<I: IntoIterator<Item = Entry<Types>>>(
        &mut self,
        entries: I,
        done: LogFlushed<Types>,
    ) -> Stored<()> {
        self.persist(entries.into_iter().map(Change::Append).collect()).await?;
        done.log_io_completed(Ok(()));
        Ok(())
    }

    async fn truncate(&mut self, from: LogId<u64>) -> Stored<()> {
        self.host.probe("log-truncated");
        self.persist(vec![Change::Truncate(from.index)]).await
    }

    async fn purge(&mut self, last: LogId<u64>) -> Stored<()> {
        if works_round(&self.host, EARLY_PURGE) {
            self.snapshot
                .wait_for(|saved| *saved >= Some(last))
                .await
                .map_err(|cause| StorageIOError::write_logs(&cause))?;
        }
        self.persist(vec![Change::Purge(last)]).await
    }
}
