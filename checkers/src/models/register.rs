//! A register with read, write and compare-and-set.

use crate::{Model, Operation, Outcome, Value};

/// A register with `read`, `write` and `cas [from to]`. By default it starts empty.
#[derive(Clone, Debug, Default)]
pub struct CasRegister {
    init: Value,
}

/// An operation on a [`CasRegister`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RegisterOp {
    /// Found this value.
    Read(Value),
    /// Stored this value.
    Write(Value),
    /// Found the first value and stored the second.
    Cas(Value, Value),
}

impl Model for CasRegister {
    type State = Value;
    type Op = RegisterOp;

    fn init(&self) -> Value {
        self.init.clone()
    }

    fn parse(&self, operation: &Operation<'_>) -> Result<Option<RegisterOp>, String> {
        Ok(match (operation.f, operation.outcome, operation.input.as_list()) {
            ("read", Outcome::Ok(value), _) | ("cas", Outcome::Fail(Some(value)), _) => {
                Some(RegisterOp::Read(value.clone()))
            }
            ("read", ..) | ("write" | "cas", Outcome::Fail(_), _) => None,
            ("write", ..) => Some(RegisterOp::Write(operation.input.clone())),
            ("cas", _, Some([from, to])) => Some(RegisterOp::Cas(from.clone(), to.clone())),
            (f, ..) => return Err(format!("a register has no operation {f:?} {}", operation.input)),
        })
    }

    fn step(&self, state: &Value, op: &RegisterOp) -> Option<Value> {
        match op {
            RegisterOp::Read(value) => (value == state).then(|| state.clone()),
            RegisterOp::Write(value) => Some(value.clone()),
            RegisterOp::Cas(from, to) => (from == state).then(|| to.clone()),
        }
    }
}
