//! A history's transactions, with their reads and writes gathered by key.

use indexmap::map::Entry;

use super::steps::{Datatype, Step};
use crate::table::{Numbering, Table};
use crate::{CheckError, History, Operation, Outcome, Process, Value};

/// A position in one of the lists of transactions, keys, reads, writes, edges or points.
pub(super) type Id = u32;

pub(super) struct Observed<'a> {
    pub datatype: Datatype,
    /// In order of completion, and then those that have none.
    pub txns: Vec<Txn<'a>>,
    pub keys: Vec<Key<'a>>,
}

pub(super) struct Txn<'a> {
    pub process: &'a Process,
    /// Numbers the `key` of its events. Transactions in different scopes have nothing to do with each other.
    pub scope: Id,
    pub invoked: usize,
    pub completed: Option<usize>,
    pub fate: Fate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Ok,
    Failed,
    InDoubt,
    /// It was in doubt, but others read its writes, and this was the first of them to complete.
    SeenBy(Id),
}

pub(super) struct Key<'a> {
    pub name: &'a Value,
    /// What a register holds at first.
    pub init: &'a Value,
    /// Who wrote each value, in the order of the transactions and then of their steps. Those that failed are left out.
    pub writes: Table<&'a Value, Id>,
    pub failed_writes: Table<&'a Value, Id>,
    /// The reads of those that succeeded, in the same order.
    pub reads: Vec<Read<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Read<'a> {
    pub txn: Id,
    pub value: &'a Value,
    /// How many of the key's `writes` come before it.
    written: Id,
}

impl Txn<'_> {
    pub fn is_committed(&self) -> bool {
        matches!(self.fate, Fate::Ok | Fate::SeenBy(_))
    }

    /// The event by which it had certainly taken effect.
    pub fn acknowledged(&self) -> Option<usize> {
        self.completed.filter(|_| self.fate == Fate::Ok)
    }

    pub fn note_seen_by(&mut self, reader: Id) {
        if self.fate == Fate::InDoubt || matches!(self.fate, Fate::SeenBy(other) if reader < other) {
            self.fate = Fate::SeenBy(reader);
        }
    }
}

impl<'a> Key<'a> {
    /// The value of the write at `position`, if it is `txn`'s.
    pub fn write_by(&self, txn: Id, position: usize) -> Option<&'a Value> {
        self.writes.get_index(position).filter(|(_, writer)| **writer == txn).map(|(value, _)| *value)
    }

    /// What `txn` wrote, in order.
    pub fn writes_by(&self, txn: Id) -> impl Iterator<Item = &'a Value> {
        (self.writes.partition_point(|_, &writer| writer < txn)..).map_while(move |at| self.write_by(txn, at))
    }

    /// What a reader had itself written before the read, latest first.
    pub fn written_before(&self, read: Read<'_>) -> impl Iterator<Item = &'a Value> {
        (0..read.written as usize).rev().map_while(move |at| self.write_by(read.txn, at))
    }

    /// What a reader itself wrote next after the read.
    pub fn written_after(&self, read: Read<'_>) -> Option<&'a Value> {
        self.write_by(read.txn, read.written as usize)
    }

    /// Whether the reader had yet to write the key, and so saw only the work of others.
    pub fn is_external(&self, read: Read<'_>) -> bool {
        self.written_before(read).next().is_none()
    }

    /// Such as `key 3 as [1 2]`.
    pub fn as_read(&self, read: Read<'_>) -> String {
        format!("key {} as {}", self.name.brief(), read.value.brief())
    }
}

impl<'a> Observed<'a> {
    /// `init` gives what a register holds at first.
    pub fn of(
        history: &'a History,
        datatype: Datatype,
        init: impl Fn(&Value) -> &'a Value,
    ) -> Result<Observed<'a>, CheckError> {
        let mut observed = Observed { datatype, txns: Vec::new(), keys: Vec::new() };
        let (mut scopes, mut names) = (Numbering::default(), Numbering::default());
        let (mut asked, mut done) = (Vec::new(), Vec::new());
        for operation in history.pairs() {
            let operation = operation?;
            let Operation { process, invoked, completed, .. } = operation;
            let fate = match operation.outcome {
                Outcome::Ok(_) => Fate::Ok,
                Outcome::Fail(_) => Fate::Failed,
                Outcome::Info => Fate::InDoubt,
            };
            let scope = scopes.insert_full(operation.key).0 as Id;
            observed.txns.push(Txn { process, scope, invoked, completed, fate });
            for step in datatype.steps(&operation, history, &mut asked, &mut done)? {
                let (key, is_new) = names.insert_full((scope, step.key.as_name()));
                if is_new {
                    let (writes, failed_writes, reads) = Default::default();
                    observed.keys.push(Key { name: step.key, init: init(step.key), writes, failed_writes, reads });
                }
                observed.note(key, *step)?;
            }
        }
        Ok(observed)
    }

    /// The event at about which a transaction took effect, if it did.
    pub fn likely_commit(&self, txn: Id) -> usize {
        let txn = &self.txns[txn as usize];
        match txn.fate {
            Fate::SeenBy(reader) => txn.invoked.max(self.txns[reader as usize].invoked),
            _ => txn.acknowledged().unwrap_or(txn.invoked),
        }
    }

    /// Notes a step of the last transaction.
    fn note(&mut self, key: usize, Step { is_write, value, .. }: Step<'a>) -> Result<(), CheckError> {
        let (key, id) = (&mut self.keys[key], self.txns.len() as Id - 1);
        let Txn { invoked, completed, fate, .. } = self.txns[id as usize];
        let is_list = self.datatype == Datatype::List;
        let ambiguous = |event: usize, name: &Value, how: &str| {
            let (verb, value, name) = (if is_list { "appended" } else { "written" }, value.brief(), name.brief());
            Err(CheckError::new(event, format!("{value} is {verb} to key {name} {how}, so a read of it is ambiguous")))
        };
        match (is_write, fate) {
            (true, Fate::Failed) => drop(key.failed_writes.insert(value, id)),
            (true, _) if !is_list && value == key.init => {
                return ambiguous(invoked, key.name, "but is its first value");
            }
            (true, _) => match key.writes.entry(value) {
                Entry::Vacant(entry) => drop(entry.insert(id)),
                Entry::Occupied(first) => {
                    return ambiguous(invoked.max(self.txns[*first.get() as usize].invoked), key.name, "twice");
                }
            },
            (false, Fate::Ok) if is_list && !matches!(value, Value::List(_) | Value::Nil) => {
                let cause = format!("key {} is read as {}, which is not a list", key.name.brief(), value.brief());
                return Err(CheckError::new(completed.unwrap_or(invoked), cause));
            }
            (false, Fate::Ok) => key.reads.push(Read { txn: id, value, written: key.writes.len() as Id }),
            (false, _) => {}
        }
        Ok(())
    }
}
