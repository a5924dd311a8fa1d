//! A generator of ids.

use std::fmt;
use std::marker::PhantomData;

use faultline_checkers::{Checker, Value, objects};
use faultline_nemesis::Rng;
use serde::{Deserialize, Serialize};

use super::{Call, Completion, Key, Workload};
use crate::data::Setup;

/// The one operation of a generator of ids.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum IdOp {
    /// Returns an id that has never been returned.
    Generate {},
}

impl fmt::Debug for IdOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("generate")
    }
}

/// Requests for ids, of which no two may be equal, whatever else the system promises.
#[derive(Clone, Debug)]
pub struct UniqueIds<Id = u64>(PhantomData<fn(Id)>);

impl<Id: Into<Value> + 'static> Workload for UniqueIds<Id> {
    type Op = IdOp;
    type Reply = Id;

    const OPERATIONS: &'static [&'static str] = &["generate"];

    fn new(_setup: &Setup) -> Self {
        Self(PhantomData)
    }

    fn generate(&mut self, _f: &'static str, _key: Key, _rng: &mut Rng) -> IdOp {
        IdOp::Generate {}
    }

    fn invoke(&mut self, _op: &IdOp) -> Call {
        Call { f: "generate", key: None, value: Value::Nil }
    }

    fn complete(&mut self, _op: &IdOp, id: Id) -> Completion {
        Completion::Returned(id.into())
    }

    fn checker(&self) -> Box<dyn Checker> {
        Box::new(objects::UniqueIds)
    }
}
