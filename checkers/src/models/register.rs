//! A register with read, write and compare-and-set.

use super::has_steps;
use crate::{Model, Operation, Outcome, Shape, Value};

/// A register with `read`, `write` and `cas [from to]`. By default it starts empty, and a read of nil means empty.
///
/// A cas that failed is dropped, unless it says what it `observed`: then it is a read.
#[derive(Clone, Debug, Default)]
pub struct CasRegister {
    init: Value,
    nil_reads_match_anything: bool,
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

impl CasRegister {
    /// A register that starts with `init`.
    pub fn new(init: impl Into<Value>) -> CasRegister {
        CasRegister { init: init.into(), nil_reads_match_anything: false }
    }

    /// Lets a read of nil match any value, as Knossos does. That hides lost writes.
    #[must_use]
    pub fn nil_reads_match_anything(self, lenient: bool) -> CasRegister {
        CasRegister { nil_reads_match_anything: lenient, ..self }
    }
}

impl Model for CasRegister {
    type State = Value;
    type Op = RegisterOp;

    fn init(&self) -> Value {
        self.init.clone()
    }

    #[inline]
    fn parse(&self, operation: &Operation<'_>) -> Result<Option<RegisterOp>, String> {
        Ok(match (operation.f, operation.outcome) {
            ("read", Outcome::Ok(found)) if has_steps(found) => {
                return Err(format!("this read is a transaction, {}, and not of one register", found.brief()));
            }
            ("read", Outcome::Ok(Value::Nil)) if self.nil_reads_match_anything => None,
            ("read", Outcome::Ok(found)) | ("cas", Outcome::Fail(Some(found))) => Some(RegisterOp::Read(found.clone())),
            ("read", _) | ("write" | "cas", Outcome::Fail(_)) => None,
            ("write", _) => Some(RegisterOp::Write(operation.argument().clone())),
            ("cas", _) => match operation.argument().as_list() {
                Some([from, to]) => Some(RegisterOp::Cas(from.clone(), to.clone())),
                _ => return Err(format!("a cas takes [from to], not {}", operation.input.brief())),
            },
            _ => return Err(operation.unknown_to("a cas-register")),
        })
    }

    fn step(&self, state: &Value, op: &RegisterOp) -> Option<Value> {
        match op {
            RegisterOp::Read(found) => (found == state).then(|| state.clone()),
            RegisterOp::Write(value) => Some(value.clone()),
            RegisterOp::Cas(from, to) => (from == state).then(|| to.clone()),
        }
    }

    #[inline]
    fn shape<'a>(&self, op: &'a RegisterOp) -> Shape<'a, Value> {
        match op {
            RegisterOp::Read(found) => Shape::Read(found),
            RegisterOp::Write(value) => Shape::Write(value),
            RegisterOp::Cas(from, to) => Shape::Cas(from, to),
        }
    }

    #[inline]
    fn echoes(&self, f: &str) -> bool {
        f != "read"
    }

    fn show(&self, state: &Value) -> String {
        state.brief()
    }
}
