//! Leading one term: first as leader candidate, until the merged entries are committed, and then as leader.

use std::collections::BTreeMap;

use faultline_harness::checkers::Value;
use faultline_harness::workload::RegisterOp;
use faultline_harness::{NodeId, Request};

use super::candidate::Candidate;
use super::messages::{Command, Entry, Fact, Index, Message, Suffix, Term};
use super::replica::{Replica, Waiter, reply};
use super::server::{Cx, Timer};
use super::{bugs, spec};
use crate::common::NodeSet;

/// A leader that is cut off keeps taking requests, so each heartbeat resends only this many of the oldest.
const RESENDS_MAX: usize = 64;

/// An entry that waits for a quorum.
struct Proposal {
    entry: Entry,
    acks: NodeSet,
}

pub(super) struct Leader {
    /// Whether it takes requests. Until then it is the spec's `LeaderCandidate`.
    pub ready: bool,
    proposals: BTreeMap<Index, Proposal>,
    /// The first index that is free.
    next: Index,
    /// `next` at the last heartbeat. Proposals below it are overdue at the next.
    proposed_before: Index,
    /// How far it had executed at the last heartbeat. Commit notices for later entries may still be on their way.
    executed_before: Index,
}

impl Leader {
    pub fn become_leader_candidate(cx: &mut Cx<'_>, replica: &mut Replica, candidate: Candidate) -> Self {
        let (term, from): (Term, Index) = (replica.term, replica.machine.executed);
        let voters = candidate.voters;
        cx.note(format_args!("wins {term} with the votes of {voters:?}"));
        let mut merged: Vec<(Index, Entry)> = candidate.into_merged(cx, replica);
        cx.step(|| spec::become_leader_candidate(voters, &merged));
        cx.fact(Fact::Elected { term, from, merged: merged.iter().map(|(_, entry)| entry.command).collect() });
        cx.claim_role("leader-candidate");

        let next = Index(from.0 + merged.len() as u64);
        let mut leader =
            Self { ready: false, proposals: BTreeMap::new(), next, proposed_before: next, executed_before: from };
        merged.iter().for_each(|(index, entry)| replica.store(cx, *index, *entry));
        replica.execute(cx);
        merged.retain(|(_, entry)| !entry.committed);
        cx.cancel_timer(&Timer::Election);
        leader.on_heartbeat(cx, replica);
        if merged.is_empty() {
            leader.become_leader(cx);
        } else {
            leader.request_sync(cx, replica, &merged);
            cx.probe("merge");
        }
        leader
    }

    fn become_leader(&mut self, cx: &mut Cx<'_>) {
        self.ready = true;
        cx.step(|| spec::become_leader(self.next));
        cx.drop_role("leader-candidate");
        cx.claim_role("leader");
    }

    pub fn client_request(&mut self, cx: &mut Cx<'_>, replica: &mut Replica, request: Request<RegisterOp>) {
        let (Request { id, op }, term, index): (Request<RegisterOp>, Term, Index) = (request, replica.term, self.next);
        if op.is_read() && cx.has_bug(bugs::LOCAL_READ) {
            let value: Option<u64> = replica.machine.read(op.key());
            cx.note(format_args!("reads k{} = {} from its own state, in {term}", op.key(), Value::from(value)));
            return reply(cx, id, value);
        }
        // Any other repeat goes into the log again, and execution sees to it that it has no second effect.
        let is_in_hand = |waiter: &Waiter| waiter.id >= id && (waiter.term == term || cx.has_bug(bugs::STUCK_RETRY));
        if replica.waiters.get(&id.client.index).is_some_and(is_in_hand) {
            return;
        }
        replica.waiters.insert(id.client.index, Waiter { id, term, index });
        self.next = index.next();
        let entry = Entry { term, command: Command::Client(request), committed: false };
        cx.note(format_args!("proposes {:?} at {index} in {term}", entry.command));
        cx.step(|| spec::client_request(index, entry, id));
        replica.store(cx, index, entry);
        self.request_sync(cx, replica, &[(index, entry)]);
    }

    /// Replicates entries that it has just stored, and counts itself once they are on its disk.
    fn request_sync(&mut self, cx: &mut Cx<'_>, replica: &mut Replica, entries: &[(Index, Entry)]) {
        cx.sync();
        for &(index, entry) in entries {
            replica.acknowledge(cx, index, entry);
            cx.broadcast(&Message::Sync { term: replica.term, index, entry });
            self.proposals.insert(index, Proposal { entry, acks: NodeSet::default() });
        }
        entries.iter().for_each(|(index, _)| self.on_ack(cx, replica, cx.me(), *index));
    }

    pub fn on_ack(&mut self, cx: &mut Cx<'_>, replica: &mut Replica, from: NodeId, index: Index) {
        let Some(Proposal { acks, .. }) = self.proposals.get_mut(&index) else { return };
        *acks = acks.with(from);
        if acks.len() >= cx.setup().majority() {
            self.commit_entry(cx, replica, index);
        }
    }

    fn commit_entry(&mut self, cx: &mut Cx<'_>, replica: &mut Replica, index: Index) {
        let Some(Proposal { entry, acks }) = self.proposals.remove(&index) else { return };
        cx.step(|| spec::commit_entry(index, entry.command, acks));
        if let Some(open) = self.proposals.keys().next().filter(|open| **open < index) {
            cx.note(format_args!("commits {index} while {open} is still open"));
            cx.probe("out-of-order-commit");
        }
        if let Command::Client(Request { id, op: RegisterOp::Write { .. } }) = entry.command
            && replica.settings.answers_at_commit
        {
            reply(cx, id, None);
        }
        replica.commit(cx, index);
        cx.broadcast(&Message::Commit { term: replica.term, index });
        if !self.ready && self.proposals.is_empty() {
            cx.note(format_args!("has committed all that it merged, and leads {}", replica.term));
            cx.probe("merged-commit");
            self.become_leader(cx);
        }
    }

    pub fn on_heartbeat(&mut self, cx: &mut Cx<'_>, replica: &Replica) {
        let term: Term = replica.term;
        cx.broadcast(&Message::Heartbeat { term, executed: self.executed_before });
        for (&index, &Proposal { entry, acks }) in self.proposals.range(..self.proposed_before).take(RESENDS_MAX) {
            cx.multicast(cx.replicas().filter(|peer| !acks.contains(*peer)), &Message::Sync { term, index, entry });
        }
        (self.proposed_before, self.executed_before) = (self.next, replica.machine.executed);
        cx.set_timer(Timer::Heartbeat, replica.settings.heartbeat);
    }

    /// Sends a follower the committed entries that it lacks. They bear this term, as every merged entry does.
    pub fn repair(cx: &mut Cx<'_>, replica: &Replica, follower: NodeId, from: Index) {
        let mut log: Suffix = replica.suffix(from);
        log.entries.retain(|(_, entry)| entry.committed);
        log.entries.iter_mut().for_each(|(_, entry)| entry.term = replica.term);
        cx.send(follower, &Message::Repair { term: replica.term, log });
    }

    pub fn status(&self) -> String {
        let role: &str = if self.ready { "leader" } else { "leader candidate" };
        match self.proposals.first_key_value() {
            Some((index, Proposal { acks, .. })) => format!("{role}, with only {acks:?} behind {index},"),
            None => role.to_owned(),
        }
    }
}
