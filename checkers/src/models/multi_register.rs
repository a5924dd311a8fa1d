//! Several registers, read and written in transactions.

use std::collections::BTreeMap;

use super::argument;
use crate::{Model, Operation, Outcome, Shape, Value};

/// Registers that a `txn` reads and writes atomically, in steps `[read key value]` and `[write key value]`.
///
/// `r` and `w` are accepted too. By default every register starts empty.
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

fn steps(txn: &Value) -> Result<Vec<TxnStep>, String> {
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
        if operation.f != "txn" {
            return Err(operation.unknown_to("a multi-register"));
        }
        let writes =
            |steps: &[TxnStep]| -> Vec<TxnStep> { steps.iter().filter(|step| is_write(step)).cloned().collect() };
        match operation.outcome {
            Outcome::Fail(_) => Ok(None),
            Outcome::Info => Ok(Some(writes(&steps(operation.input)?))),
            Outcome::Ok(output) => {
                let mut done: Vec<TxnStep> = steps(output)?;
                if writes(&done) != writes(&steps(argument(operation))?) {
                    return Err(format!(
                        "this txn completes as {}, with other writes than it asked for",
                        output.brief()
                    ));
                }
                done.retain(|step| !(self.nil_reads_match_anything && matches!(step, TxnStep::Read(_, Value::Nil))));
                Ok(Some(done))
            }
        }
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
