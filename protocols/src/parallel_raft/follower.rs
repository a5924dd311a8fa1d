//! How a server answers the candidates and the leader of its term.

use faultline_harness::NodeId;

use super::messages::{Entry, Index, Message, Suffix};
use super::replica::Replica;
use super::server::Cx;
use super::{bugs, spec};

/// Grants a vote in the term just entered, handing over all that the candidate has not executed.
pub(super) fn handle_request_vote(cx: &mut Cx<'_>, replica: &Replica, candidate: NodeId, from: Index) {
    let log = replica.suffix(from);
    cx.step(|| spec::vote(candidate, replica.term, from, &log));
    cx.send(candidate, &Message::Vote { term: replica.term, log });
}

/// Stores and acknowledges an entry, whatever lies before it.
pub(super) fn handle_request_sync(cx: &mut Cx<'_>, replica: &mut Replica, leader: NodeId, index: Index, entry: Entry) {
    let end: Index = replica.log.end();
    replica.store(cx, index, entry);
    cx.sync();
    replica.acknowledge(cx, index, entry);
    cx.send(leader, &Message::Ack { term: replica.term, index });
    if index > end {
        cx.note(format_args!("stores {index}, leaving a hole at {end}"));
        cx.probe("hole");
    }
}

/// An entry of another term may hold another command, so the notice says nothing about it.
pub(super) fn handle_request_commit(cx: &mut Cx<'_>, replica: &mut Replica, index: Index) {
    let Some(entry) = replica.log.get(index).filter(|entry| !entry.committed) else { return };
    if entry.term != replica.term {
        cx.probe("stale-entry");
        if !cx.has_bug(bugs::COMMIT_ANY_TERM) {
            return;
        }
        cx.note(format_args!("commits {entry:?} at {index} on a notice from {}", replica.term));
    }
    cx.step(|| spec::committed("HandleRequestCommitRequest", index, entry.command));
    replica.commit(cx, index);
}

/// Asks for repair if it has fallen behind. Since it does the asking, a server that is down costs the leader nothing.
pub(super) fn handle_heartbeat(cx: &mut Cx<'_>, replica: &Replica, leader: NodeId, executed: Index) {
    if replica.machine.executed < executed {
        cx.send(leader, &Message::Fetch { term: replica.term, from: replica.machine.executed });
    }
}

/// Fills holes, replaces stale entries and restores lost flags, all with entries that are committed.
pub(super) fn handle_repair(cx: &mut Cx<'_>, replica: &mut Replica, Suffix { snapshot, entries }: Suffix) {
    let from: Index = replica.machine.executed;
    replica.install(cx, snapshot);
    entries.into_iter().for_each(|(index, entry)| replica.store(cx, index, entry));
    cx.sync();
    replica.execute(cx);
    if replica.machine.executed > from {
        cx.note(format_args!("is repaired, and executes as far as {}", Index(replica.machine.executed.0 - 1)));
        cx.probe("repair");
    }
}
