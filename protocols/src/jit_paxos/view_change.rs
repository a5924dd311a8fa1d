//! Replacing the primary.
//!
//! A replica's log stands still from when it leaves one view until it installs another. So its peers can go by the
//! landmarks that it sent, and no message need carry more of a log than the receiver lacks.

use std::collections::BTreeMap;

use faultline_harness::NodeId;

use super::log::{Brief, Entry, Landmarks, Length, Log, Suffix};
use super::merge::{Ballot, Merged, Rules, combine_logs};
use super::messages::{Message, Standing, ViewId, Vote};
use super::replica::{Cx, Replica, Timer};
use super::snapshot::Snapshot;
use super::storage::empty_snapshot;
use super::{bugs, spec};
use crate::common::NodeSet;

/// Each view that fails to start is given one more timeout than the last, up to this many.
const TIMEOUTS_MAX: u32 = 16;

impl Replica {
    /// Gives up on the present view.
    pub fn change_view(&mut self, cx: &mut Cx<'_>, reason: &str) {
        cx.note(format_args!("gives up on {}: {reason}", self.standing.view));
        self.enter_view(cx, self.standing.view.next(), "ChangeView");
    }

    /// Stops serving clients until the later `view` starts. `action` is the spec's name for why.
    pub fn enter_view(&mut self, cx: &mut Cx<'_>, view: ViewId, action: &str) {
        if self.is_normal() && self.is_primary(cx) {
            cx.note(format_args!("hears of {view}, and stops leading {}", self.standing.view));
            cx.drop_role("primary");
            cx.cancel_timer(&Timer::Heartbeat);
        }
        self.standing.view = view;
        self.store(cx, self.log.len());
        cx.step(|| spec::stored(action, self, self.log.len()));
        cx.probe("view-change");
        self.await_view(cx);
    }

    pub fn await_view(&mut self, cx: &mut Cx<'_>) {
        self.attempts = TIMEOUTS_MAX.min(self.attempts + 1);
        self.votes.clear();
        cx.set_timer(Timer::Suspect, self.settings.view_timeout * self.attempts);
        self.announce(cx);
        if self.is_primary(cx) {
            self.handle_view_change_response(cx, cx.me(), None, self.vote(&self.log.landmarks()));
        }
    }

    pub fn announce(&self, cx: &mut Cx<'_>) {
        let unheard = cx.replicas().filter(|peer| *peer != cx.me() && !self.votes.contains_key(peer));
        let request = Message::ViewChangeRequest { view: self.standing.view, landmarks: self.log.landmarks() };
        cx.multicast(unheard.collect::<NodeSet>().iter(), &request);
        cx.set_timer(Timer::Announce, self.settings.heartbeat);
    }

    pub fn handle_view_change_request(&self, cx: &mut Cx<'_>, peer: NodeId, landmarks: &Landmarks) {
        if self.is_normal() && self.is_primary(cx) {
            self.send_start_view(cx, peer, landmarks);
        } else if !self.is_normal() && peer == self.primary(cx) {
            let (view, vote) = (self.standing.view, self.vote(landmarks));
            cx.send(peer, &self.with_snapshot(vote.log.from, Message::ViewChangeResponse { view, vote }));
        }
    }

    /// Its vote, for a primary whose log has these landmarks.
    fn vote(&self, landmarks: &Landmarks) -> Vote {
        let Standing { last_normal, synced, .. } = self.standing;
        Vote { last_normal, synced, log: self.log.beyond(landmarks), landmarks: self.log.landmarks() }
    }

    pub fn handle_view_change_response(
        &mut self,
        cx: &mut Cx<'_>,
        voter: NodeId,
        snapshot: Option<Snapshot>,
        vote: Vote,
    ) {
        // Merging again could give a second, different log for one view.
        if self.is_normal() {
            return self.send_start_view(cx, voter, &vote.landmarks);
        }
        // The merge reads a voter's log from where that is synced, so its own stands in only if it goes back so far.
        let base = match self.log.joins(&vote.log) && vote.synced >= self.log.start() {
            true => None,
            false => match base_of(cx, snapshot, &vote.log) {
                None => return self.ask_for_whole_log(cx, voter),
                base => base,
            },
        };
        self.votes.insert(voter, Ballot { vote, base });
        // With any more votes than this, two rival entries could both reach the merge threshold.
        if self.votes.len() == self.settings.quorums.slow {
            self.start_view(cx);
        }
    }

