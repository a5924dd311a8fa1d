//! A cache, which answers reads by itself for as long as it has a lease on the key, and passes changes on.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use tokio::sync::watch;
use tokio::time::{MissedTickBehavior, interval, sleep};

use crate::api::{Change, Failure, Key, Lease, Peer};

const TICK: Duration = Duration::from_millis(2);
const CAPACITY: usize = 3;
const ORIGIN_TIMEOUT: Duration = Duration::from_millis(150);

struct Entry {
    value: Option<u64>,
    expires: Instant,
}

struct Cache {
    origin: Peer,
    entries: Mutex<HashMap<Key, Entry>>,
    /// A bug: a clock that is cheaper to read than `Instant::now()`.
    coarse_clock: Option<watch::Receiver<Instant>>,
}

pub fn router(origin: &str, counts_ticks: bool) -> Router {
    let coarse_clock = counts_ticks.then(count_ticks);
    let cache = Cache { origin: Peer::new(origin), entries: Mutex::default(), coarse_clock };
    Router::new().route("/keys/{key}", get(read).put(change)).with_state(Arc::new(cache))
}

fn count_ticks() -> watch::Receiver<Instant> {
    let (clock, reading) = watch::channel(Instant::now());
    tokio::spawn(async move {
        let mut ticks = interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            ticks.tick().await;
            clock.send_modify(|now| *now += TICK);
        }
    });
    reading
}

async fn ask<T>(request: impl Future<Output = Result<T, Failure>>) -> Result<T, StatusCode> {
    tokio::select! {
        answer = request => answer.map_err(|_| StatusCode::BAD_GATEWAY),
        () = sleep(ORIGIN_TIMEOUT) => Err(StatusCode::GATEWAY_TIMEOUT),
    }
}

async fn read(State(cache): State<Arc<Cache>>, Path(key): Path<Key>) -> Result<Json<Option<u64>>, StatusCode> {
    let asked = cache.now();
    if let Some(entry) = cache.entries.lock().unwrap().get(&key).filter(|entry| asked < entry.expires) {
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
    fn now(&self) -> Instant {
        self.coarse_clock.as_ref().map_or_else(Instant::now, |clock| *clock.borrow())
    }

    fn keep(&self, key: Key, entry: Entry) {
        let mut entries = self.entries.lock().unwrap();
        if let Some(victim) = entries.keys().copied().next().filter(|_| entries.len() >= CAPACITY) {
            entries.remove(&victim);
        }
        entries.insert(key, entry);
    }
}
