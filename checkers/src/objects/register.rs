//! A register that has only to converge.

use super::finals::Finals;
use super::{FINAL_READ, Object, Rule, Tally};
use crate::table::Table;
use crate::{CheckError, Operation, Outcome, Value, Verdict};

/// Checks that a register's replicas settle on a value that was written, as the property `convergence`.
///
/// Any read may be stale, but none may return what was never written. Each [`FINAL_READ`] must return the same value,
/// which is not the first once a write has succeeded. Which write wins is the system's affair.
#[derive(Clone, Debug, Default)]
pub struct EventualRegister {
    init: Value,
}

impl EventualRegister {
    /// A register that starts with `init`, and not as nil.
    pub fn starting_at(init: Value) -> EventualRegister {
        EventualRegister { init }
    }
}

impl Rule for EventualRegister {
    const OBJECT: &'static str = "a register";
    const FUNCTIONS: &'static [&'static str] = &["read", "write", "cas", FINAL_READ];
    const KINDS: &'static [&'static str] = &[];

    fn property(&self) -> &'static str {
        "convergence"
    }

    fn judge<'a>(&self, register: &Object<'a>, _: &mut Tally<'a>) -> Result<Verdict, CheckError> {
        let is_update = |it: &&Operation<'_>| matches!(it.f, "write" | "cas") && !it.is_failed();
        let (updates, finals) = (register.operations.iter().filter(is_update), Finals::of(register, true));
        let mut first_writes = Table::default();
        for update in updates.clone() {
            first_writes.entry(written(update)?).or_insert(update.invoked);
        }
        let acknowledged = updates.clone().filter(|update| update.is_ok()).min_by_key(|update| update.end());
        for read in register.reads() {
            let Outcome::Ok(found) = read.outcome else { continue };
            if first_writes.get(found).is_some_and(|&invoked| invoked < read.end()) {
                continue;
            } else if *found != self.init {
                return Ok(self.blame(read, &format!("returned {}, which nothing had written", found.brief()), []));
            } else if let Some(update) = acknowledged.filter(|update| finals.has(read) && update.end() < read.invoked) {
                let (found, written) = (found.brief(), written(update)?.brief());
                let fault = format!("returned {found}, though process {} had written {written}", update.process);
                return Ok(self.blame(read, &fault, [update]));
            }
        }
        Ok(finals.check_agreement(self, register, updates, |read| read.output().cloned().unwrap_or_default()))
    }
}

fn written<'a>(update: &Operation<'a>) -> Result<&'a Value, CheckError> {
    match (update.f, update.argument()) {
        ("write", value) => Ok(value),
        (_, Value::List(pair)) if pair.len() == 2 => Ok(&pair[1]),
        (_, other) => Err(CheckError::new(update.invoked, format!("a cas takes [from to], not {}", other.brief()))),
    }
}
