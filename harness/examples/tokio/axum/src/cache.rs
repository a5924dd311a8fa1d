//! A cache, which answers reads by itself for as long as it has a lease on the key, and passes changes on.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use tokio::time::{sleep, sleep_until};

use crate::api::{Change, Failure, Key, Lease, Peer};

const CAPACITY: usize = 3;
const ORIGIN_TIMEOUT: Duration = Duration::from_millis(250);

struct Entry {
    value: Option<u64>,
    expires: Instant,
}

struct Cache {
    origin: Peer,
    entries: Mutex<HashMap<Key, Entry>>,
    /// A bug: a read trusts that a timer has removed whatever has expired.
    trusts_timers: bool,
}

pub fn router(origin: &str, trusts_timers: bool) -> Router {
    let cache = Cache { origin: Peer::new(origin), entries: Mutex::default(), trusts_timers };
    Router::new().route("/keys/{key}", get(read).put(change)).with_state(Arc::new(cache))
}

async fn ask<T>(request: impl Future<Output = Result<T, Failure>>) -> Result<T, StatusCode> {
    tokio::select! {
        answer = request => answer.map_err(|_| StatusCode::BAD_GATEWAY),
        () = sleep(ORIGIN_TIMEOUT) => Err(StatusCode::GATEWAY_TIMEOUT),
    }
}

async fn read(State(cache): State<Arc<Cache>>, Path(key): Path<Key>) -> Result<Json<Option<u64>>, StatusCode> {
    let asked = Instant::now();
    if let Some(entry) = cache.entries.lock().unwrap().get(&key)
        && (cache.trusts_timers || asked < entry.expires)
    {
        return Ok(Json(entry.value));
    }
    let Lease { value, millis } = ask(cache.origin.get(&format!("/leases/{key}"))).await?;
    cache.keep(key, Entry { value, expires: asked + Duration::from_millis(millis) });
    Ok(Json(value))
}

async fn change(
    State(cache): State<Arc<Cache>>,
    Path(key): Path<Key>,
    Json(change): Json<Change>,
) -> Result<Json<Option<u64>>, StatusCode> {
    ask(cache.origin.change(key, change)).await.map(Json)
}

impl Cache {
    fn keep(self: Arc<Self>, key: Key, entry: Entry) {
        let expires = entry.expires;
        if expires <= Instant::now() {
            return;
        }
        let mut entries = self.entries.lock().unwrap();
        if let Some(victim) = entries.keys().copied().next().filter(|_| entries.len() >= CAPACITY) {
            entries.remove(&victim);
        }
        entries.insert(key, entry);
        drop(entries);
        tokio::spawn(async move {
            sleep_until(expires.into()).await;
            self.entries.lock().unwrap().retain(|_, entry| entry.expires > expires);
        });
    }
}
