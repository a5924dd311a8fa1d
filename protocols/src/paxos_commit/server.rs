//! A server is a coordinator, which is both an acceptor and a leader, or else a resource manager.

use faultline_harness::{Address, Context, Node, NodeId};

use super::acceptor::Acceptor;
use super::bugs;
use super::leader::Leader;
use super::manager::Manager;
use super::messages::{Fact, Message, Record};
use super::terms::{Ballot, Instance, Rm, TxnId};

pub(super) type Cx<'a> = Context<'a, Server>;

pub(super) enum Server {
    Coordinator(Coordinator),
    Manager(Manager),
}

pub(super) struct Coordinator {
    acceptor: Acceptor,
    leader: Leader,
}

#[derive(Debug, PartialEq)]
pub(super) enum Timer {
    /// A leader has waited too long for a transaction's votes.
    Stalled(TxnId),
    /// A prepared resource manager has waited too long for the outcome.
    InDoubt(TxnId),
}

impl Node for Server {
    type Message = Message;
    type Timer = Timer;
    type Record = Record;
    type Fact = Fact;

    fn start(cx: &mut Cx<'_>, records: Vec<Record>) -> Self {
        if let Some(rm) = Rm::on(cx.me(), cx.setup()) {
            return Self::Manager(Manager::start(cx, rm, records));
        }
        let leader: Leader = Leader::start(cx, &records);
        Self::Coordinator(Coordinator { acceptor: Acceptor::start(cx, records), leader })
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: Address, message: Message) {
        match (self, from.node(), message) {
            (Self::Coordinator(it), _, Message::Request(request)) => it.leader.on_request(cx, request),
            (Self::Coordinator(it), Some(from), message) => match Rm::on(from, cx.setup()) {
                Some(rm) => it.on_manager_message(cx, rm, message),
                None => it.on_coordinator_message(cx, from, message),
            },
            (Self::Manager(manager), Some(leader), message) => manager.on_message(cx, leader, message),
            (_, None, _) => {}
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match (self, timer) {
            (Self::Coordinator(it), Timer::Stalled(id)) => it.leader.on_timeout(cx, id),
            (Self::Manager(manager), Timer::InDoubt(id)) => manager.on_timeout(cx, id),
            _ => {}
        }
    }

    fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        match (self, Rm::on(peer, cx.setup())) {
            (Self::Manager(manager), _) => manager.on_peer_dead(cx, peer),
            (Self::Coordinator(it), Some(rm)) => it.leader.on_manager_dead(cx, rm),
            (Self::Coordinator(Coordinator { acceptor, leader }), None) => {
                for txn in acceptor.lately_led_by(cx.now(), peer) {
                    leader.recover(cx, txn, format_args!("{peer} seems dead"));
                }
            }
        }
    }

    fn status(&self) -> Option<String> {
        match self {
            Self::Coordinator(it) => it.leader.status(),
            Self::Manager(manager) => manager.status(),
        }
    }
}

impl Server {
    pub fn manager(&self) -> Option<&Manager> {
        if let Self::Manager(manager) = self { Some(manager) } else { None }
    }
}

impl Coordinator {
    fn on_manager_message(&mut self, cx: &mut Cx<'_>, rm: Rm, message: Message) {
        match message {
            Message::Ask { txn } => self.leader.on_ask(cx, rm, txn),
            Message::Vote { txn, val, leader } => {
                let ins = Instance { id: txn.id, rm };
                if leader == cx.me() && cx.has_bug(bugs::COMMIT_ON_VOTES) {
                    self.leader.pc_decide(cx, ins, val.clone());
                }
                self.acceptor.sight(cx.now(), txn, leader);
                self.acceptor.phase2b(cx, leader, ins, Ballot::ZERO, val);
            }
            _ => {}
        }
    }

    fn on_coordinator_message(&mut self, cx: &mut Cx<'_>, from: NodeId, message: Message) {
        match message {
            Message::Phase1a { ins, bal } => self.acceptor.phase1b(cx, from, ins, bal),
            Message::Phase1b { ins, state } => self.leader.phase2a(cx, from, ins, state),
            Message::Phase2a { ins, bal, val } => self.acceptor.phase2b(cx, from, ins, bal, val),
            Message::Phase2b { ins, bal, val } => self.leader.on_phase2b(cx, from, ins, bal, val),
            Message::Refused { ins, mbal } => self.leader.on_refused(cx, ins, mbal),
            _ => {}
        }
    }
}
