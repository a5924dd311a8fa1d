//! Clients' events, paired into operations.

use std::iter::Enumerate;
use std::slice;

use crate::table::Table;
use crate::value::Escaped;
use crate::{CheckError, Event, EventType, History, Process, Value};

/// A client's invocation, together with how it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Operation<'a> {
    /// The client.
    pub process: &'a Process,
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

impl<'a> Operation<'a> {
    /// The error for an operation that `object`, such as "a queue", does not have.
    pub fn unknown_to(&self, object: &str) -> String {
        format!("{object} has no operation `{}`", Escaped(self.f))
    }

    fn unfinished(invocation: &'a Event, invoked: usize) -> Operation<'a> {
        let Event { process, f, key, value, .. } = invocation;
        Operation { process, f, key: key.as_ref(), input: value, outcome: Outcome::Info, invoked, completed: None }
    }

    #[inline]
    fn finish(self, completion: &'a Event, index: usize) -> Result<Operation<'a>, CheckError> {
        let Operation { process, f, key, .. } = self;
        if completion.f != f {
            let (invoked, completed): (Escaped<'_>, Escaped<'_>) = (Escaped(f), Escaped(&completion.f));
            return Err(CheckError::new(
                index,
                format!("process {process} invoked `{invoked}` but completes `{completed}`"),
            ));
        }
        if let (Some(invoked), Some(completed)) = (key, &completion.key)
            && invoked != completed
        {
            let cause: String = format!("process {process} invoked on key {invoked} but completes on key {completed}");
            return Err(CheckError::new(index, cause));
        }
        let outcome: Outcome<'a> = match completion.kind {
            EventType::Ok => Outcome::Ok(&completion.value),
            EventType::Fail => Outcome::Fail(completion.observed.as_ref()),
            EventType::Info | EventType::Invoke => Outcome::Info,
        };
        Ok(Operation { key: key.or(completion.key.as_ref()), outcome, completed: Some(index), ..self })
    }
}

impl History {
    /// The clients' operations, in order of invocation.
    ///
    /// A client is any process that invokes, other than the nemesis. It is an error for one to complete what it did
    /// not invoke, or to invoke while it has an operation open.
    pub fn operations(&self) -> Result<Vec<Operation<'_>>, CheckError> {
        let mut operations: Vec<Operation<'_>> = self.pairs().collect::<Result<_, _>>()?;
        operations.sort_by_key(|operation| operation.invoked);
        Ok(operations)
    }

    /// The operations in order of completion, and then those that have none.
    pub(crate) fn pairs(&self) -> Pairs<'_> {
        Pairs { events: self.events().iter().enumerate(), open: Table::default() }
    }
}

#[derive(Clone)]
pub(crate) struct Pairs<'a> {
    events: Enumerate<slice::Iter<'a, Event>>,
    open: Table<Process, Option<(usize, &'a Event)>>,
}

impl<'a> Iterator for Pairs<'a> {
    type Item = Result<Operation<'a>, CheckError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        for (index, event) in self.events.by_ref().filter(|(_, event)| event.process != Process::Nemesis) {
            let Event { process, kind, f, .. } = event;
            let open: &mut Option<(usize, &Event)> = self.open.entry(process.clone()).or_default();
            let cause: String = match (*kind, *open) {
                (EventType::Invoke, None) => {
                    *open = Some((index, event));
                    continue;
                }
                (EventType::Invoke, Some((_, earlier))) => {
                    format!("process {process} invokes `{}` while its `{}` is open", Escaped(f), Escaped(&earlier.f))
                }
                (_, Some((invoked, invocation))) => {
                    *open = None;
                    return Some(Operation::unfinished(invocation, invoked).finish(event, index));
                }
                (EventType::Info, None) if matches!(process, Process::Named(_)) => continue,
                (_, None) => format!("process {process} completes `{}` with no invocation", Escaped(f)),
            };
            return Some(Err(CheckError::new(index, cause)));
        }
        let (invoked, invocation): (usize, &Event) =
            std::iter::from_fn(|| self.open.pop()).find_map(|(_, open)| open)?;
        Some(Ok(Operation::unfinished(invocation, invoked)))
    }
}
