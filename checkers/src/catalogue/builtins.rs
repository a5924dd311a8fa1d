//! The table of built-in checkers.

use super::{Builtin, Footprint, Setting, Settings, init};
use crate::bank::Audited;
use crate::isolation::Transactions;
use crate::models::{CasRegister, Kv, MultiRegister, Mutex};
use crate::objects::{Counter, EventualRegister, FINAL_READ, Queue, Set, SetFull, UniqueIds};
use crate::{Bank, BankTotals, Checker, CommitAgreement, EventRef, EventType, Linearisable, Value};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        name: "cas-register",
        about: "linearisable read, write and cas [from to]",
        functions: &["read", "write", "cas"],
        is_per_key: true,
        options: &[Setting::NilReads, Setting::Trust, Setting::Eventual],
        observes: |event| event.observed.is_some() || succeeds(event, &["read", "cas", FINAL_READ]),
        footprint: Footprint::SEARCH,
        guess_init: init::register,
        build: |settings| {
            if settings.eventual {
                let is_plain = !settings.nil_reads_match_anything && settings.trust.is_none();
                let register = EventualRegister::starting_at(settings.init.clone().unwrap_or_default());
                return if is_plain {
                    Ok(Box::new(register))
                } else {
                    Err("only an initial state in its eventual form")
                };
            }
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
        observes: reads_in_txn,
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
        name: "list-append",
        about: "isolation of txns of [append key element] and [r key list] steps",
        functions: &["txn", "read", "append"],
        is_per_key: true,
        options: &[Setting::Levels],
        observes: reads_in_txn,
        footprint: Footprint::GRAPH,
        guess_init: init::none,
        build: |settings| {
            without_init(settings, Box::new(Transactions::list_append().promising(settings.levels.clone())))
        },
    },
    Builtin {
        name: "rw-register",
        about: "isolation of txns of [w key value] and [r key value] steps, with no value written twice",
        functions: &["txn", "read", "write"],
        is_per_key: true,
        options: &[Setting::Levels],
        observes: reads_in_txn,
        footprint: Footprint::GRAPH,
        guess_init: init::registers_alike,
        build: |settings| {
            let registers = Transactions::rw_register_from(settings.init.clone().unwrap_or_default());
            Ok(Box::new(registers.promising(settings.levels.clone())))
        },
    },
    Builtin {
        name: "set",
        about: "the final read has what was added, and nothing else",
        functions: &["add", "read", FINAL_READ],
        is_per_key: true,
        options: &[Setting::Eventual],
        observes: |event| succeeds(event, &["read", FINAL_READ]),
        footprint: Footprint::SCAN,
        guess_init: init::none,
        build: |settings| without_init(settings, Box::new(Set::default().eventual(settings.eventual))),
    },
    Builtin {
        name: "set-full",
        about: "no element is lost, by every read; counts those that are stale or never read",
        functions: &["add", "read", FINAL_READ],
        is_per_key: true,
        options: &[Setting::Linearisable],
        observes: |event| succeeds(event, &["read", FINAL_READ]),
        footprint: Footprint::SCAN,
        guess_init: init::none,
        build: |settings| without_init(settings, Box::new(SetFull::default().linearisable(settings.linearisable))),
    },
    Builtin {
        name: "counter",
        about: "every read is within the bounds that the adds allow",
        functions: &["add", "read", FINAL_READ],
        is_per_key: true,
        options: &[Setting::Eventual],
        observes: |event| succeeds(event, &["read", FINAL_READ]),
        footprint: Footprint::SCAN,
        guess_init: init::none,
        build: |settings| {
            let init =
                settings.init.as_ref().map_or(Some(0), Value::as_int).ok_or("an integer as its initial state")?;
            Ok(Box::new(Counter::starting_at(init).eventual(settings.eventual)))
        },
    },
    Builtin {
        name: "queue",
        about: "every item enqueued is dequeued or drained once, in any order",
        functions: &["enqueue", "dequeue", "drain"],
        is_per_key: true,
        options: &[Setting::Duplicates],
        observes: |event| succeeds(event, &["dequeue", "drain"]),
        footprint: Footprint::SCAN,
        guess_init: init::none,
        build: |settings| {
            without_init(settings, Box::new(Queue::default().allow_duplicates(settings.allow_duplicates)))
        },
    },
    Builtin {
        name: "unique-ids",
        about: "generate never returns the same id twice",
        functions: &["generate"],
        is_per_key: true,
        options: &[],
        observes: |event| succeeds(event, &["generate"]),
        footprint: Footprint::SCAN,
        guess_init: init::none,
        build: |settings| without_init(settings, Box::new(UniqueIds)),
    },
];

fn succeeds(event: EventRef<'_>, functions: &[&str]) -> bool {
    event.kind == EventType::Ok && functions.contains(&event.f)
}

fn reads_in_txn(event: EventRef<'_>) -> bool {
    let is_read = |step: &Value| {
        step.as_list()
            .and_then(|step| step.first()?.as_str())
            .is_some_and(|f| matches!(f.trim_start_matches(':'), "r" | "read"))
    };
    event.kind == EventType::Ok && event.value.as_list().is_some_and(|steps| steps.iter().any(is_read))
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
