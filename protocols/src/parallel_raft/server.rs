//! A server's changes of term and role, and which role hears which message.

use std::cmp::Ordering;
use std::time::Duration;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{Address, Context, Node, NodeId, Request};

use super::candidate::Candidate;
use super::leader::Leader;
use super::messages::{Fact, Message, Record, Term};
use super::replica::Replica;
use super::{bugs, follower, spec};

/// For each this much unrest a server waits one more election timeout, up to [`PATIENCE_MAX`] of them. Otherwise no
/// election could finish on a network that is slower than the timeout.
const UNREST_PER_BACKOFF: u32 = 4;
const PATIENCE_MAX: u32 = 16;

pub(super) type Cx<'a> = Context<'a, Server>;

enum Role {
    /// Of this leader, if it has heard from one in this term.
    Follower(Option<NodeId>),
    Candidate(Candidate),
    Leader(Leader),
}

pub(super) struct Server {
    pub replica: Replica,
    role: Role,
    /// Rises with each term that it enters, and falls with each heartbeat that it hears.
    unrest: u32,
}

#[derive(Debug, PartialEq)]
pub(super) enum Timer {
    Election,
    Heartbeat,
}

impl Node for Server {
    type Message = Message;
    type Timer = Timer;
    type Record = Record;
    type Fact = Fact;

    fn start(cx: &mut Cx<'_>, records: Vec<Record>) -> Self {
        let founds_cluster: bool = records.is_empty() && cx.me() == NodeId(0);
        let mut server = Self { replica: Replica::restart(cx, records), role: Role::Follower(None), unrest: 0 };
        match founds_cluster {
            true => server.timeout(cx),
            false => server.await_leader(cx),
        }
        server
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: Address, message: Message) {
        match (from, message.term(), message) {
            (_, _, Message::Request(request)) => self.on_request(cx, request),
            (Address::Node(peer), Some(term), message) => self.on_peer_message(cx, peer, term, message),
            _ => {}
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match (timer, &mut self.role) {
            (Timer::Election, _) => self.timeout(cx),
            (Timer::Heartbeat, Role::Leader(_)) if cx.buggify("early-election") => self.timeout(cx),
            (Timer::Heartbeat, Role::Leader(leader)) => leader.on_heartbeat(cx, &self.replica),
            (Timer::Heartbeat, _) => {}
        }
    }

    fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        if matches!(self.role, Role::Follower(leader) if leader.is_none_or(|leader| leader == peer)) {
            self.timeout(cx);
        }
    }

    fn status(&self) -> Option<String> {
        let role: String = match &self.role {
            Role::Follower(Some(leader)) => format!("follower of {leader}"),
            Role::Follower(None) => "follower with no leader".to_owned(),
            Role::Candidate(candidate) => format!("candidate with the votes of {:?}", candidate.voters),
            Role::Leader(leader) => leader.status(),
        };
        Some(format!("{role} in {}, next to execute {}", self.replica.term, self.replica.machine.executed))
    }
}

impl Server {
    fn on_request(&mut self, cx: &mut Cx<'_>, request: Request<RegisterOp>) {
        let leader: Option<NodeId> = match &mut self.role {
            Role::Leader(leader) if leader.ready => return leader.client_request(cx, &mut self.replica, request),
            Role::Leader(_) => Some(cx.me()),
            Role::Candidate(_) => None,
            Role::Follower(leader) => *leader,
        };
        cx.send(request.id.client, &Message::Redirect { id: request.id, leader });
    }

