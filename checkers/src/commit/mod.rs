//! Atomic commit, judged from the history alone.
//!
//! Servers report what they do as `info` events of a [`Process::Named`], whose `key` is the transaction's id:
//!
//! ```json
//! {"process": 0,     "type": "invoke", "f": "transfer", "key": 7, "value": {"from": 0, "to": 1, "amount": 5}}
//! {"process": "rm0", "type": "info",   "f": "vote",     "key": 7, "value": {"vote": "prepared", "participants": ["rm0", "rm1"]}}
//! {"process": "rm1", "type": "info",   "f": "vote",     "key": 7, "value": {"vote": "prepared", "participants": ["rm0", "rm1"]}}
//! {"process": "n2",  "type": "info",   "f": "decide",   "key": 7, "value": "commit"}
//! {"process": 0,     "type": "ok",     "f": "transfer", "key": 7, "value": {"from": 0, "to": 1, "amount": 5}}
//! {"process": "rm0", "type": "info",   "f": "decide",   "key": 7, "value": "commit"}
//! ```
//!
//! - [`vote`] and [`decide`] build these events. Participants are named as their processes are.
//! - Report a vote once it is durable and before it is sent. Report a decision, a leader's or a participant's, before
//!   anything reveals it. Repeats are harmless, except a `prepared` after the server's own abort. Other events of
//!   servers are ignored.
//! - Every client operation is a transaction. Its id is its `key`, or else the `txn` field of its invocation's value.
//!   `ok` claims that it committed, `fail` that it aborted, and `info` nothing.

mod agreement;
mod transaction;

use std::fmt::{self, Display, Formatter};

pub use agreement::CommitAgreement;
pub use transaction::{Part, Reported, Transaction, transactions};
pub(crate) use transaction::{gather, id_of};

use crate::{Event, EventType, Process, Value};

const VOTE: &str = "vote";
const DECIDE: &str = "decide";
const PARTICIPANTS: &str = "participants";

/// A participant's answer to the request to prepare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vote {
    /// It can commit, and will wait to be told.
    Prepared,
    /// It refuses, and has aborted.
    Aborted,
}

/// A transaction's outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// It takes effect everywhere.
    Commit,
    /// It takes effect nowhere.
    Abort,
}

impl Display for Vote {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.pad(if *self == Vote::Prepared { "prepared" } else { "aborted" })
    }
}

impl Display for Decision {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.pad(if *self == Decision::Commit { "commit" } else { "abort" })
    }
}

/// The event of `server` voting on the transaction `id`, which needs the votes of all `participants`.
pub fn vote(
    server: impl Display,
    id: impl Into<Value>,
    vote: Vote,
    participants: impl IntoIterator<Item = impl Display>,
) -> Event {
    let participants: Vec<String> = participants.into_iter().map(|name| name.to_string()).collect();
    let value: Value = Value::map([(VOTE, Value::from(vote.to_string())), (PARTICIPANTS, participants.into())]);
    Event::new(Process::Named(server.to_string()), EventType::Info, VOTE, value).with_key(id)
}

/// The event of `server` making or learning the decision on the transaction `id`.
pub fn decide(server: impl Display, id: impl Into<Value>, decision: Decision) -> Event {
    Event::new(Process::Named(server.to_string()), EventType::Info, DECIDE, decision.to_string()).with_key(id)
}
