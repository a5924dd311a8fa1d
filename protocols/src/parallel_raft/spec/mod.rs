//! The TLA+ spec, and the steps of it that servers report. A whole run is one trace.

use std::collections::BTreeMap;

use faultline_harness::spec::{Set, Spec, Step};
use faultline_harness::{NodeId, RequestId};
use serde::Serialize;

use super::machine::Machine;
use super::messages::{Command, Entry, Index, Suffix, Term};
use super::replica::Replica;
use crate::common::NodeSet;

pub(super) fn spec() -> Spec {
    Spec::new(include_str!("ParallelRaftSE.tla"), include_str!("ParallelRaftSETrace.tla"))
}

/// A request's client, that client's life, and its number.
type Request = (u16, u32, u64);

/// An entry as the spec sees it. A committed one has no term, since nothing goes by it any more.
#[derive(Serialize)]
struct Held {
    term: Option<Term>,
    value: Option<Request>,
}

fn request(id: RequestId) -> Request {
    (id.client.index, id.client.life, id.seq)
}

fn value(command: Command) -> Option<Request> {
    match command {
        Command::NoOp => None,
        Command::Client(it) => Some(request(it.id)),
    }
}

fn held(entry: Entry) -> Held {
    Held { term: (!entry.committed).then_some(entry.term), value: value(entry.command) }
}

fn by_index(entries: impl IntoIterator<Item = (Index, Entry)>) -> BTreeMap<Index, Held> {
    entries.into_iter().map(|(index, entry)| (index, held(entry))).collect()
}

pub(super) fn term(action: &str, term: Term) -> Step {
    Step::new(action).state(term)
}

pub(super) fn update_term(heard: Term, entered: Term) -> Step {
    term("UpdateTerm", entered).arg("term", heard)
}

/// An action that leaves `entry` at `index`.
pub(super) fn entry(action: &str, index: Index, entry: Entry) -> Step {
    Step::new(action).arg("index", index).state(held(entry))
}

pub(super) fn client_request(index: Index, proposed: Entry, id: RequestId) -> Step {
    entry("ClientRequest", index, proposed).arg("request", request(id))
}

pub(super) fn vote(candidate: NodeId, term: Term, from: Index, log: &Suffix) -> Step {
    #[derive(Serialize)]
    struct State {
        term: Term,
        log: BTreeMap<Index, Held>,
    }
    let from = log.snapshot.as_ref().map_or(from, |snapshot| snapshot.executed);
    let state = State { term, log: by_index(log.entries.iter().copied()) };
    Step::new("HandleRequestVoteRequest").arg("candidate", candidate).arg("from", from).state(state)
}

pub(super) fn become_leader_candidate(voters: NodeSet, merged: &[(Index, Entry)]) -> Step {
    Step::new("BecomeLeaderCandidate").arg("voters", voters.to_spec()).state(by_index(merged.iter().copied()))
}

pub(super) fn become_leader(next: Index) -> Step {
    Step::new("BecomeLeader").state(next)
}

/// There is no entry if it has been executed and dropped.
pub(super) fn stored(index: Index, entry: Option<Entry>) -> Step {
    Step::new("HandleRequestSyncRequest").arg("index", index).state(entry.map(held))
}

pub(super) fn commit_entry(index: Index, command: Command, acks: NodeSet) -> Step {
    committed("CommitEntry", index, command).arg("acks", acks.to_spec())
}

pub(super) fn committed(action: &str, index: Index, command: Command) -> Step {
    Step::new(action).arg("index", index).state(Held { term: None, value: value(command) })
}

pub(super) fn install_snapshot(machine: &Machine) -> Step {
    let last: Vec<_> = machine.replies.requests().map(request).collect();
    Step::new("InstallSnapshot").arg("end", machine.executed).state(Set(last))
}

pub(super) fn execute(index: Index, command: Command, applied: bool) -> Step {
    #[derive(Serialize)]
    struct State {
        value: Option<Request>,
        applied: bool,
    }
    Step::new("Execute").arg("index", index).state(State { value: value(command), applied })
}

pub(super) fn answer(id: RequestId) -> Step {
    Step::new("Answer").arg("request", request(id))
}

/// What a server has found on its disk, and then its restart.
pub(super) fn start(replica: &Replica) -> impl Iterator<Item = Step> {
    // Only these can be on the disk without having been reported, as entering a term syncs all that came before.
    let unsettled = replica.log.since(replica.log.start()).filter(|(_, it)| !it.committed && it.term == replica.term);
    let entries = unsettled.map(|(index, it)| entry("RecoverEntry", index, it));
    [term("RecoverTerm", replica.term)].into_iter().chain(entries).chain([restart(replica)])
}

fn restart(replica: &Replica) -> Step {
    #[derive(Serialize)]
    struct State {
        term: Term,
        executed: Index,
        log: BTreeMap<Index, Held>,
    }
    let executed = replica.machine.executed;
    Step::new("Restart").state(State { term: replica.term, executed, log: by_index(replica.log.since(executed)) })
}
