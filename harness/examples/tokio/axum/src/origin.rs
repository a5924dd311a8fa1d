//! The origin, which keeps every value on its disk and changes none while a cache has a lease on it.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{get, put};
use axum::{Json, Router};
// A real service would choose between this and `tokio::fs` with a Cargo feature.
use faultline_harness::turmoil::fs::shim::tokio::fs::{self, File, OpenOptions};
use rand::Rng;
use tokio::time::sleep_until;

use crate::api::{Change, Key, Lease};

const LOG: &str = "/values.log";
const LEASE_MILLIS_MAX: u64 = 40;

/// Mistakes that can be switched on.
#[derive(Clone, Copy)]
pub struct Bugs {
    pub forgets_leases: bool,
    pub reads_torn_line: bool,
}

#[derive(Default)]
struct Row {
    value: Option<u64>,
    leased_until: Option<Instant>,
    /// No lease is given while any change is waiting.
    changes: usize,
}

struct Log {
    file: File,
    length: u64,
}

struct Origin {
    rows: Mutex<HashMap<Key, Row>>,
    /// Held from when a change reads its row until it has written it.
    log: tokio::sync::Mutex<Log>,
    /// When any lease from before it started has ended.
    settled: Instant,
}

/// When a lease that begins now is sure to have ended, if this clock is a fifth fast and the cache's a fifth slow.
fn end_of_lease(millis: u64) -> Instant {
    Instant::now() + Duration::from_millis(millis * 3 / 2 + 3)
}

pub async fn router(bugs: Bugs) -> io::Result<Router> {
    let file = OpenOptions::new().create(true).write(true).open(LOG).await?;
    fs::sync_dir("/").await?;
    let mut text = fs::read_to_string(LOG).await?;
    if !bugs.reads_torn_line {
        text.truncate(text.rfind('\n').map_or(0, |end| end + 1));
        file.set_len(text.len() as u64).await?;
    }
    // What has been read may be in the page cache alone, and is about to be served.
    file.sync_all().await?;
    let row = |line: &str| {
        let (key, value) = line.split_once(' ')?;
        Some((key.parse().ok()?, Row { value: value.parse().ok(), ..Row::default() }))
    };
    let origin = Origin {
        rows: Mutex::new(text.lines().filter_map(row).collect()),
        log: Log { file, length: text.len() as u64 }.into(),
        settled: if bugs.forgets_leases { Instant::now() } else { end_of_lease(LEASE_MILLIS_MAX) },
    };
    Ok(Router::new().route("/leases/{key}", get(lease)).route("/keys/{key}", put(change)).with_state(Arc::new(origin)))
}

async fn lease(State(origin): State<Arc<Origin>>, Path(key): Path<Key>) -> Json<Lease> {
    let mut rows = origin.rows.lock().unwrap();
    let row = rows.entry(key).or_default();
    if row.changes > 0 {
        return Json(Lease { value: row.value, millis: 0 });
    }
    // Leases of one length would all end together, and every cache would ask again at once.
    let millis = rand::rng().random_range(LEASE_MILLIS_MAX / 2..=LEASE_MILLIS_MAX);
    row.leased_until = row.leased_until.max(Some(end_of_lease(millis)));
    Json(Lease { value: row.value, millis })
}

async fn change(
    State(origin): State<Arc<Origin>>,
    Path(key): Path<Key>,
    Json(change): Json<Change>,
) -> Result<Json<Option<u64>>, StatusCode> {
    // A handler is dropped if its client leaves, and a change must not stop halfway.
    let changed = tokio::spawn(async move { origin.change(key, change).await }).await;
    changed.ok().and_then(Result::ok).map(Json).ok_or(StatusCode::INTERNAL_SERVER_ERROR)
}

impl Origin {
    fn row<T>(&self, key: Key, act: impl FnOnce(&mut Row) -> T) -> T {
        act(self.rows.lock().unwrap().entry(key).or_default())
    }

    async fn change(&self, key: Key, change: Change) -> io::Result<Option<u64>> {
        self.row(key, |row| row.changes += 1);
        sleep_until(self.row(key, |row| row.leased_until.unwrap_or(self.settled).max(self.settled)).into()).await;

        let mut log = self.log.lock().await;
        let found = self.row(key, |row| row.value);
        match change {
            Change::Swap { from, .. } if from != found => {}
            Change::Set(to) | Change::Swap { to, .. } => {
                log.length += log.file.write_at(format!("{key} {to}\n").as_bytes(), log.length).await? as u64;
                log.file.sync_data().await?;
                self.row(key, |row| row.value = Some(to));
            }
        }
        self.row(key, |row| row.changes -= 1);
        Ok(found)
    }
}
