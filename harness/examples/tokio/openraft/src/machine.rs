//! The registers, which are in memory, and their latest snapshot, which is on the disk.

use std::collections::HashMap;
use std::io::{self, Cursor};
use std::sync::{Arc, Mutex};

use faultline_harness::turmoil::fs::shim::tokio::fs::{self, File};
use faultline_harness::workload::Key;
use openraft::storage::RaftStateMachine;
use openraft::{
    EmptyNode, Entry, EntryPayload, LogId, RaftSnapshotBuilder, Snapshot, SnapshotMeta, StorageIOError,
    StoredMembership,
};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use crate::{Applied, Host, Stored, Types};

const FILE: &str = "/snapshot";
const DRAFT: &str = "/snapshot.draft";

type Membership = StoredMembership<u64, EmptyNode>;

#[derive(Clone, Default, Serialize, Deserialize)]
struct State {
    applied: Option<LogId<u64>>,
    membership: Membership,
    registers: HashMap<Key, Option<u64>>,
}

/// A snapshot's id, and the state as it is sent. Two servers' bytes for one state differ, so their ids must too.
#[derive(Clone, Serialize, Deserialize)]
struct Image {
    meta: SnapshotMeta<u64, EmptyNode>,
    state: String,
}

impl Image {
    fn snapshot(&self) -> Snapshot<Types> {
        Snapshot { meta: self.meta.clone(), snapshot: Box::new(Cursor::new(self.state.clone().into_bytes())) }
    }
}

#[derive(Clone)]
pub struct Machine {
    host: Host,
    state: Arc<Mutex<State>>,
    /// Held while the file is being replaced.
    saved: Arc<tokio::sync::Mutex<Option<Image>>>,
    /// The last entry that the file covers.
    durable: watch::Sender<Option<LogId<u64>>>,
}

impl Machine {
    pub async fn open(host: Host) -> io::Result<Self> {
        let (mut state, mut saved) = (State::default(), None);
        if fs::try_exists(FILE).await? {
            let image: Image = serde_json::from_slice(&fs::read(FILE).await?)?;
            (state, saved) = (serde_json::from_str(&image.state)?, Some(image));
        }
        let durable = watch::Sender::new(state.applied);
        Ok(Self { host, state: Arc::new(state.into()), saved: Arc::new(saved.into()), durable })
    }

    pub fn durable(&self) -> watch::Receiver<Option<LogId<u64>>> {
        self.durable.subscribe()
    }

    pub fn read(&self, key: Key) -> Option<u64> {
        self.state.lock().unwrap().registers.get(&key).copied().flatten()
    }

    /// Replaces the file, unless a later snapshot was installed while this one was being built.
    async fn save(&self, image: &Image) -> io::Result<()> {
        let mut saved = self.saved.lock().await;
        if saved.as_ref().is_some_and(|saved| saved.meta.last_log_id > image.meta.last_log_id) {
            return Ok(());
        }
        let draft = File::create(DRAFT).await?;
        draft.write_at(&serde_json::to_vec(image)?, 0).await?;
        self.host.probe("snapshot-written");
        draft.sync_all().await?;
        fs::rename(DRAFT, FILE).await?;
        fs::sync_dir("/").await?;
        *saved = Some(image.clone());
        self.durable.send_replace(image.meta.last_log_id);
        Ok(())
    }
}

impl RaftSnapshotBuilder<Types> for Machine {
    async fn build_snapshot(&mut self) -> Stored<Snapshot<Types>> {
        let state = self.state.lock().unwrap().clone();
        let text = serde_json::to_string(&state).expect("the state is plain data");
        let snapshot_id = format!("{:016x}", rand::random::<u64>());
        let meta = SnapshotMeta { last_log_id: state.applied, last_membership: state.membership, snapshot_id };
        let image = Image { meta, state: text };
        self.save(&image).await.map_err(|cause| StorageIOError::write_snapshot(None, &cause))?;
        Ok(image.snapshot())
    }
}

impl RaftStateMachine<Types> for Machine {
    type SnapshotBuilder = Self;

    async fn applied_state(&mut self) -> Stored<(Option<LogId<u64>>, Membership)> {
        let state = self.state.lock().unwrap();
        Ok((state.applied, state.membership.clone()))
    }

    async fn apply<I: IntoIterator<Item = Entry<Types>>>(&mut self, entries: I) -> Stored<Vec<Option<u64>>> {
        let mut state = self.state.lock().unwrap();
        let apply = |Entry { log_id, payload }| {
            self.host.fact(Applied(log_id));
            state.applied = Some(log_id);
            match payload {
                EntryPayload::<Types>::Normal(op) => return op.apply(state.registers.entry(op.key()).or_default()),
                EntryPayload::Membership(members) => state.membership = Membership::new(Some(log_id), members),
                EntryPayload::Blank => {}
            }
            None
        };
        Ok(entries.into_iter().map(apply).collect())
    }

    async fn get_snapshot_builder(&mut self) -> Self {
        self.clone()
    }

    async fn begin_receiving_snapshot(&mut self) -> Stored<Box<Cursor<Vec<u8>>>> {
        Ok(Box::default())
    }

    async fn install_snapshot(
        &mut self,
        meta: &SnapshotMeta<u64, EmptyNode>,
        data: Box<Cursor<Vec<u8>>>,
    ) -> Stored<()> {
        let image = Image { meta: meta.clone(), state: String::from_utf8_lossy(data.get_ref()).into_owned() };
        let state = serde_json::from_str(&image.state).map_err(|cause| StorageIOError::read_snapshot(None, &cause))?;
        self.save(&image).await.map_err(|cause| StorageIOError::write_snapshot(None, &cause))?;
        *self.state.lock().unwrap() = state;
        self.host.probe("snapshot-installed");
        Ok(())
    }

    async fn get_current_snapshot(&mut self) -> Stored<Option<Snapshot<Types>>> {
        Ok(self.saved.lock().await.as_ref().map(Image::snapshot))
    }
}
