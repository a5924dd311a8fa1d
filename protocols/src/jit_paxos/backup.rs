//! A backup guesses the primary's order from timestamps, and is put right where it guessed wrong.

use std::time::Duration;

use faultline_harness::Request;
use faultline_harness::workload::RegisterOp;

use super::log::{Brief, Entry, Log};
use super::messages::{Message, Standing, Timestamp};
use super::replica::{Cx, Replica, Timer};
use super::snapshot::Snapshot;
use super::spec;

impl Replica {
    /// Appends a new request if it came in order. Otherwise only the primary can place it.
    pub fn speculate(&mut self, cx: &mut Cx<'_>, request: Request<RegisterOp>, timestamp: Option<Timestamp>) {
        if let Some(timestamp) = timestamp.filter(|timestamp| *timestamp > self.log.last_timestamp()) {
            let slot: usize = self.log.append(request, timestamp, false);
            self.store_progress(cx, slot);
            cx.step(|| spec::appended(self, slot));
            self.respond(cx, self.log.logged(slot));
        }
    }

    /// Makes its log match the primary's `entries`, which start at slot `from`.
    pub fn handle_repair(&mut self, cx: &mut Cx<'_>, snapshot: Option<Snapshot>, from: usize, entries: &[Entry]) {
        if !self.is_normal() {
            return;
        }
        cx.set_timer(Timer::Suspect, self.settings.view_timeout);
        match snapshot {
            _ if from <= self.standing.synced => {}
            Some(snapshot) => self.sync_to(cx, snapshot),
            None => return self.repair(cx),
        }
        // What it has trimmed was synced, and so matches already.
        let Some(entries) = entries.get(self.log.start().saturating_sub(from)..) else { return };
        let from = from.max(self.log.start());
        let (differs, end): (usize, usize) = (self.log.divergence(from, entries), from + entries.len());
        let confirmed: usize = self.standing.synced.min(differs);
        if confirmed == end {
            return;
        }
        // Entries past a matching repair must stay, since they may have committed on the fast path.
        let changed: usize = if differs < end { differs } else { self.log.len() };
        let (wrong, right): (&[Entry], &[Entry]) = (self.log.since(changed), &entries[differs - from..]);
        if !wrong.is_empty() {
            cx.note(format_args!("replaces {} from slot {changed} with the primary's {}", Brief(wrong), Brief(right)));
            cx.probe("truncate");
        }
        self.log.replace(changed, right);
        self.standing.synced = end;
        self.store_progress(cx, changed);
        cx.step(|| spec::stored("HandleRepairResponse", self, changed));

        // A client that has a later entry no longer waits for this one.
        for (slot, entry) in (from..).zip(entries).skip(confirmed - from) {
            if let Some(last) = self.log.latest(entry.request.id.client).filter(|last| last.slot == slot) {
                self.respond(cx, last);
            }
        }
    }

    /// Makes its log match the primary's snapshot.
    fn sync_to(&mut self, cx: &mut Cx<'_>, snapshot: Snapshot) {
        self.standing.synced = snapshot.len;
        // If it guessed right so far, what follows may have committed on the fast path.
        if self.log.hash(snapshot.len) == Some(snapshot.hash) {
            self.store_progress(cx, self.log.len());
        } else {
            self.log = Log::new(snapshot);
            self.store_restored(cx);
        }
        cx.step(|| spec::stored("HandleRepairResponse", self, self.log.len()));
    }

    /// Asks for what it missed. Every later repair shows the same gap, so it gives the answer time to come.
    fn repair(&mut self, cx: &mut Cx<'_>) {
        let (Standing { view, synced, .. }, now): (Standing, Duration) = (self.standing, cx.now());
        if self.asked.is_none_or(|(slot, at)| slot != synced || now >= at + self.settings.heartbeat) {
            self.asked = Some((synced, now));
            cx.probe("gap");
            cx.send(self.primary(cx), &Message::RepairRequest { view, synced });
        }
    }
}