    fn ask_for_whole_log(&self, cx: &mut Cx<'_>, voter: NodeId) {
        cx.probe("whole-log");
        cx.send(voter, &Message::ViewChangeRequest { view: self.standing.view, landmarks: Landmarks::default() });
    }

    fn start_view(&mut self, cx: &mut Cx<'_>) {
        let votes: BTreeMap<NodeId, Ballot> = std::mem::take(&mut self.votes);
        let rules = Rules {
            threshold: if cx.has_bug(bugs::MERGE_SYNCED_ONLY) { usize::MAX } else { self.settings.quorums.merge },
            latest_view_only: !cx.has_bug(bugs::MERGE_ANY_VIEW),
        };
        let Merged { base, log, synced, discarded } = combine_logs(&self.log, &votes, rules);
        let (view, voters): (ViewId, NodeSet) = (self.standing.view, votes.keys().copied().collect());
        cx.note(format_args!("starts {view} with {}, on the votes of {voters:?}", Length(log.end())));
        let unsynced: &[Entry] = &log.entries[synced - log.from..];
        if !unsynced.is_empty() {
            cx.note(format_args!("keeps {}, which no voter had synced but enough held", Brief(unsynced)));
        }
        for (voter, entries) in &discarded {
            cx.note(format_args!("leaves out {}, which {voter} held", Brief(entries)));
        }

        let changed = self.install(cx, base.map(Log::new), &log);
        cx.step(|| spec::merged(self, changed, voters));
        if !unsynced.is_empty() {
            cx.probe("merge-unsynced");
        }
        if !discarded.is_empty() {
            cx.probe("merge-discard");
        }
        // The others are sent theirs when they vote or ask, which tells what they lack.
        for (voter, Ballot { vote, .. }) in &votes {
            if *voter != cx.me() {
                self.send_start_view(cx, *voter, &vote.landmarks);
            }
        }
    }

    fn send_start_view(&self, cx: &mut Cx<'_>, backup: NodeId, landmarks: &Landmarks) {
        let (view, log) = (self.standing.view, self.log.beyond(landmarks));
        cx.send(backup, &self.with_snapshot(log.from, Message::StartView { view, log }));
    }

    pub fn handle_start_view(&mut self, cx: &mut Cx<'_>, snapshot: Option<Snapshot>, log: &Suffix) {
        if self.is_normal() && !cx.has_bug(bugs::START_VIEW_TWICE) {
            return;
        }
        let (base, dropped): (Option<Log>, &[Entry]) = if self.log.joins(log) {
            (None, self.log.since(self.log.divergence(log.from, &log.entries)))
        } else {
            let Some(base) = base_of(cx, snapshot, log) else { return };
            (Some(base), &[])
        };
        let (view, again): (ViewId, &str) = (self.standing.view, if self.is_normal() { " again" } else { "" });
        let length = Length(log.end());
        match dropped {
            [] => cx.note(format_args!("joins {view}{again} with {length}")),
            _ => cx.note(format_args!("joins {view}{again} with {length}, dropping {}", Brief(dropped))),
        }
        let changed = self.install(cx, base, log);
        cx.step(|| spec::stored("HandleStartViewRequest", self, changed));
        cx.probe("start-view");
    }

    /// Takes the view's log for its own, and becomes normal. `log` continues `base`, or else the log that it has.
    /// Gives the first slot that it wrote.
    fn install(&mut self, cx: &mut Cx<'_>, base: Option<Log>, log: &Suffix) -> usize {
        let is_restored = base.map(|base| self.log = base).is_some();
        let differs: usize = self.log.divergence(log.from, &log.entries);
        self.log.replace(differs, &log.entries[differs - log.from..]);
        self.standing = Standing { last_normal: self.standing.view, synced: self.log.len(), ..self.standing };
        (self.attempts, self.asked) = (0, None);
        match is_restored {
            true => self.store_restored(cx),
            false => self.store(cx, differs),
        }
        self.serve(cx);
        if is_restored { self.log.start() } else { differs }
    }
}

/// The log that `suffix` continues, if its message held all of that.
fn base_of(cx: &Cx<'_>, snapshot: Option<Snapshot>, suffix: &Suffix) -> Option<Log> {
    snapshot.or_else(|| (suffix.from == 0).then(|| empty_snapshot(cx))).map(Log::new)
}