    fn on_peer_message(&mut self, cx: &mut Cx<'_>, peer: NodeId, term: Term, message: Message) {
        let age: Ordering = term.cmp(&self.replica.term);
        let expects_term: bool = message.is_from_leader() || matches!(message, Message::RequestVote { .. });
        match age {
            Ordering::Less if expects_term => return cx.send(peer, &Message::Reject { term: self.replica.term }),
            Ordering::Less if matches!(message, Message::Ack { .. }) && cx.has_bug(bugs::STALE_ACK) => {
                cx.note(format_args!("takes an acknowledgement by {peer} in {term} for one in {}", self.replica.term));
            }
            Ordering::Less => return,
            Ordering::Equal => {}
            // The spec enters a term and votes in it in one step, which the vote reports.
            Ordering::Greater if matches!(message, Message::RequestVote { .. }) => self.update_term(cx, term),
            Ordering::Greater => {
                self.update_term(cx, term);
                cx.step(|| spec::update_term(term, self.replica.term));
            }
        }
        if message.is_from_leader() && !matches!(self.role, Role::Leader(_)) {
            self.role = Role::Follower(Some(peer));
        }

        let replica: &mut Replica = &mut self.replica;
        match (message, &mut self.role) {
            (Message::RequestVote { from, .. }, _) if age.is_gt() => {
                follower::handle_request_vote(cx, replica, peer, from);
            }
            (Message::RequestVote { from, .. }, _) if cx.has_bug(bugs::SECOND_VOTE) => {
                cx.note(format_args!("votes for {peer}, though it is already in {term}"));
                follower::handle_request_vote(cx, replica, peer, from);
            }
            (Message::Sync { index, entry, .. }, Role::Follower(_)) => {
                follower::handle_request_sync(cx, replica, peer, index, entry);
            }
            (Message::Commit { index, .. }, Role::Follower(_)) => follower::handle_request_commit(cx, replica, index),
            (Message::Heartbeat { executed, .. }, Role::Follower(_)) => {
                follower::handle_heartbeat(cx, replica, peer, executed);
                self.unrest = self.unrest.saturating_sub(1);
                self.await_leader(cx);
            }
            (Message::Repair { log, .. }, Role::Follower(_)) => follower::handle_repair(cx, replica, log),
            (Message::Vote { log, .. }, Role::Candidate(candidate)) => {
                candidate.on_vote(cx, replica, peer, log);
                self.count_votes(cx);
            }
            (Message::Ack { index, .. }, Role::Leader(leader)) => leader.on_ack(cx, replica, peer, index),
            (Message::Fetch { from, .. }, Role::Leader(_)) => Leader::repair(cx, replica, peer, from),
            _ => {}
        }
    }

    /// Enters a greater term, as a follower.
    fn update_term(&mut self, cx: &mut Cx<'_>, term: Term) {
        self.replica.enter(cx, term);
        self.unrest = self.unrest.saturating_add(1);
        self.await_leader(cx);
        if let Role::Leader(_) = std::mem::replace(&mut self.role, Role::Follower(None)) {
            cx.cancel_timer(&Timer::Heartbeat);
            cx.drop_role("leader-candidate");
            cx.drop_role("leader");
            cx.note(format_args!("hears of {term}, and steps down"));
            cx.probe("deposed");
        }
    }

    fn await_leader(&self, cx: &mut Cx<'_>) {
        let patience: u32 = (1 + self.unrest / UNREST_PER_BACKOFF).min(PATIENCE_MAX);
        let least: Duration = self.replica.settings.election_timeout * patience;
        let wait: Duration = cx.rng().between(least, least * 2);
        cx.set_timer(Timer::Election, wait);
    }

    fn timeout(&mut self, cx: &mut Cx<'_>) {
        self.update_term(cx, Term(self.replica.term.0 + 1));
        cx.step(|| spec::term("Timeout", self.replica.term));
        self.role = Role::Candidate(Candidate::request_vote(cx, &mut self.replica));
        self.count_votes(cx);
    }

    fn count_votes(&mut self, cx: &mut Cx<'_>) {
        if let Role::Candidate(candidate) = &mut self.role
            && candidate.voters.len() >= cx.setup().majority()
        {
            let leader: Leader = Leader::become_leader_candidate(cx, &mut self.replica, std::mem::take(candidate));
            (self.role, self.unrest) = (Role::Leader(leader), 0);
        }
    }
}
