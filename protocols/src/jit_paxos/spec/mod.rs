//! The TLA+ spec, and the steps of it that replicas and clients report. A run is one trace.

use faultline_harness::RequestId;
use faultline_harness::spec::{Spec, Step};
use serde::Serialize;

use super::client::Tally;
use super::messages::{Effect, Standing, ViewId};
use super::replica::Replica;
use crate::common::NodeSet;

/// More requests than one life of a client makes in any run that TLC can check.
const REQUESTS_PER_LIFE: u64 = 100_000;

pub(super) fn spec() -> Spec {
    Spec::new(include_str!("JustInTimePaxos.tla"), include_str!("JustInTimePaxosTrace.tla"))
}

/// An entry as the spec has it, without its operation, timestamp or hash.
#[derive(Serialize)]
struct Entry {
    client: u16,
    seq: u64,
    aborted: bool,
}

impl Entry {
    fn new(id: RequestId, aborted: bool) -> Self {
        Self { client: id.client.index, seq: seq(id), aborted }
    }
}

/// The spec's clients never restart, so one number orders the requests of all a client's lives.
fn seq(id: RequestId) -> u64 {
    u64::from(id.client.life) * REQUESTS_PER_LIFE + id.seq
}

pub(super) fn write(id: RequestId) -> Step {
    Step::new("Write").arg("seq", seq(id))
}

/// A client ends a request on the responses in `tally`.
pub(super) fn ended(id: RequestId, tally: &Tally, effect: Effect) -> Step {
    #[derive(Serialize)]
    struct State {
        length: usize,
        entry: Entry,
    }
    Step::new("HandleWriteResponse")
        .arg("view", tally.place.view)
        .arg("all", tally.all.to_spec())
        .arg("sure", tally.synced.to_spec())
        .state(State { length: tally.place.slot + 1, entry: Entry::new(id, effect == Effect::Aborted) })
}

/// A replica has stored its standing, and its log from slot `from` on.
pub(super) fn stored(action: &str, replica: &Replica, from: usize) -> Step {
    #[derive(Serialize)]
    #[serde(rename_all = "camelCase")]
    struct State {
        view: ViewId,
        last_normal: ViewId,
        synced: usize,
        kept: usize,
        entries: Vec<Entry>,
    }
    let Standing { view, last_normal, synced } = replica.standing;
    let entries = replica.log.since(from).iter().map(|entry| Entry::new(entry.request.id, entry.aborted)).collect();
    let state = State { view, last_normal, synced, kept: from, entries };
    Step::new(action).arg("snapshot", from > 0 && from == replica.log.start()).state(state)
}

/// A replica has put a request in `slot`, the last of its log.
pub(super) fn appended(replica: &Replica, slot: usize) -> Step {
    let is_abort = replica.log.logged(slot).effect == Effect::Aborted;
    stored(if is_abort { "Abort" } else { "HandleWriteRequest" }, replica, slot)
}

pub(super) fn merged(replica: &Replica, from: usize, voters: NodeSet) -> Step {
    stored("HandleViewChangeResponse", replica, from).arg("voters", voters.to_spec())
}
