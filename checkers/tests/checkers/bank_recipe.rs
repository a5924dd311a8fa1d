//! Histories of a bank as its clients alone see it.

use faultline_checkers::EventType::{Fail, Info, Invoke, Ok};
use faultline_checkers::{Bank, Event, EventType, History, Process, Value};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub accounts: usize,
    pub opening: i64,
    pub clients: usize,
    pub ops: usize,
    /// The share of operations that are audits.
    pub audits: f64,
    /// The share of transfers that time out. Of those, half never happen, and a tenth happen some time later.
    pub timeouts: f64,
    pub allows_overdrafts: bool,
    /// The chance that a transfer is lost, doubled or made without cover, or that an audit is stale.
    pub faults: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub from: usize,
    pub to: usize,
    pub amount: i64,
}

/// What a client has asked for, and how it will end once the bank has dealt with it.
struct Request {
    transfer: Option<Transfer>,
    end: Option<(EventType, Value)>,
}

impl Transfer {
    fn value(self) -> Value {
        Value::map([("from", Value::from(self.from)), ("to", self.to.into()), ("amount", self.amount.into())])
    }

    pub fn apply(self, balances: &mut [i64], allows_overdrafts: bool) -> bool {
        let is_covered = allows_overdrafts || balances[self.from] >= self.amount;
        if is_covered {
            balances[self.from] -= self.amount;
            balances[self.to] += self.amount;
        }
        is_covered
    }
}

impl Recipe {
    pub fn new(accounts: usize, ops: usize, audits: f64, timeouts: f64) -> Recipe {
        Recipe { accounts, opening: 100, clients: 4, ops, audits, timeouts, allows_overdrafts: false, faults: 0.0 }
    }

    pub fn bank(&self) -> Bank {
        Bank::new((0..self.accounts).map(|account| (account, self.opening)))
            .allow_negative_balances(self.allows_overdrafts)
    }

    pub fn history(&self, seed: u64) -> History {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let mut balances = vec![self.opening; self.accounts];
        let mut stale = balances.clone();
        let mut requests: Vec<Option<Request>> = (0..self.clients).map(|_| None).collect();
        let (mut events, mut delayed, mut invoked) = (Vec::new(), Vec::<Transfer>::new(), 0);
        while invoked < self.ops || requests.iter().any(Option::is_some) {
            delayed.retain(|transfer| rng.random_bool(0.97) || !transfer.apply(&mut balances, self.allows_overdrafts));
            let client = rng.random_range(0..self.clients);
            let mut record = |kind, transfer: Option<Transfer>, value| {
                let f = if transfer.is_some() { "transfer" } else { "audit" };
                events.push(Event::new(Process::Client(client as u64), kind, f, value));
            };
            requests[client] = match requests[client].take() {
                None if invoked == self.ops => None,
                None => {
                    let transfer = (!rng.random_bool(self.audits)).then(|| self.transfer(&balances, rng));
                    record(Invoke, transfer, transfer.map_or(Value::Nil, Transfer::value));
                    invoked += 1;
                    Some(Request { transfer, end: None })
                }
                Some(Request { transfer: None, end: None }) => {
                    let found = if rng.random_bool(self.faults) { &stale } else { &balances };
                    Some(Request { transfer: None, end: Some((Ok, found.clone().into())) })
                }
                Some(Request { transfer: Some(transfer), end: None }) => {
                    stale.clone_from(&balances);
                    let end = self.serve(transfer, &mut balances, &mut delayed, rng);
                    Some(Request { transfer: Some(transfer), end: Some((end, transfer.value())) })
                }
                Some(Request { transfer, end: Some((kind, value)) }) => {
                    record(kind, transfer, value);
                    None
                }
            };
        }
        events.into()
    }

    fn transfer(&self, balances: &[i64], rng: &mut SmallRng) -> Transfer {
        let first = rng.random_range(0..self.accounts);
        let second = (first + rng.random_range(1..self.accounts)) % self.accounts;
        let (from, to) = if balances[first] >= balances[second] { (first, second) } else { (second, first) };
        match rng.random_range(0..50) {
            0 => Transfer { from, to, amount: 0 },
            1 => Transfer { from, to: from, amount: rng.random_range(0..=self.opening) },
            2..6 => Transfer { from: to, to: from, amount: rng.random_range(1..=self.opening) },
            _ => Transfer { from, to, amount: rng.random_range(1..=balances[from].max(1)) },
        }
    }

    fn serve(
        &self,
        transfer: Transfer,
        balances: &mut [i64],
        delayed: &mut Vec<Transfer>,
        rng: &mut SmallRng,
    ) -> EventType {
        if rng.random_bool(self.timeouts) {
            match rng.random_range(0..10) {
                0 => delayed.push(transfer),
                1..5 => _ = transfer.apply(balances, self.allows_overdrafts),
                _ => {}
            }
            Info
        } else if rng.random_bool(self.faults) {
            (0..2 * rng.random_range(0..2)).for_each(|_| _ = transfer.apply(balances, self.allows_overdrafts));
            Ok
        } else if transfer.apply(balances, self.allows_overdrafts) {
            Ok
        } else {
            Fail
        }
    }
}
