//! A simulated database with several versions of each key, whose histories keep a known level.

use faultline_checkers::{Event, EventType, Process, Value};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// How it runs transactions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// Each at one moment: strictly serialisable.
    Serial,
    /// Each on a snapshot, and one that writes commits only if nothing that it touched has changed: serialisable.
    Optimistic,
    /// Each on a snapshot, and the first to commit a key wins: snapshot isolation.
    Snapshot,
    /// Each read on a snapshot of its own, and writes at the commit: read committed.
    ReadCommitted,
    /// Each on a snapshot, with nothing checked.
    Careless,
}

#[derive(Clone, Copy, Debug)]
pub struct Database {
    pub engine: Engine,
    pub has_lists: bool,
    pub txns: usize,
    pub clients: usize,
    /// How many keys are in use at once, and after how many writes one is replaced.
    pub keys: usize,
    pub writes_per_key: u64,
    /// How many commits a snapshot may lack.
    pub lag: usize,
    /// The share of transactions that time out. They may commit much later, or never.
    pub timeouts: f64,
}

#[derive(Clone)]
struct Txn {
    /// Each step's key, and its value if it writes.
    steps: Vec<(usize, Option<u64>)>,
    /// How many commits there were when it began.
    began: usize,
    /// Its steps as done, if it has run and committed.
    result: Option<Option<Value>>,
}

struct State {
    database: Database,
    rng: SmallRng,
    commits: usize,
    /// For each key, each value written and the number of commits before it.
    versions: Vec<Vec<(usize, u64)>>,
    /// The keys in use, each with the last value asked for.
    active: Vec<(usize, u64)>,
}

impl Database {
    /// Ten clients and the keys of Elle's usual workload.
    pub fn new(engine: Engine, has_lists: bool, txns: usize) -> Database {
        Database { engine, has_lists, txns, clients: 10, keys: 8, writes_per_key: 32, lag: 0, timeouts: 0.0 }
    }

    pub fn run(self, seed: u64, mut record: impl FnMut(Event)) {
        let (versions, active) = (vec![Vec::new(); self.keys], (0..self.keys).map(|key| (key, 0)).collect());
        let mut state = State { database: self, rng: SmallRng::seed_from_u64(seed), commits: 0, versions, active };
        let (mut open, mut abandoned) = (vec![None::<Txn>; self.clients], Vec::new());
        let mut begun = 0;
        while begun < self.txns || open.iter().any(Option::is_some) {
            if let Some(txn) = abandoned.pop_if(|_| state.rng.random_bool(0.2 / self.clients as f64)) {
                state.execute(&txn);
            }
            let client = state.rng.random_range(0..self.clients);
            let mut record = |kind, value| record(Event::new(Process::Client(client as u64), kind, "txn", value));
            open[client] = match open[client].take() {
                None if begun == self.txns => None,
                None => {
                    begun += 1;
                    Some(state.draw()).inspect(|txn| record(EventType::Invoke, state.request(txn)))
                }
                Some(txn) if state.rng.random_bool(self.timeouts / 2.0) => {
                    record(EventType::Info, state.request(&txn));
                    abandoned.extend(Some(txn).filter(|txn| txn.result.is_none() && state.rng.random()));
                    None
                }
                Some(txn @ Txn { result: None, .. }) => Some(Txn { result: Some(state.execute(&txn)), ..txn }),
                Some(txn) => {
                    match txn.result.clone().flatten() {
                        Some(done) => record(EventType::Ok, done),
                        None => record(EventType::Fail, state.request(&txn)),
                    }
                    None
                }
            };
        }
    }

    pub fn events(self, seed: u64) -> Vec<Event> {
        let mut events = Vec::new();
        self.run(seed, |event| events.push(event));
        events
    }
}

impl State {
    fn draw(&mut self) -> Txn {
        let steps = (0..self.rng.random_range(1..=4)).map(|_| {
            let (key, last) = &mut self.active[self.rng.random_range(0..self.database.keys)];
            if *last == self.database.writes_per_key {
                (*key, *last) = (self.versions.len(), 0);
                self.versions.push(Vec::new());
            }
            let is_write = self.rng.random::<bool>();
            *last += u64::from(is_write);
            (*key, is_write.then_some(*last))
        });
        Txn { steps: steps.collect(), began: self.commits, result: None }
    }

    fn step(&self, key: usize, written: Option<u64>, read: Value) -> Value {
        match written {
            Some(value) => {
                [if self.database.has_lists { "append" } else { "w" }.into(), key.into(), Value::from(value)]
            }
            None => ["r".into(), key.into(), read],
        }
        .into()
    }

    fn request(&self, txn: &Txn) -> Value {
        Vec::from_iter(txn.steps.iter().map(|&(key, written)| self.step(key, written, Value::Nil))).into()
    }

    /// Runs a transaction, and gives its steps as done unless it aborts.
    fn execute(&mut self, txn: &Txn) -> Option<Value> {
        let Database { engine, lag, has_lists, .. } = self.database;
        let oldest = txn.began.saturating_sub(lag);
        let snapshot = if engine == Engine::Serial { self.commits } else { self.rng.random_range(oldest..=txn.began) };
        let has_changed = |key: usize| self.versions[key].last().is_some_and(|&(commit, _)| commit >= snapshot);
        let writes = txn.steps.iter().filter_map(|&(key, written)| Some((key, written?)));
        let aborts = match engine {
            Engine::Optimistic => writes.clone().count() > 0 && txn.steps.iter().any(|&(key, _)| has_changed(key)),
            Engine::Snapshot => writes.clone().any(|(key, _)| has_changed(key)),
            Engine::Serial | Engine::ReadCommitted | Engine::Careless => false,
        };
        if aborts {
            return None;
        }
        let mut done = Vec::new();
        for (position, &(key, written)) in txn.steps.iter().enumerate() {
            let own = txn.steps[..position].iter().filter(|step| step.0 == key).filter_map(|step| step.1);
            let snapshot = match engine {
                Engine::ReadCommitted if own.clone().count() > 0 => self.commits,
                Engine::ReadCommitted => self.rng.random_range(oldest..=self.commits),
                _ => snapshot,
            };
            let visible = &self.versions[key][..self.versions[key].partition_point(|&(commit, _)| commit < snapshot)];
            let mut values = visible.iter().map(|&(_, value)| value).chain(own);
            let read = if has_lists { Vec::from_iter(values).into() } else { values.next_back().into() };
            done.push(self.step(key, written, read));
        }
        writes.for_each(|(key, value)| self.versions[key].push((self.commits, value)));
        self.commits += 1;
        Some(done.into())
    }
}
