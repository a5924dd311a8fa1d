//! The built-in checkers by name, as a command line wants them.

use crate::models::{CasRegister, Kv, MultiRegister, Mutex};
use crate::{Bank, BankTotals, Checker, CommitAgreement, Event, EventType, History, Linearisable, Process, Value};

/// A built-in way to check a history.
#[derive(Debug)]
#[non_exhaustive]
pub struct Builtin {
    /// Its name, such as `cas-register`.
    pub name: &'static str,
    /// What it checks, in a few words.
    pub about: &'static str,
    /// The functions that its clients call. Empty if they may call any.
    pub functions: &'static [&'static str],
    /// Whether it checks each key on its own.
    pub is_per_key: bool,
    /// Whether it has reads of nil that can be [let match anything](Settings::nil_reads_match_anything).
    has_nil_reads: bool,
    build: fn(&Settings) -> Result<Box<dyn Checker>, &'static str>,
}

/// What can be set on a [`Builtin`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The initial state.
    pub init: Option<Value>,
    /// Whether a read of nil matches any value, as in Knossos.
    pub nil_reads_match_anything: bool,
}

impl Builtin {
    /// All of them.
    pub const ALL: &'static [Builtin] = &[
        Builtin {
            name: "cas-register",
            about: "linearisable read, write and cas [from to]",
            functions: &["read", "write", "cas"],
            is_per_key: true,
            has_nil_reads: true,
            build: |settings| {
                let register: CasRegister = CasRegister::new(settings.init.clone());
                Ok(Box::new(Linearisable::new(register.nil_reads_match_anything(settings.nil_reads_match_anything))))
            },
        },
        Builtin {
            name: "mutex",
            about: "linearisable acquire and release",
            functions: &["acquire", "release"],
            is_per_key: true,
            has_nil_reads: false,
            build: |settings| {
                settings.init.is_none().then(|| Box::new(Linearisable::new(Mutex)) as _).ok_or("no initial state")
            },
        },
        Builtin {
            name: "kv",
            about: "linearisable get, put and append on strings",
            functions: &["get", "put", "append"],
            is_per_key: true,
            has_nil_reads: false,
            build: |settings| {
                let init: &str =
                    settings.init.as_ref().map_or(Some(""), Value::as_str).ok_or("a string as its initial state")?;
                Ok(Box::new(Linearisable::new(Kv::new(init))))
            },
        },
        Builtin {
            name: "multi-register",
            about: "linearisable txn of [read|write key value] steps",
            functions: &["txn"],
            is_per_key: true,
            has_nil_reads: true,
            build: |settings| {
                let init: Option<&[(Value, Value)]> = settings.init.as_ref().map_or(Some(&[]), Value::as_map);
                let registers: MultiRegister =
                    MultiRegister::new(init.ok_or("a map from register to value as its initial state")?.to_vec());
                Ok(Box::new(Linearisable::new(registers.nil_reads_match_anything(settings.nil_reads_match_anything))))
            },
        },
        Builtin {
            name: "bank",
            about: "every read has the same total and no negative balance",
            functions: &["read", "audit", "transfer"],
            is_per_key: false,
            has_nil_reads: false,
            build: |settings| {
                let Some(init) = &settings.init else { return Ok(Box::new(BankTotals::default())) };
                let sum = || Some(opening_balances(init)?.into_iter().map(|(_, balance)| i128::from(balance)).sum());
                let total: Option<i128> = init.as_int().map(i128::from).or_else(sum);
                Ok(Box::new(BankTotals::with_total(
                    total.ok_or("a total, or the opening balances, as its initial state")?,
                )))
            },
        },
        Builtin {
            name: "strict-bank",
            about: "bank, and transfers and reads are strictly serialisable",
            functions: &["read", "audit", "transfer"],
            is_per_key: false,
            has_nil_reads: false,
            build: |settings| {
                let balances: Option<Vec<(Value, i64)>> = settings.init.as_ref().and_then(opening_balances);
                Ok(Box::new(Bank::new(balances.ok_or("the opening balances as its initial state, a map or a list")?)))
            },
        },
        Builtin {
            name: "commit",
            about: "servers' votes and decisions agree with each other and with clients",
            functions: &[],
            is_per_key: false,
            has_nil_reads: false,
            build: |settings| settings.init.is_none().then(|| Box::new(CommitAgreement) as _).ok_or("no initial state"),
        },
    ];

    /// The one called `name`.
    pub fn named(name: &str) -> Option<&'static Builtin> {
        Builtin::ALL.iter().find(|builtin| builtin.name == name)
    }

    /// The first one that knows every function that the clients of `history` call.
    pub fn fitting(history: &History) -> Option<&'static Builtin> {
        Builtin::ALL.iter().find(|builtin| !builtin.functions.is_empty() && builtin.knows(history))
    }

    /// Whether it knows every function that the clients of `history` call.
    pub fn knows(&self, history: &History) -> bool {
        self.functions.is_empty() || history.invocations().all(|(_, event)| self.functions.contains(&&*event.f))
    }

    /// Its checker, or what is wrong with `settings`.
    pub fn checker(&self, settings: &Settings) -> Result<Box<dyn Checker>, String> {
        if settings.nil_reads_match_anything && !self.has_nil_reads {
            return Err(format!("the {} model cannot let reads of nil match anything", self.name));
        }
        (self.build)(settings).map_err(|wanted| format!("the {} model takes {wanted}", self.name))
    }
}

fn opening_balances(init: &Value) -> Option<Vec<(Value, i64)>> {
    let balances: Vec<(Value, &Value)> = crate::bank::balances(init).ok()?;
    balances.into_iter().map(|(account, balance)| Some((account, balance.as_int()?))).collect()
}

impl History {
    fn invocations(&self) -> impl Iterator<Item = (usize, &Event)> {
        let events = self.events().iter().enumerate();
        events.filter(|(_, event)| event.kind == EventType::Invoke && event.process != Process::Nemesis)
    }

    /// An invocation which shows that the values are [pairs](History::split_pairs), if all of them are.
    ///
    /// Checked as they stand, the pairs would pass for the contents of one register, and the verdict would be wrong.
    pub fn sign_of_pairs(&self) -> Option<usize> {
        let mut sign: Option<usize> = None;
        for (index, event) in self.invocations() {
            let [key, value] = event.value.as_list().filter(|_| event.key.is_none())? else { return None };
            let is_sign: bool = match &*event.f {
                "read" | "get" | "acquire" | "release" => value.is_nil(),
                "cas" | "txn" => value.as_list().is_some() && key.as_list().is_none() && !key.is_nil(),
                "transfer" => value.as_map().is_some(),
                _ => false,
            };
            if event.f == "cas" && value.as_list().is_none() {
                return None;
            }
            sign = sign.or(is_sign.then_some(index));
        }
        sign
    }
}
