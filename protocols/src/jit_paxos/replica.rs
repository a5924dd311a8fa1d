//! What a replica keeps, and what it does whether it is primary or backup.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{Address, Context, Node, NodeId, Request};

use super::log::Log;
use super::merge::Ballot;
use super::messages::{Fact, Message, OnDisk, Place, Response, Standing, Timestamp};
use super::settings::Settings;
use super::snapshot::{Logged, Snapshot};
use super::{bugs, spec, storage};

pub(super) type Cx<'a> = Context<'a, Replica>;

pub(super) struct Replica {
    pub settings: Settings,
    pub standing: Standing,
    pub log: Log,
    /// Those gathered so far, if it is to lead the view that it is changing to.
    pub votes: BTreeMap<NodeId, Ballot>,
    /// How many views it has entered since it was last normal.
    pub attempts: u32,
    /// From which slot, and when, it last asked for repair.
    pub asked: Option<(usize, Duration)>,
    /// Whether [`Timer::Flush`] is set.
    pub flush_due: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Timer {
    /// The primary has sent nothing for a while.
    Heartbeat,
    /// The view has yet to start, and messages about it may have been lost.
    Announce,
    /// Nothing has come of this view's primary.
    Suspect,
    /// Set only under [`bugs::LAZY_FLUSH`].
    Flush,
}

impl Node for Replica {
    type Message = Message;
    type Timer = Timer;
    type Record = OnDisk;
    type Fact = Fact;

    fn start(cx: &mut Cx<'_>, disk: Vec<OnDisk>) -> Self {
        let (standing, log) = storage::recover(cx, disk);
        let settings = Settings::of(cx.setup());
        let mut replica =
            Self { settings, standing, log, votes: BTreeMap::new(), attempts: 0, asked: None, flush_due: false };
        cx.fact(Fact::Stored(replica.record(replica.log.start())));
        cx.step(|| spec::stored("Recover", &replica, replica.log.start()));
        if replica.is_normal() {
            replica.serve(cx);
        } else {
            replica.await_view(cx);
        }
        replica
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, from: Address, message: Message) {
        match message.view() {
            Some(view) if view < self.standing.view => return,
            Some(view) if view > self.standing.view => self.enter_view(cx, view, "HandleViewChangeRequest"),
            _ => {}
        }
        self.handle(cx, from, message, None);
        self.trim(cx);
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, timer: Timer) {
        match timer {
            Timer::Heartbeat => self.replicate(cx, self.log.len()),
            Timer::Announce => self.announce(cx),
            Timer::Suspect if self.is_normal() => self.change_view(cx, "its primary is silent"),
            Timer::Suspect => self.change_view(cx, "it has not started"),
            Timer::Flush => {
                self.flush_due = false;
                cx.sync();
            }
        }
    }

    fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        if peer == self.primary(cx) {
            self.change_view(cx, "its primary is said to be dead");
        }
    }

    fn status(&self) -> Option<String> {
        let Standing { view, last_normal, synced } = self.standing;
        let voters: Vec<&NodeId> = self.votes.keys().collect();
        Some(match (self.is_normal(), voters.is_empty()) {
            (true, _) => format!("normal in {view}, with {synced} of {} entries synced", self.log.len()),
            (false, true) => format!("waits for {view} to start, and was last normal in {last_normal}"),
            (false, false) => format!("needs {} votes to start {view}, and has {voters:?}", self.settings.quorums.slow),
        })
    }

    fn message_kinds() -> Vec<String> {
        Message::KINDS.map(str::to_owned).into()
    }

    fn message_kind(message: &Message) -> Option<usize> {
        Some(message.kind())
    }
}

impl Replica {
    pub fn is_normal(&self) -> bool {
        self.standing.last_normal == self.standing.view
    }

    pub fn primary(&self, cx: &Cx<'_>) -> NodeId {
        self.standing.view.primary(cx.setup())
    }

    pub fn is_primary(&self, cx: &Cx<'_>) -> bool {
        self.primary(cx) == cx.me()
    }

    /// Takes up its role in a view that has started.
    pub fn serve(&mut self, cx: &mut Cx<'_>) {
        cx.cancel_timer(&Timer::Announce);
        if self.is_primary(cx) {
            cx.cancel_timer(&Timer::Suspect);
            cx.set_timer(Timer::Heartbeat, self.settings.heartbeat);
            cx.claim_role("primary");
        } else {
            cx.set_timer(Timer::Suspect, self.settings.view_timeout);
        }
    }

    /// Handles a message of its own view, and the snapshot that came with it.
    fn handle(&mut self, cx: &mut Cx<'_>, sender: Address, message: Message, snapshot: Option<Snapshot>) {
        match (message, sender.node()) {
            (Message::WithSnapshot(snapshot, message), _) => self.handle(cx, sender, *message, Some(*snapshot)),
            (Message::Request { request, timestamp }, _) => self.handle_request(cx, request, timestamp),
            (Message::Repair { from, entries, .. }, _) => self.handle_repair(cx, snapshot, from, &entries),
            (Message::StartView { log, .. }, _) => self.handle_start_view(cx, snapshot, &log),
            (Message::RepairRequest { synced, .. }, Some(peer)) => self.handle_repair_request(cx, peer, synced),
            (Message::ViewChangeRequest { landmarks, .. }, Some(peer)) => {
                self.handle_view_change_request(cx, peer, &landmarks);
            }
            (Message::ViewChangeResponse { vote, .. }, Some(peer)) => {
                self.handle_view_change_response(cx, peer, snapshot, vote);
            }
            (Message::Response(_), _) | (_, None) => {}
        }
    }

    fn handle_request(&mut self, cx: &mut Cx<'_>, request: Request<RegisterOp>, timestamp: Option<Timestamp>) {
        if !self.is_normal() {
            return;
        }
        match self.log.latest(request.id.client).filter(|_| !cx.has_bug(bugs::NO_DUPLICATE_CHECK)) {
            Some(last) if last.id == request.id => self.respond(cx, last),
            Some(last) if last.id > request.id => {}
            _ if self.is_primary(cx) => self.order(cx, request, timestamp),
            _ => self.speculate(cx, request, timestamp),
        }
    }

    /// Tells the client of an entry where it stands.
    pub fn respond(&self, cx: &mut Cx<'_>, Logged { id, slot, hash, effect }: Logged) {
        let response = Response {
            id,
            place: Place { view: self.standing.view, slot, hash },
            synced: slot < self.standing.synced,
            latest: self.log.last_timestamp(),
            effect: self.is_primary(cx).then_some(effect),
        };
        cx.send(id.client, &Message::Response(response));
    }

    /// A message that carries its log from slot `from` on, with the snapshot if the receiver may lack what is before.
    pub fn with_snapshot(&self, from: usize, message: Message) -> Message {
        match from > 0 && from == self.log.start() {
            true => Message::WithSnapshot(Box::new(self.log.snapshot().clone()), Box::new(message)),
            false => message,
        }
    }
}
