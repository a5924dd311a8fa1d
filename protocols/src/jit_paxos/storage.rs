//! What a replica writes to its disk, and how it keeps that short.

use super::bugs;
use super::log::{Length, Log};
use super::messages::{Fact, OnDisk, Record, Standing};
use super::replica::{Cx, Replica, Timer};
use super::settings::Settings;
use super::snapshot::Snapshot;

/// The snapshot that a log starts from until it is trimmed.
pub(super) fn empty_snapshot(cx: &Cx<'_>) -> Snapshot {
    Snapshot::empty(cx.setup().keys(), cx.setup().clients())
}

/// The standing and the log that a disk holds.
pub(super) fn recover(cx: &mut Cx<'_>, disk: Vec<OnDisk>) -> (Standing, Log) {
    let (mut standing, mut log) = (None, Log::new(empty_snapshot(cx)));
    for item in disk {
        match item {
            OnDisk::Snapshot(snapshot) => log = Log::new(*snapshot),
            OnDisk::Write(record) => {
                log.replace(record.from, &record.entries);
                standing = Some(record.standing);
            }
        }
    }
    if let Some(Standing { view, .. }) = standing {
        cx.note(format_args!("recovers {view} and {} from its disk", Length(log.len())));
    }
    (standing.unwrap_or_default(), log)
}

impl Replica {
    /// Makes its standing durable, and its log from slot `from` on.
    pub fn store(&self, cx: &mut Cx<'_>, from: usize) {
        self.write(cx, from, Cx::persist);
    }

    /// [`Self::store`], for a change within a view.
    pub fn store_progress(&mut self, cx: &mut Cx<'_>, from: usize) {
        if !cx.has_bug(bugs::LAZY_FLUSH) {
            return self.store(cx, from);
        }
        self.write(cx, from, Cx::append);
        if !std::mem::replace(&mut self.flush_due, true) {
            cx.set_timer(Timer::Flush, self.settings.heartbeat);
        }
    }

    /// [`Self::store`], for a log that it has rebuilt on a peer's snapshot.
    pub fn store_restored(&self, cx: &mut Cx<'_>) {
        self.rewrite(cx);
        cx.fact(Fact::Restored(self.log.snapshot().hash, self.record(self.log.start())));
        cx.note(format_args!("takes a snapshot of {}", Length(self.log.start())));
        cx.probe("snapshot");
    }

    /// Trims its log if that is long. Between views it may not, since peers go by the landmarks that it sent.
    pub fn trim(&mut self, cx: &mut Cx<'_>) {
        let Settings { trim_at, .. } = self.settings;
        // The first time it waits longer, so that most runs go without.
        let due = if self.log.start() == 0 { trim_at.saturating_mul(16) / 5 } else { self.log.start() + trim_at };
        if self.is_normal() && self.standing.synced >= due {
            let base = self.log.snapshot().hash;
            // It keeps some, so that a peer that is a little behind needs no snapshot.
            let entries = self.log.trim(self.standing.synced - trim_at / 4);
            self.rewrite(cx);
            cx.fact(Fact::Trimmed(base, entries.into()));
        }
    }

    pub fn record(&self, from: usize) -> Record {
        Record { standing: self.standing, from, entries: self.log.since(from).to_vec() }
    }

    fn write<'a>(&self, cx: &mut Cx<'a>, from: usize, write: fn(&mut Cx<'a>, &OnDisk)) {
        let item = OnDisk::Write(self.record(from));
        write(cx, &item);
        if let OnDisk::Write(record) = item {
            cx.fact(Fact::Stored(record));
        }
    }

    fn rewrite(&self, cx: &mut Cx<'_>) {
        let snapshot = Box::new(self.log.snapshot().clone());
        cx.compact([OnDisk::Snapshot(snapshot), OnDisk::Write(self.record(self.log.start()))]);
    }
}
