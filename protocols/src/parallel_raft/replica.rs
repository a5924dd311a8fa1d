//! What a server keeps whatever its role: its term, its log, and the result of executing that log.

use std::collections::BTreeMap;

use faultline_harness::RequestId;

use super::log::Log;
use super::machine::Machine;
use super::messages::{Command, Entry, Fact, Index, Message, Record, Suffix, Term};
use super::server::Cx;
use super::settings::Settings;
use super::{bugs, spec};

/// A request that this server proposed and has yet to answer.
#[derive(Clone, Copy)]
pub(super) struct Waiter {
    pub id: RequestId,
    pub term: Term,
    pub index: Index,
}

pub(super) struct Replica {
    pub term: Term,
    pub log: Log,
    pub machine: Machine,
    /// By client. They outlast the leadership, since a later leader may commit what this one proposed.
    pub waiters: BTreeMap<u16, Waiter>,
    pub settings: Settings,
}

impl Replica {
    pub fn restart(cx: &mut Cx<'_>, records: Vec<Record>) -> Self {
        let (mut term, mut log, mut machine): (Term, Log, Machine) = Default::default();
        for record in records {
            match record {
                Record::Term(latest) => term = latest,
                Record::Entry(index, entry) => _ = log.put(index, entry),
                Record::Committed(index) => _ = log.commit(index),
                Record::Snapshot(snapshot) => {
                    log.drop_below(snapshot.executed);
                    machine = snapshot;
                }
            }
        }
        if cx.has_bug(bugs::VOLATILE_TERM) {
            term = log.since(log.start()).map(|(_, entry)| entry.term).max().unwrap_or_default();
            if term > Term::default() {
                cx.note(format_args!("has no term on its disk, and restarts in {term} of its latest entry"));
            }
        }
        cx.fact(Fact::Term(term));
        cx.fact(Fact::Restored(machine.executed));
        let mut replica = Self { term, log, machine, waiters: BTreeMap::new(), settings: Settings::of(cx.setup()) };
        cx.steps(|| spec::start(&replica));
        replica.execute(cx);
        replica
    }

    /// The term is also the record of a vote, so it must be on the disk before anyone hears of it.
    pub fn enter(&mut self, cx: &mut Cx<'_>, term: Term) {
        self.term = term;
        if !cx.has_bug(bugs::VOLATILE_TERM) {
            cx.persist(&Record::Term(term));
        }
        cx.fact(Fact::Term(term));
    }

    /// Stores an entry, which is durable after the next sync.
    pub fn store(&mut self, cx: &mut Cx<'_>, index: Index, entry: Entry) {
        let held: Option<Entry> = self.log.get(index);
        if !self.log.put(index, entry) {
            return;
        }
        cx.append(&Record::Entry(index, entry));
        if entry.committed {
            cx.step(|| spec::entry("Repair", index, entry));
        }
        if let Some(held) = held.filter(|held| held.command != entry.command) {
            cx.note(format_args!("replaces {held:?} at {index} by {entry:?}"));
            cx.probe("overwrite");
        }
        if let Some(Entry { command, committed: true, .. }) = self.log.get(index) {
            cx.fact(Fact::Committed { index, command });
        }
    }

    /// Tells the invariants that it is about to vouch for `entry`, and what its log really holds there.
    pub fn acknowledge(&self, cx: &mut Cx<'_>, index: Index, entry: Entry) {
        let held =
            if index < self.log.start() { Some(Entry { committed: true, ..entry }) } else { self.log.get(index) };
        cx.fact(Fact::Acknowledged { term: self.term, index, entry, held });
        cx.step(|| spec::stored(index, self.log.get(index)));
    }

    /// Flags the entry at `index`, and executes whatever that makes ready.
    pub fn commit(&mut self, cx: &mut Cx<'_>, index: Index) {
        if let Some(Entry { command, .. }) = self.log.commit(index) {
            cx.append(&Record::Committed(index));
            cx.fact(Fact::Committed { index, command });
            self.execute(cx);
        }
    }

    /// Executes in index order, up to the first index that is not committed.
    pub fn execute(&mut self, cx: &mut Cx<'_>) {
        while let Some((index, Entry { command, .. })) = self.next_to_execute(cx) {
            self.machine.executed = index.next();
            let applied: bool = self.apply(cx, index, command);
            cx.fact(Fact::Executed { index, command, applied });
            cx.step(|| spec::execute(index, command, applied));
            self.answer(cx, index, command);
        }
        if self.machine.executed.0 - self.log.start().0 >= self.settings.snapshot_every {
            self.compact(cx);
        }
    }

