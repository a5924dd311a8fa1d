//! A whole bank as one sequential object.

use std::collections::BTreeMap;

use super::balances;
use crate::{Model, Operation, Outcome, Shape, Value};

/// The accounts, in order, and their opening balances.
#[derive(Clone, Debug)]
pub(super) struct Ledger {
    pub accounts: Vec<Value>,
    opening: Vec<i64>,
    pub allows_overdrafts: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Entry {
    Transfer { from: usize, to: usize, amount: i64 },
    Audit(Vec<i64>),
}

impl Ledger {
    pub fn new(balances: impl Iterator<Item = (Value, i64)>) -> Ledger {
        let sorted: BTreeMap<Value, i64> = balances.map(|(account, balance)| (account.as_name(), balance)).collect();
        let (accounts, opening): (Vec<Value>, Vec<i64>) = sorted.into_iter().unzip();
        Ledger { accounts, opening, allows_overdrafts: false }
    }

    pub fn total(&self) -> i128 {
        self.opening.iter().copied().map(i128::from).sum()
    }

    fn position(&self, account: &Value) -> Result<usize, String> {
        self.accounts.binary_search(&account.as_name()).map_err(|_| format!("the bank has no account {account}"))
    }

    fn transfer(&self, input: &Value) -> Result<Entry, String> {
        match (input.get("from"), input.get("to"), input.get("amount").and_then(Value::as_int)) {
            (Some(from), Some(to), Some(amount @ 0..)) => {
                Ok(Entry::Transfer { from: self.position(from)?, to: self.position(to)?, amount })
            }
            _ => Err(format!("a transfer takes {{from, to, amount}}, with a whole amount of 0 or more, not {input}")),
        }
    }

    /// An account that the audit leaves out is taken to be empty.
    fn audit(&self, output: &Value) -> Result<Entry, String> {
        let mut found: Vec<i64> = vec![0; self.accounts.len()];
        for (account, balance) in balances(output)? {
            found[self.position(&account)?] = balance.as_int().unwrap_or(0);
        }
        Ok(Entry::Audit(found))
    }
}

impl Model for Ledger {
    type State = Vec<i64>;
    type Op = Entry;

    fn init(&self) -> Vec<i64> {
        self.opening.clone()
    }

    fn parse(&self, operation: &Operation<'_>) -> Result<Option<Entry>, String> {
        match (operation.f, operation.outcome) {
            ("transfer", Outcome::Ok(_) | Outcome::Info) => self.transfer(operation.argument()).map(Some),
            (_, Outcome::Ok(output)) => self.audit(output).map(Some),
            _ => Ok(None),
        }
    }

    fn step(&self, state: &Vec<i64>, entry: &Entry) -> Option<Vec<i64>> {
        match *entry {
            Entry::Audit(ref found) => (found == state).then(|| state.clone()),
            Entry::Transfer { from, amount, .. } if state[from] < amount && !self.allows_overdrafts => None,
            Entry::Transfer { from, to, amount } => {
                let mut next: Vec<i64> = state.clone();
                next[from] = next[from].checked_sub(amount)?;
                next[to] = next[to].checked_add(amount)?;
                Some(next)
            }
        }
    }

    fn shape<'a>(&self, entry: &'a Entry) -> Shape<'a, Vec<i64>> {
        if let Entry::Audit(found) = entry { Shape::Read(found) } else { Shape::Update }
    }

    fn echoes(&self, f: &str) -> bool {
        f == "transfer"
    }

    fn show(&self, state: &Vec<i64>) -> String {
        Value::map(self.accounts.iter().cloned().zip(state.iter().copied())).brief()
    }
}
