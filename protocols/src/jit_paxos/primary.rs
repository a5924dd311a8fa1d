//! The primary gives every request a slot, and its log is the one that counts.

use faultline_harness::workload::RegisterOp;
use faultline_harness::{NodeId, Request};

use super::messages::{Message, Timestamp};
use super::replica::{Cx, Replica, Timer};
use super::spec;

impl Replica {
    /// Gives a new request the next slot.
    pub fn order(&mut self, cx: &mut Cx<'_>, request: Request<RegisterOp>, timestamp: Option<Timestamp>) {
        let last: Timestamp = self.log.last_timestamp();
        let slot: usize = match timestamp {
            Some(timestamp) if timestamp > last => self.log.append(request, timestamp, false),
            Some(_) => self.abort(cx, request),
            None => {
                cx.probe("unstamped");
                self.log.append(request, last.next(request.id.client), false)
            }
        };
        self.standing.synced = self.log.len();
        self.store_progress(cx, slot);
        cx.step(|| spec::appended(self, slot));
        self.respond(cx, self.log.logged(slot));
        self.replicate(cx, slot);
    }

    /// A bare refusal would not be final: backups may hold the request, and a view change could keep it. So the refusal
    /// takes a slot, and must commit.
    fn abort(&mut self, cx: &mut Cx<'_>, request: Request<RegisterOp>) -> usize {
        let slot: usize = self.log.append(request, self.log.last_timestamp(), true);
        cx.note(format_args!("aborts {request:?} in slot {slot}: its timestamp is behind the log's"));
        cx.probe("abort");
        slot
    }

    /// Sends the backups its log from slot `from` on, which also serves as a heartbeat.
    pub fn replicate(&self, cx: &mut Cx<'_>, from: usize) {
        cx.broadcast(&self.repair_from(from));
        cx.set_timer(Timer::Heartbeat, self.settings.heartbeat);
    }

    pub fn handle_repair_request(&self, cx: &mut Cx<'_>, backup: NodeId, synced: usize) {
        if self.is_normal() && synced < self.log.len() {
            let from = synced.max(self.log.start());
            cx.send(backup, &self.with_snapshot(from, self.repair_from(from)));
        }
    }

    fn repair_from(&self, from: usize) -> Message {
        Message::Repair { view: self.standing.view, from, entries: self.log.since(from).to_vec() }
    }
}