    fn next_to_execute(&self, cx: &mut Cx<'_>) -> Option<(Index, Entry)> {
        let next: Index = self.machine.executed;
        if cx.has_bug(bugs::SKIP_HOLES) {
            let (index, entry): (Index, Entry) = self.log.since(next).find(|(_, entry)| entry.committed)?;
            if index > next {
                cx.note(format_args!("skips from {next} to execute {index}"));
            }
            return Some((index, entry));
        }
        self.log.get(next).filter(|entry| entry.committed).map(|entry| (next, entry))
    }

    /// Says whether the command took effect.
    fn apply(&mut self, cx: &mut Cx<'_>, index: Index, command: Command) -> bool {
        let Command::Client(request) = command else { return false };
        if self.machine.replies.covers(request.id) {
            if !cx.has_bug(bugs::NO_SEQ_CHECK) {
                if self.waiters.get(&request.id.client.index).is_some_and(|waiter| waiter.id == request.id) {
                    cx.note(format_args!("skips {command:?} at {index} as a repeat"));
                }
                cx.probe("de-duplication");
                return false;
            }
            cx.note(format_args!("executes {command:?} at {index}, though it is a repeat"));
        }
        self.machine.apply(request);
        true
    }

    /// Answers whoever waits for the command just executed. Its index proves nothing, as another leader may reuse it.
    fn answer(&mut self, cx: &mut Cx<'_>, index: Index, command: Command) {
        let own: Option<RequestId> = if let Command::Client(request) = command { Some(request.id) } else { None };
        let waiter: Option<&Waiter> = match cx.has_bug(bugs::REPLY_BY_INDEX) {
            true => self.waiters.values().find(|waiter| waiter.index == index),
            false => own.and_then(|id| self.waiters.get(&id.client.index).filter(|waiter| waiter.id == id)),
        };
        let Some(&Waiter { id, .. }) = waiter else { return };
        if own != Some(id) {
            cx.note(format_args!("answers {id} with the result of {command:?}, which took {index} from it"));
        }
        self.waiters.remove(&id.client.index);
        // A reply is only ever missing from the table if its client has moved on.
        if let Some(&value) = own.map_or(Some(&None), |own| self.machine.replies.reply(own)) {
            reply(cx, id, value);
        }
    }

    /// What a server that has executed everything below `from` may lack.
    pub fn suffix(&self, from: Index) -> Suffix {
        let snapshot: Option<Box<Machine>> = (from < self.log.start()).then(|| Box::new(self.machine.clone()));
        let from: Index = snapshot.as_ref().map_or(from, |snapshot| snapshot.executed);
        Suffix { snapshot, entries: self.log.since(from).collect() }
    }

    /// Takes another server's snapshot, if it is ahead.
    pub fn install(&mut self, cx: &mut Cx<'_>, snapshot: Option<Box<Machine>>) {
        if let Some(snapshot) = snapshot.filter(|snapshot| snapshot.executed > self.machine.executed) {
            self.machine = *snapshot;
            cx.step(|| spec::install_snapshot(&self.machine));
            self.compact(cx);
            cx.fact(Fact::Restored(self.machine.executed));
            cx.note(format_args!("takes a snapshot of everything below {}", self.machine.executed));
            cx.probe("snapshot");
        }
    }

    /// Replaces the executed entries by their result, so that a restart costs the same however long the run.
    fn compact(&mut self, cx: &mut Cx<'_>) {
        self.log.drop_below(self.machine.executed);
        let term = (!cx.has_bug(bugs::VOLATILE_TERM)).then_some(Record::Term(self.term));
        let head = term.into_iter().chain([Record::Snapshot(self.machine.clone())]);
        let entries = self.log.since(self.log.start()).map(|(index, entry)| Record::Entry(index, entry));
        cx.compact(head.chain(entries));
    }
}

pub(super) fn reply(cx: &mut Cx<'_>, id: RequestId, value: Option<u64>) {
    cx.step(|| spec::answer(id));
    cx.send(id.client, &Message::Reply { id, value });
}
