//! Clients' events, paired into operations.

use crate::table::Table;
use crate::value::Escaped;
use crate::{CheckError, EventRef, EventType, History, Process, Value};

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

    /// What an update was asked to do: the invocation's value, or the completion's if the client chose it late.
    pub(crate) fn argument(&self) -> &'a Value {
        match self.outcome {
            Outcome::Ok(value) if self.input.is_nil() => value,
            _ => self.input,
        }
    }

    /// The value of its completion, however it ended. Splitting a history by key leaves a pair there unless it is `ok`.
    pub(crate) fn last_word(&self, history: &'a History) -> &'a Value {
        match self.completed.map_or(&Value::Nil, |completed| history.event(completed).value) {
            Value::List(pair) if !self.is_ok() && pair.len() == 2 && Some(&pair[0]) == self.key => &pair[1],
            value => value,
        }
    }

    /// The index of its last event.
    pub(crate) fn end(&self) -> usize {
        self.completed.unwrap_or(self.invoked)
    }

    /// What it returned, if it succeeded.
    pub(crate) fn output(&self) -> Option<&'a Value> {
        if let Outcome::Ok(output) = self.outcome { Some(output) } else { None }
    }

    pub(crate) fn is_ok(&self) -> bool {
        self.output().is_some()
    }

    pub(crate) fn is_failed(&self) -> bool {
        matches!(self.outcome, Outcome::Fail(_))
    }

    /// The indices of its invocation and its completion.
    pub(crate) fn events(&self) -> impl Iterator<Item = usize> + use<> {
        [self.invoked].into_iter().chain(self.completed)
    }

    fn unfinished(invocation: EventRef<'a>, invoked: usize) -> Operation<'a> {
        let EventRef { process, f, key, value, .. } = invocation;
        Operation { process, f, key, input: value, outcome: Outcome::Info, invoked, completed: None }
    }

    #[inline]
    fn finish(self, completion: EventRef<'a>, index: usize) -> Result<Operation<'a>, CheckError> {
        let Operation { process, f, key, .. } = self;
        if completion.f != f {
            let (invoked, completed): (Escaped<'_>, Escaped<'_>) = (Escaped(f), Escaped(completion.f));
            return Err(CheckError::new(
                index,
                format!("process {process} invoked `{invoked}` but completes `{completed}`"),
            ));
        }
        if let (Some(invoked), Some(completed)) = (key, completion.key)
            && invoked != completed
        {
            let cause: String = format!("process {process} invoked on key {invoked} but completes on key {completed}");
            return Err(CheckError::new(index, cause));
        }
        let outcome: Outcome<'a> = match completion.kind {
            EventType::Ok => Outcome::Ok(completion.value),
            EventType::Fail => Outcome::Fail(completion.observed),
            EventType::Info | EventType::Invoke => Outcome::Info,
        };
        Ok(Operation { key: key.or(completion.key), outcome, completed: Some(index), ..self })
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
        Pairs { history: self, next: 0, open: Table::default() }
    }
}

#[derive(Clone)]
pub(crate) struct Pairs<'a> {
    history: &'a History,
    next: usize,
    /// The index of each process's open invocation.
    open: Table<&'a Process, Option<usize>>,
}

impl<'a> Iterator for Pairs<'a> {
    type Item = Result<Operation<'a>, CheckError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let history = self.history;
        while self.next < history.len() {
            let (index, event) = (self.next, history.event(self.next));
            self.next += 1;
            let EventRef { process, kind, f, .. } = event;
            if *process == Process::Nemesis {
                continue;
            }
            let open = self.open.entry(process).or_default();
            let cause = match (kind, *open) {
                (EventType::Invoke, None) => {
                    *open = Some(index);
                    continue;
                }
                (EventType::Invoke, Some(earlier)) => {
                    let earlier = Escaped(history.event(earlier).f);
                    format!("process {process} invokes `{}` while its `{earlier}` is open", Escaped(f))
                }
                (_, Some(invoked)) => {
                    *open = None;
                    return Some(Operation::unfinished(history.event(invoked), invoked).finish(event, index));
                }
                (EventType::Info, None) if matches!(process, Process::Named(_)) => continue,
                (_, None) => format!("process {process} completes `{}` with no invocation", Escaped(f)),
            };
            return Some(Err(CheckError::new(index, cause)));
        }
        let invoked = std::iter::from_fn(|| self.open.pop()).find_map(|(_, open)| open)?;
        Some(Ok(Operation::unfinished(history.event(invoked), invoked)))
    }
}
