//! Several registers, read and written in transactions.

use std::collections::BTreeMap;

use crate::{Model, Operation, Outcome, Shape, Value};

/// Registers that a `txn` reads and writes atomically, in steps `[read key value]` and `[write key value]`.
///
/// `r` and `w` are accepted too, and a transaction may be called `read` or `write`. By default every register starts
/// empty. It is an error for a completion to have other steps than its invocation.
#[derive(Clone, Debug, Default)]
pub struct MultiRegister {
    init: BTreeMap<Value, Value>,
    nil_reads_match_anything: bool,
}

/// One step of a transaction on a [`MultiRegister`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TxnStep {
    /// Found the second value in the register named by the first.
    Read(Value, Value),
    /// Stored the second value in the register named by the first.
    Write(Value, Value),
}

impl MultiRegister {
    /// Registers that start with these values. Any other starts empty.
    pub fn new<K: Into<Value>, V: Into<Value>>(init: impl IntoIterator<Item = (K, V)>) -> MultiRegister {
        let init = init.into_iter().map(|(key, value)| (key.into().as_name(), value.into()));
        MultiRegister { init: init.filter(|(_, value)| !value.is_nil()).collect(), nil_reads_match_anything: false }
    }

    /// Lets a read of nil match any value, as Knossos does. That hides lost writes.
    #[must_use]
    pub fn nil_reads_match_anything(self, lenient: bool) -> MultiRegister {
        MultiRegister { nil_reads_match_anything: lenient, ..self }
    }
}

pub(crate) fn steps(txn: &Value) -> Result<Vec<TxnStep>, String> {
    let step = |step: &Value| -> Option<TxnStep> {
        let [f, key, value] = step.as_list()? else { return None };
        match f.as_str()? {
            "read" | "r" => Some(TxnStep::Read(key.as_name(), value.clone())),
            "write" | "w" => Some(TxnStep::Write(key.as_name(), value.clone())),
            _ => None,
        }
    };
    let steps: Option<Vec<TxnStep>> = txn.as_list().and_then(|steps| steps.iter().map(step).collect());
    steps.ok_or_else(|| format!("a txn takes steps of [read key value] or [write key value], not {}", txn.brief()))
}

/// Whether `value` is the steps of a transaction that begins by reading.
#[inline]
pub(crate) fn has_steps(value: &Value) -> bool {
    let first = value.as_list().and_then(<[Value]>::first).and_then(Value::as_list);
    matches!(first, Some([Value::Keyword(f) | Value::Str(f), _, _]) if matches!(&**f, "r" | "read"))
}

/// Whether the steps `done` are those `asked`. Reads with no write between them may come back in any order.
fn answers(done: &[TxnStep], asked: &[TxnStep]) -> bool {
    fn request(steps: &[TxnStep]) -> Vec<(&Value, Option<&Value>)> {
        let parts = steps.iter().map(|step| match step {
            TxnStep::Read(register, _) => (register, None),
            TxnStep::Write(register, value) => (register, Some(value)),
        });
        let mut parts: Vec<_> = parts.collect();
        parts.chunk_by_mut(|a, b| a.1.is_none() && b.1.is_none()).for_each(<[_]>::sort_unstable);
        parts
    }
    request(done) == request(asked)
}

fn is_write(step: &TxnStep) -> bool {
    matches!(step, TxnStep::Write(..))
}

impl Model for MultiRegister {
    /// The registers that are not empty.
    type State = BTreeMap<Value, Value>;
    type Op = Vec<TxnStep>;

    fn init(&self) -> Self::State {
        self.init.clone()
    }

    fn parse(&self, operation: &Operation<'_>) -> Result<Option<Vec<TxnStep>>, String> {
        if !matches!(operation.f, "txn" | "read" | "write") {
            return Err(operation.unknown_to("a multi-register"));
        }
        let mut done = match operation.outcome {
            Outcome::Fail(_) => return Ok(None),
            Outcome::Info if operation.f == "read" && operation.input.is_nil() => return Ok(None),
            Outcome::Info => return Ok(Some(steps(operation.input)?.into_iter().filter(is_write).collect())),
            Outcome::Ok(output) => {
                let asked = steps(operation.argument())?;
                let is_acknowledgement = output.as_list().is_none() && *output != Value::Bool(false);
                if is_acknowledgement && asked.iter().all(is_write) {
                    return Ok(Some(asked));
                }
                steps(output).ok().filter(|done| answers(done, &asked)).ok_or_else(|| {
                    let (asked, output) = (operation.input.brief(), output.brief());
                    format!("this txn asks for {asked} but completes as {output}, with other reads or writes")
                })?
            }
        };
        done.retain(|step| !(self.nil_reads_match_anything && matches!(step, TxnStep::Read(_, Value::Nil))));
        Ok(Some(done))
    }

    fn step(&self, state: &Self::State, steps: &Vec<TxnStep>) -> Option<Self::State> {
        let mut next: Self::State = state.clone();
        for step in steps {
            match step {
                TxnStep::Read(key, found) if next.get(key).unwrap_or(&Value::Nil) != found => return None,
                TxnStep::Read(..) => {}
                TxnStep::Write(key, Value::Nil) => drop(next.remove(key)),
                TxnStep::Write(key, value) => drop(next.insert(key.clone(), value.clone())),
            }
        }
        Some(next)
    }

    fn shape<'a>(&self, steps: &'a Vec<TxnStep>) -> Shape<'a, Self::State> {
        if steps.iter().any(is_write) { Shape::Update } else { Shape::Query }
    }

    fn show(&self, state: &Self::State) -> String {
        Value::map(state.clone()).brief()
    }
}
