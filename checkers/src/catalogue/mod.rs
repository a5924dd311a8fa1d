//! The built-in checkers by name, as a command line wants them.

mod init;
mod memory;

use memory::Footprint;

use crate::bank::Audited;
use crate::models::{CasRegister, Kv, MultiRegister, Mutex, TxnStep, steps};
use crate::set::FinalSet;
use crate::{
    Bank, BankTotals, Checker, CommitAgreement, EventRef, EventType, History, Linearisable, Process, Trust, Value,
    Violation,
};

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
    /// The settings that it takes, besides an initial state.
    options: &'static [Setting],
    /// Whether a completion shows anything of the state, and so could be wrong.
    observes: fn(EventRef<'_>) -> bool,
    footprint: Footprint,
    guess_init: fn(&History, &Violation) -> Vec<Value>,
    build: fn(&Settings) -> Result<Box<dyn Checker>, &'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Setting {
    NilReads,
    NegativeBalances,
    Trust,
}

/// What can be set on a [`Builtin`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The initial state.
    pub init: Option<Value>,
    /// Whether a read of nil matches any value, as in Knossos.
    pub nil_reads_match_anything: bool,
    /// Whether a bank's accounts may be overdrawn.
    pub allow_negative_balances: bool,
    /// Which event says what an update did, where its two disagree.
    pub trust: Option<Trust>,
}

impl Builtin {
    /// All of them.
    pub const ALL: &'static [Builtin] = &[
        Builtin {
            name: "cas-register",
            about: "linearisable read, write and cas [from to]",
            functions: &["read", "write", "cas"],
            is_per_key: true,
            options: &[Setting::NilReads, Setting::Trust],
            observes: |event| event.observed.is_some() || succeeds(event, &["read", "cas"]),
            footprint: Footprint::SEARCH,
            guess_init: init::register,
            build: |settings| {
                let register =
                    CasRegister::new(settings.init.clone()).nil_reads_match_anything(settings.nil_reads_match_anything);
                Ok(Box::new(Linearisable::new(register).trusting(settings.trust)))
            },
        },
        Builtin {
            name: "mutex",
            about: "linearisable acquire and release",
            functions: &["acquire", "release"],
            is_per_key: true,
            options: &[],
            observes: |event| succeeds(event, &["acquire", "release"]),
            footprint: Footprint::SEARCH,
            guess_init: init::none,
            build: |settings| without_init(settings, Box::new(Linearisable::new(Mutex))),
        },
        Builtin {
            name: "kv",
            about: "linearisable get, put and append on strings",
            functions: &["get", "put", "append"],
            is_per_key: true,
            options: &[Setting::Trust],
            observes: |event| succeeds(event, &["get"]),
            footprint: Footprint::SEARCH,
            guess_init: init::string,
            build: |settings| {
                let init: &str =
                    settings.init.as_ref().map_or(Some(""), Value::as_str).ok_or("a string as its initial state")?;
                Ok(Box::new(Linearisable::new(Kv::new(init)).trusting(settings.trust)))
            },
        },
        Builtin {
            name: "multi-register",
            about: "linearisable txn of [read|write key value] steps",
            functions: &["txn", "read", "write"],
            is_per_key: true,
            options: &[Setting::NilReads],
            observes: |event| {
                event.kind == EventType::Ok
                    && steps(event.value).is_ok_and(|steps| steps.iter().any(|it| matches!(it, TxnStep::Read(..))))
            },
            footprint: Footprint::SEARCH,
            guess_init: init::registers,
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
            options: &[Setting::NegativeBalances],
            observes: |event| succeeds(event, &["read", "audit"]),
            footprint: Footprint::SCAN,
            guess_init: init::balances,
            build: |settings| {
                let totals = match settings.init {
                    None => BankTotals::default(),
                    Some(Value::Int(total)) => BankTotals::with_total(total.into()),
                    Some(_) => {
                        let bank = bank(settings).ok_or("a total, or the opening balances, as its initial state")?;
                        return Ok(Box::new(Audited(bank)));
                    }
                };
                Ok(Box::new(totals.allow_negative_balances(settings.allow_negative_balances)))
            },
        },
        Builtin {
            name: "strict-bank",
            about: "bank, and transfers and reads are strictly serialisable",
            functions: &["read", "audit", "transfer"],
            is_per_key: false,
            options: &[Setting::NegativeBalances, Setting::Trust],
            observes: |event| succeeds(event, &["read", "audit"]),
            footprint: Footprint::LEDGER,
            guess_init: init::balances,
            build: |settings| {
                Ok(Box::new(bank(settings).ok_or("the opening balances as its initial state, a map or a list")?))
            },
        },
        Builtin {
            name: "commit",
            about: "servers' votes and decisions agree with each other and with clients",
            functions: &[],
            is_per_key: false,
            options: &[],
            observes: |event| event.kind == EventType::Ok,
            footprint: Footprint::COMMIT,
            guess_init: init::none,
            build: |settings| without_init(settings, Box::new(CommitAgreement)),
        },
        Builtin {
            name: "set",
            about: "the final read has what was added, and nothing else",
            functions: &["add", "read"],
            is_per_key: true,
            options: &[],
            observes: |event| succeeds(event, &["read"]),
            footprint: Footprint::SCAN,
            guess_init: init::none,
            build: |settings| without_init(settings, Box::new(FinalSet)),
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
        self.functions.is_empty() || history.invocations().all(|(_, event)| self.functions.contains(&event.f))
    }

    /// Whether any client of `history` saw anything of the state. If none did, a pass says little.
    pub fn has_reads(&self, history: &History) -> bool {
        history.iter().any(|event| *event.process != Process::Nemesis && (self.observes)(event))
    }

    /// Initial states under which `history` might not have `violation`, the likeliest first.
    pub fn likely_inits(&self, history: &History, violation: &Violation) -> Vec<Value> {
        (self.guess_init)(history, violation)
    }

    /// Its checker, or what is wrong with `settings`.
    pub fn checker(&self, settings: &Settings) -> Result<Box<dyn Checker>, String> {
        for (setting, is_set, refusal) in [
            (Setting::NilReads, settings.nil_reads_match_anything, "cannot let reads of nil match anything"),
            (Setting::NegativeBalances, settings.allow_negative_balances, "has no balances"),
            (Setting::Trust, settings.trust.is_some(), "has no choice of which value to trust"),
        ] {
            if is_set && !self.options.contains(&setting) {
                return Err(format!("the {} model {refusal}", self.name));
            }
        }
        (self.build)(settings).map_err(|wanted| format!("the {} model takes {wanted}", self.name))
    }
}

fn succeeds(event: EventRef<'_>, functions: &[&str]) -> bool {
    event.kind == EventType::Ok && functions.contains(&event.f)
}

fn without_init(settings: &Settings, checker: Box<dyn Checker>) -> Result<Box<dyn Checker>, &'static str> {
    settings.init.is_none().then_some(checker).ok_or("no initial state")
}

/// The bank whose opening balances are the initial state, if that is what it holds.
fn bank(settings: &Settings) -> Option<Bank> {
    let balances = crate::bank::balances(settings.init.as_ref()?).ok()?;
    let opening = balances.into_iter().map(|(account, balance)| Some((account, balance.as_int()?)));
    let bank = Bank::new(opening.collect::<Option<Vec<_>>>()?);
    Some(bank.allow_negative_balances(settings.allow_negative_balances).trusting(settings.trust))
}
