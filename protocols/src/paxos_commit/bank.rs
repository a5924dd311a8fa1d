//! The workload: transfers between accounts, and audits of them all.

use std::fmt;

use faultline_harness::checkers::{Bank, Checker, CommitAgreement, Value};
use faultline_harness::nemesis::Invalid;
use faultline_harness::workload::{Call, Completion, Key, Workload};
use faultline_harness::{Rng, Setup};
use serde::{Deserialize, Serialize};

use super::settings::Settings;
use super::terms::{Participants, Readings, Rm};

/// What each account holds at first.
pub(super) const OPENING_BALANCE: i64 = 100;
/// The share of transfers that ask for more than their account is thought to hold.
const OVERREACH: f64 = 0.03;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum BankOp {
    Audit {},
    Transfer { from: Key, to: Key, amount: u32 },
}

impl BankOp {
    /// The accounts that it changes, and by how much.
    pub fn changes(self) -> impl Iterator<Item = (Key, i64)> {
        let changes: Option<[(Key, i64); 2]> = match self {
            Self::Audit {} => None,
            Self::Transfer { from, to, amount } => Some([(from, -i64::from(amount)), (to, i64::from(amount))]),
        };
        changes.into_iter().flatten()
    }
}

impl fmt::Debug for BankOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Audit {} => f.write_str("audit"),
            Self::Transfer { from, to, amount } => write!(f, "transfer {amount} from account {from} to {to}"),
        }
    }
}

/// Which accounts there are, and who holds each account or list.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub accounts: Key,
    managers: u8,
}

impl Layout {
    /// An account for each of the workload's keys, and at least the two that a transfer needs.
    pub fn of(setup: &Setup) -> Self {
        Self { accounts: setup.keys().max(2), managers: Settings::of(setup).managers }
    }

    pub fn holder(self, key: Key) -> Rm {
        Rm((key % Key::from(self.managers)) as u8)
    }

    pub fn participants(self, op: BankOp) -> Participants {
        match op {
            BankOp::Audit {} => (0..self.accounts.min(self.managers.into())).map(|first| self.holder(first)).collect(),
            BankOp::Transfer { from, to, .. } => [self.holder(from), self.holder(to)].into_iter().collect(),
        }
    }

    pub fn total(self) -> i64 {
        i64::from(self.accounts) * OPENING_BALANCE
    }
}

pub(super) struct Banking {
    /// The best guess at each account's balance, so that most transfers are covered.
    guesses: Vec<i64>,
}

impl Workload for Banking {
    type Op = BankOp;
    type Reply = Readings;

    const OPERATIONS: &'static [&'static str] = &["audit", "transfer"];
    const READ: Option<&'static str> = Some("audit");
    const KEYED_BY_REQUEST: bool = true;

    fn new(setup: &Setup) -> Self {
        Self { guesses: vec![OPENING_BALANCE; Layout::of(setup).accounts as usize] }
    }

    /// A transfer joins `key` and one other account. The richer pays, so that no account stays empty.
    fn generate(&mut self, f: &'static str, key: Key, rng: &mut Rng) -> BankOp {
        if f == "audit" {
            return BankOp::Audit {};
        }
        let accounts: usize = self.guesses.len();
        let mut pair: [usize; 2] = [key as usize, (key as usize + 1 + rng.index(accounts - 1)) % accounts];
        pair.sort_by_key(|account| self.guesses[*account]);
        let [to, from]: [usize; 2] = pair;
        let funds: u32 = self.guesses[from].clamp(1, i32::MAX.into()) as u32;
        let amount: u32 = 1 + if rng.chance(OVERREACH) { funds } else { rng.below(funds.into()) as u32 };
        BankOp::Transfer { from: from as Key, to: to as Key, amount }
    }

    fn invoke(&mut self, op: &BankOp) -> Call {
        let (f, value): (&'static str, Value) = match *op {
            BankOp::Audit {} => ("audit", Value::Nil),
            BankOp::Transfer { from, to, amount } => {
                ("transfer", Value::map([("from", from), ("to", to), ("amount", amount)]))
            }
        };
        Call { f, key: None, value }
    }

    fn complete(&mut self, op: &BankOp, mut balances: Readings) -> Completion {
        if let BankOp::Transfer { .. } = op {
            op.changes().for_each(|(account, change)| self.guesses[account as usize] += change);
            return Completion::Done;
        }
        balances.sort_unstable();
        balances.iter().for_each(|(account, balance)| self.guesses[*account as usize] = *balance);
        Completion::Returned(Value::map(balances))
    }

    fn checker(&self) -> Box<dyn Checker> {
        Box::new((CommitAgreement, Bank::new((0..self.guesses.len()).map(|account| (account, OPENING_BALANCE)))))
    }

    fn validate(&self, op: &BankOp) -> Result<(), Invalid> {
        let BankOp::Transfer { from, to, .. } = *op else { return Ok(()) };
        let (highest, accounts): (Key, usize) = (from.max(to), self.guesses.len());
        Invalid::unless(from != to, "a transfer needs two different accounts")?;
        Invalid::unless(
            (highest as usize) < accounts,
            format!("account {highest} is out of range: `keys` gives the bank {accounts} accounts"),
        )
    }

    /// The audit comes first, since audits share their locks and so all get through together.
    fn closing(&self, key: Key) -> Vec<(&'static str, Key)> {
        vec![("audit", key), ("transfer", key)]
    }
}
