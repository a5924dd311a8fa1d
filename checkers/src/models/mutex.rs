//! A lock.

use crate::{Model, Operation, Outcome, Shape};

/// A lock with `acquire` and `release`, which starts free. As in Knossos, anyone may release it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mutex;

/// An operation on a [`Mutex`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MutexOp {
    /// Found it free and took it.
    Acquire,
    /// Found it held and freed it.
    Release,
}

impl Model for Mutex {
    /// Whether it is held.
    type State = bool;
    type Op = MutexOp;

    fn init(&self) -> bool {
        false
    }

    fn parse(&self, operation: &Operation<'_>) -> Result<Option<MutexOp>, String> {
        match (operation.f, operation.outcome) {
            ("acquire" | "release", Outcome::Fail(_)) => Ok(None),
            ("acquire", _) => Ok(Some(MutexOp::Acquire)),
            ("release", _) => Ok(Some(MutexOp::Release)),
            _ => Err(operation.unknown_to("a mutex")),
        }
    }

    fn step(&self, &held: &bool, &op: &MutexOp) -> Option<bool> {
        (held == (op == MutexOp::Release)).then_some(!held)
    }

    fn shape<'a>(&self, op: &'a MutexOp) -> Shape<'a, bool> {
        match op {
            MutexOp::Acquire => Shape::Cas(&false, &true),
            MutexOp::Release => Shape::Cas(&true, &false),
        }
    }

    fn show(&self, &held: &bool) -> String {
        if held { "held" } else { "free" }.to_owned()
    }
}
