//! Standing for election, and merging the voters' logs.

use std::collections::BTreeMap;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{ClientId, NodeId, Request, RequestId};

use super::bugs;
use super::messages::{Command, Entry, Index, Message, Suffix, Term};
use super::replica::Replica;
use super::server::Cx;
use crate::common::NodeSet;

#[derive(Default)]
pub(super) struct Candidate {
    pub voters: NodeSet,
    /// The best entry so far at each index.
    best: BTreeMap<Index, Entry>,
}

impl Candidate {
    /// Stands in the term just entered.
    pub fn request_vote(cx: &mut Cx<'_>, replica: &mut Replica) -> Self {
        let (term, from): (Term, Index) = (replica.term, replica.machine.executed);
        cx.note(format_args!("stands for {term}"));
        cx.broadcast(&Message::RequestVote { term, from });
        let mut candidate = Self::default();
        if !cx.has_bug(bugs::NO_OWN_VOTE) {
            candidate.on_vote(cx, replica, cx.me(), replica.suffix(from));
        }
        candidate
    }

    pub fn on_vote(&mut self, cx: &mut Cx<'_>, replica: &mut Replica, voter: NodeId, log: Suffix) {
        self.voters = self.voters.with(voter);
        replica.install(cx, log.snapshot);
        log.entries.into_iter().for_each(|(index, entry)| self.merge(cx, index, entry));
    }

    /// A committed entry beats any other, and otherwise the later term wins.
    fn merge(&mut self, cx: &mut Cx<'_>, index: Index, entry: Entry) {
        let best: &mut Entry = self.best.entry(index).or_insert(entry);
        let is_better: bool = (entry.committed, entry.term) > (best.committed, best.term);
        let (kept, dropped): (Entry, Entry) =
            if is_better && !cx.has_bug(bugs::MERGE_FIRST_SEEN) { (entry, *best) } else { (*best, entry) };
        *best = kept;
        if kept.command != dropped.command {
            cx.note(format_args!("prefers {kept:?} at {index} to {dropped:?}"));
            cx.probe("merge-conflict");
        }
    }

    /// An entry of the new term for every index that is not executed, up to the last that any voter holds.
    pub fn into_merged(self, cx: &mut Cx<'_>, replica: &Replica) -> Vec<(Index, Entry)> {
        let term: Term = replica.term;
        let end: Index = self.best.last_key_value().map_or(Index(0), |(last, _)| last.next());
        let merged = |index: Index| -> (Index, Entry) {
            let entry: Entry = match self.best.get(&index) {
                None => Entry { term, command: fill(cx, index), committed: false },
                Some(entry) if entry.committed => Entry { term, ..*entry },
                Some(entry) if cx.has_bug(bugs::MERGE_KEEPS_TERM) => {
                    cx.note(format_args!("takes over {entry:?} at {index}, and leaves its term as it is"));
                    *entry
                }
                Some(entry) => {
                    cx.note(format_args!("takes over {entry:?} at {index}"));
                    Entry { term, ..*entry }
                }
            };
            (index, entry)
        };
        (replica.machine.executed.0..end.0).map(Index).map(merged).collect()
    }
}

/// The command for an index at which no voter has an entry, so that nothing can have been chosen there.
fn fill(cx: &mut Cx<'_>, index: Index) -> Command {
    let mut command = Command::NoOp;
    if cx.has_bug(bugs::PHANTOM_FILL) {
        let nobody = ClientId { index: cx.setup().clients() as u16, life: 0 };
        let id = RequestId { client: nobody, seq: index.0 + 1 };
        command = Command::Client(Request { id, op: RegisterOp::Write { key: 0, value: 0 } });
    }
    cx.note(format_args!("fills the hole at {index} with {command:?}"));
    cx.probe("no-op-fill");
    command
}
