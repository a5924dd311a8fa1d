//! What a replica keeps, and what it does whether it is primary or backup.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{Address, Context, Node, NodeId, Request};

use super::bugs;
use super::log::{Entry, Length, Log};
use super::messages::{Fact, Message, Place, Record, Response, Standing, Timestamp, Vote};
use super::settings::Settings;

pub(super) type Cx<'a> = Context<'a, Replica>;

pub(super) struct Replica {
    pub settings: Settings,
    pub standing: Standing,
    pub log: Log,
    /// Those gathered so far, if it is to lead the view that it is changing to.
    pub votes: BTreeMap<NodeId, Vote>,
    /// How many views it has entered since it was last normal.
    pub attempts: u32,
    /// From which slot, and when, it last asked for repair.
    pub asked: Option<(usize, Duration)>,
    /// Whether [`Timer::Flush`] is set.
    flush_due: bool,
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
    type Record = Record;
    type Fact = Fact;

    fn start(cx: &mut Cx<'_>, records: Vec<Record>) -> Self {
        let mut log = Log::new(cx.setup().keys(), cx.setup().clients());
        records.iter().for_each(|record| log.replace(record.from, &record.entries));
        let standing: Standing = records.last().map(|record| record.standing).unwrap_or_default();
        if !records.is_empty() {
            cx.note(format_args!("recovers {} and {} from its disk", standing.view, Length(log.len())));
        }
        let settings = Settings::of(cx.setup());
        let mut replica =
            Self { settings, standing, log, votes: BTreeMap::new(), attempts: 0, asked: None, flush_due: false };
        cx.fact(Fact::Stored(replica.record(0)));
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
            Some(view) if view > self.standing.view => self.enter_view(cx, view),
            _ => {}
        }
        match (message, from.node()) {
            (Message::Request { request, timestamp }, _) => self.handle_request(cx, request, timestamp),
            (Message::Repair { from, entries, .. }, _) => self.handle_repair(cx, from, &entries),
            (Message::StartView { log, .. }, _) => self.handle_start_view(cx, &log),
            (Message::RepairRequest { synced, .. }, Some(peer)) => self.handle_repair_request(cx, peer, synced),
            (Message::ViewChangeRequest { landmarks, .. }, Some(peer)) => {
                self.handle_view_change_request(cx, peer, &landmarks);
            }
            (Message::ViewChangeResponse { vote, .. }, Some(peer)) => self.handle_view_change_response(cx, peer, vote),
            (Message::Response(_), _) | (_, None) => {}
        }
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

    fn handle_request(&mut self, cx: &mut Cx<'_>, request: Request<RegisterOp>, timestamp: Option<Timestamp>) {
        if !self.is_normal() {
            return;
        }
        match self.log.latest(request.id.client).filter(|_| !cx.has_bug(bugs::NO_DUPLICATE_CHECK)) {
            Some(slot) if self.log.entries()[slot].request.id == request.id => self.respond(cx, slot),
            Some(slot) if self.log.entries()[slot].request.id > request.id => {}
            _ if self.is_primary(cx) => self.order(cx, request, timestamp),
            _ => self.speculate(cx, request, timestamp),
        }
    }

    /// Tells the client of the entry in `slot` where it stands.
    pub fn respond(&self, cx: &mut Cx<'_>, slot: usize) {
        let Entry { request: Request { id, .. }, hash, .. } = self.log.entries()[slot];
        let response = Response {
            id,
            place: Place { view: self.standing.view, slot, hash },
            synced: slot < self.standing.synced,
            latest: self.log.last_timestamp(),
            effect: self.is_primary(cx).then(|| self.log.effect(slot)),
        };
        cx.send(id.client, &Message::Response(response));
    }

    /// Makes its standing durable, and its log from slot `from` on.
    pub fn store(&self, cx: &mut Cx<'_>, from: usize) {
        let record: Record = self.record(from);
        cx.persist(&record);
        cx.fact(Fact::Stored(record));
    }

    /// [`Self::store`], for a change within a view.
    pub fn store_progress(&mut self, cx: &mut Cx<'_>, from: usize) {
        if !cx.has_bug(bugs::LAZY_FLUSH) {
            return self.store(cx, from);
        }
        cx.append(&self.record(from));
        cx.fact(Fact::Stored(self.record(from)));
        if !std::mem::replace(&mut self.flush_due, true) {
            cx.set_timer(Timer::Flush, self.settings.heartbeat);
        }
    }

    fn record(&self, from: usize) -> Record {
        Record { standing: self.standing, from, entries: self.log.entries()[from..].to_vec() }
    }
}
