//! Clients' events, paired into operations.

use std::collections::BTreeMap;

use crate::value::Escaped;
use crate::{CheckError, Event, EventType, History, Process, Value};

/// A client's invocation, together with how it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Operation<'a> {
    /// The client.
    pub process: u64,
    /// The function called.
    pub f: &'a str,
    /// The object it was called on, where there are several.
    pub key: Option<&'a Value>,
    /// The invocation's value.
    pub input: &'a Value,
    /// How it ended.
    pub outcome: Outcome<'a>,
    /// The index of the invocation.
    pub invoked: usize,
    /// The index of the completion, if there is one.
    pub completed: Option<usize>,
}

/// How an operation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome<'a> {
    /// It took effect, and returned this.
    Ok(&'a Value),
    /// It changed nothing, but may have observed this.
    Fail(Option<&'a Value>),
    /// It crashed or never completed: it may take effect at any time after it began, or never.
    Info,
}

impl History {
    /// The clients' operations, in order of invocation.
    pub fn operations(&self) -> Result<Vec<Operation<'_>>, CheckError> {
        let mut operations: Vec<Operation<'_>> = Vec::with_capacity(self.len() / 2);
        let mut open: BTreeMap<u64, usize> = BTreeMap::new();
        for (index, event) in self.events().iter().enumerate() {
            let Process::Client(process) = event.process else { continue };
            let outcome: Outcome<'_> = match event.kind {
                EventType::Invoke => {
                    open.insert(process, operations.len());
                    operations.push(Operation::begin(process, event, index));
                    continue;
                }
                EventType::Ok => Outcome::Ok(&event.value),
                EventType::Fail => Outcome::Fail(event.observed.as_ref()),
                EventType::Info => Outcome::Info,
            };
            let Some(position) = open.remove(&process) else {
                let cause: String = format!("process {process} completes a {} it never invoked", Escaped(&event.f));
                return Err(CheckError::new(index, cause));
            };
            operations[position].outcome = outcome;
            operations[position].completed = Some(index);
        }
        Ok(operations)
    }
}

impl<'a> Operation<'a> {
    fn begin(process: u64, event: &'a Event, invoked: usize) -> Operation<'a> {
        let key: Option<&Value> = event.key.as_ref();
        Operation { process, f: &event.f, key, input: &event.value, outcome: Outcome::Info, invoked, completed: None }
    }
}
