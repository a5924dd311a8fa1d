//! A backup guesses the primary's order from timestamps, and is put right where it guessed wrong.

use std::time::Duration;

use faultline_harness::Request;
use faultline_harness::workload::RegisterOp;

use super::log::{Brief, Entry};
use super::messages::{Message, Standing, Timestamp};
use super::replica::{Cx, Replica, Timer};

impl Replica {
    /// Appends a new request if it came in order. Otherwise only the primary can place it.
    pub fn speculate(&mut self, cx: &mut Cx<'_>, request: Request<RegisterOp>, timestamp: Option<Timestamp>) {
        if let Some(timestamp) = timestamp.filter(|timestamp| *timestamp > self.log.last_timestamp()) {
            let slot: usize = self.log.append(request, timestamp, false);
            self.store_progress(cx, slot);
            self.respond(cx, slot);
        }
    }

    /// Makes its log match the primary's `entries`, which start at slot `from`.
    pub fn handle_repair(&mut self, cx: &mut Cx<'_>, from: usize, entries: &[Entry]) {
        if !self.is_normal() {
            return;
        }
        cx.set_timer(Timer::Suspect, self.settings.view_timeout);
        if from > self.standing.synced {
            return self.repair(cx);
        }
        let (differs, end): (usize, usize) = (self.log.divergence(from, entries), from + entries.len());
        let confirmed: usize = self.standing.synced.min(differs);
        if confirmed == end {
            return;
        }
        // Entries past a matching repair must stay, since they may have committed on the fast path.
        let changed: usize = if differs < end { differs } else { self.log.len() };
        let (wrong, right): (&[Entry], &[Entry]) = (&self.log.entries()[changed..], &entries[differs - from..]);
        if !wrong.is_empty() {
            cx.note(format_args!("replaces {} from slot {changed} with the primary's {}", Brief(wrong), Brief(right)));
            cx.probe("truncate");
        }
        self.log.replace(changed, right);
        self.standing.synced = end;
        self.store_progress(cx, changed);

        // A client that has a later entry no longer waits for this one.
        let is_awaited =
            |slot: &usize| -> bool { self.log.latest(entries[slot - from].request.id.client) == Some(*slot) };
        (confirmed..end).filter(is_awaited).for_each(|slot| self.respond(cx, slot));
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
