//! The steps of a transaction, as a history writes them.

use crate::{CheckError, History, Operation, Outcome, Value};

/// What each key holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Datatype {
    List,
    Register,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Step<'a> {
    pub is_write: bool,
    pub key: &'a Value,
    pub value: &'a Value,
}

impl Datatype {
    /// An operation's steps, in one of the two buffers.
    pub fn steps<'a, 'b>(
        self,
        operation: &Operation<'a>,
        history: &'a History,
        asked: &'b mut Vec<Step<'a>>,
        done: &'b mut Vec<Step<'a>>,
    ) -> Result<&'b [Step<'a>], CheckError> {
        let (input, end) = (operation.input, operation.end());
        self.parse(input, asked, false).ok_or_else(|| self.refusal(input, operation.invoked))?;
        let output = match operation.outcome {
            Outcome::Ok(output) => output,
            // A client may choose its steps late, and then only the completion has them.
            _ if input.is_nil() && self.parse(operation.last_word(history), done, false).is_some() => return Ok(done),
            _ => return Ok(asked),
        };
        let is_acknowledgement = !input.is_nil() && output.as_list().is_none() && *output != Value::Bool(false);
        if is_acknowledgement && asked.iter().all(|step| step.is_write) {
            return Ok(asked);
        }
        self.parse(output, done, true).ok_or_else(|| self.refusal(output, end))?;
        if input.is_nil() || answers(done, asked) {
            return Ok(done);
        }
        let (input, output) = (input.brief(), output.brief());
        Err(CheckError::new(end, format!("this txn asks for {input} but completes as {output}, with other steps")))
    }

    /// Until it `is_answered`, a read needs no place for its value.
    fn parse<'a>(self, txn: &'a Value, steps: &mut Vec<Step<'a>>, is_answered: bool) -> Option<()> {
        steps.clear();
        for step in if txn.is_nil() { &[] } else { txn.as_list()? } {
            let [f, key, rest @ ..] = step.as_list()? else { return None };
            let is_write = match (f.as_str()?.trim_start_matches(':'), self) {
                ("r" | "read", _) => false,
                ("append" | "a", Datatype::List) | ("w" | "write", Datatype::Register) => true,
                _ => return None,
            };
            let value = match rest {
                [value] => value,
                [] if !is_write && !is_answered => &Value::Nil,
                _ => return None,
            };
            steps.push(Step { is_write, key, value });
        }
        Some(())
    }

    fn refusal(self, txn: &Value, event: usize) -> CheckError {
        let steps = match self {
            Datatype::List => "lists takes steps of [r key list] or [append key element]",
            Datatype::Register => "registers takes steps of [r key value] or [w key value]",
        };
        CheckError::new(event, format!("a txn on {steps}, not {}", txn.brief()))
    }
}

/// Whether the steps `done` are those `asked`. Reads with no write between them may come back in any order.
fn answers(done: &[Step<'_>], asked: &[Step<'_>]) -> bool {
    fn request<'a>(steps: &[Step<'a>]) -> Vec<(Value, Option<&'a Value>)> {
        let mut parts: Vec<_> = steps.iter().map(|it| (it.key.as_name(), it.is_write.then_some(it.value))).collect();
        parts.chunk_by_mut(|a, b| a.1.is_none() && b.1.is_none()).for_each(<[_]>::sort_unstable);
        parts
    }
    let is_same = |(a, b): (&Step<'_>, &Step<'_>)| if a.is_write { a == b } else { !b.is_write && a.key == b.key };
    (done.len() == asked.len() && done.iter().zip(asked).all(is_same)) || request(done) == request(asked)
}
