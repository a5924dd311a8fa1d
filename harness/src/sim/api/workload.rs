//! What the simulation needs of a workload.

use std::fmt::Debug;

use faultline_checkers::{Checker, History, Value};
use faultline_nemesis::{Invalid, Rng};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::data::{Key, Setup};

/// An operation as the history shows it.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// The function: as a rule, one of [`Workload::OPERATIONS`].
    pub f: &'static str,
    /// The object, where objects are checked apart.
    pub key: Option<Value>,
    /// The argument.
    pub value: Value,
}

/// How the history shows a reply.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Completion {
    /// `ok`, with the invocation's value.
    Done,
    /// `ok`, with this value.
    Returned(Value),
    /// `fail`, having changed nothing and observed this value: a cas that did not match.
    Mismatch(Value),
}

/// Operations that clients share out in the calm phase, at a time when no other is open.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Round {
    /// The kind and the key of each, for [`Workload::generate`]. Each is tried until it is `ok`.
    pub operations: Vec<(&'static str, Key)>,
    /// Whether each is done once for each replica that is up, which its client is told to try first.
    pub at_each_replica: bool,
    /// Whether it gives replicas time to converge. The first such round waits for one failover time, and each of the
    /// rest for four times as long, until three quarters of the calm phase have gone. Then there are no more.
    pub waits: bool,
}

impl Round {
    /// These operations, once each.
    pub fn of(operations: impl IntoIterator<Item = (&'static str, Key)>) -> Self {
        Self { operations: operations.into_iter().collect(), at_each_replica: false, waits: false }
    }

    /// The same, at each replica.
    pub fn at_each_replica(self) -> Self {
        Self { at_each_replica: true, ..self }
    }

    /// The same, after a wait.
    pub fn after_waiting(self) -> Self {
        Self { waits: true, ..self }
    }
}

/// Makes operations, describes them, and knows the checker for their history.
///
/// The harness chooses who runs which kind of operation on which key, and when. One value serves all the clients of a
/// run, so it can keep written values unique and make choices that are likely to succeed.
pub trait Workload: Sized + 'static {
    /// An operation. Scenario files script it in its serde form, such as `op.write = { key = 0, value = 1 }`.
    type Op: Clone + Debug + Serialize + DeserializeOwned;
    /// What the system answers.
    type Reply;

    /// The kinds of operation, the most harmless first.
    const OPERATIONS: &'static [&'static str];

    /// Whether each operation's key in the history is its [`RequestId`](crate::RequestId), as text, in place of
    /// [`Call::key`]. This suits transactions: servers can [`record`](crate::Context::record) their votes under the
    /// same name, and no script has to invent one.
    const KEYED_BY_REQUEST: bool = false;

    /// The kind of operation that changes nothing, if any client may ask it of any replica. Some runs then end with a
    /// [read-back](crate::plan::Load::read_back).
    const READ: Option<&'static str> = None;

    /// The workload for a run.
    fn new(setup: &Setup) -> Self;

    /// A new operation of the kind `f`.
    fn generate(&mut self, f: &'static str, key: Key, rng: &mut Rng) -> Self::Op;

    /// Describes an operation, generated or scripted, as it starts.
    fn invoke(&mut self, op: &Self::Op) -> Call;

    /// Describes the reply to an operation.
    fn complete(&mut self, op: &Self::Op, reply: Self::Reply) -> Completion;

    /// What judges the history.
    fn checker(&self) -> Box<dyn Checker>;

    /// Refuses a scripted operation that makes no sense in this run.
    fn validate(&self, _op: &Self::Op) -> Result<(), Invalid> {
        Ok(())
    }

    /// Refuses a run that it could not judge, such as one whose system promises what it has no checker for.
    fn admit(_setup: &Setup) -> Result<(), Invalid> {
        Ok(())
    }

    /// Smaller operations that shrinking may try in place of `op`, the smallest first.
    fn simplify(_op: &Self::Op) -> Vec<Self::Op> {
        Vec::new()
    }

    /// Whether the calm phase begins with [rounds](Workload::round), for which clients wait for one another.
    fn has_rounds(&self) -> bool {
        false
    }

    /// The next round of the calm phase, given the history so far. After the last come the
    /// [closing](Workload::closing) operations.
    fn round(&mut self, _history: &History) -> Option<Round> {
        None
    }

    /// What a client whose own key is `key` must get done in the calm phase, in order. Each is tried until it is `ok`.
    fn closing(&self, key: Key) -> Vec<(&'static str, Key)> {
        Self::OPERATIONS.iter().take(1).map(|f| (*f, key)).collect()
    }
}
