//! Builds a new view's log from votes, losing nothing that a client may have committed.
//!
//! A slow commit is in the synced prefix of some vote. A fast commit is in at least the threshold's worth of votes,
//! which is more than half of them, so no rival for its slot can be too.

use std::collections::BTreeMap;

use faultline_harness::NodeId;

use super::log::{Entry, Hash, Log, Suffix};
use super::messages::{ViewId, Vote};
use super::snapshot::Snapshot;

#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// How many votes must hold an entry that none has synced, for it to be kept.
    pub threshold: usize,
    /// Whether to pass over votes that missed the latest view in which any was normal.
    pub latest_view_only: bool,
}

/// A vote as the new primary holds it.
pub(super) struct Ballot {
    pub vote: Vote,
    /// The log that the vote's continues, unless that is the new primary's own.
    pub base: Option<Log>,
}

impl Ballot {
    fn whole<'a>(&'a self, own: &'a Log) -> Whole<'a> {
        Whole(self.base.as_ref().unwrap_or(own), &self.vote.log)
    }
}

pub(super) struct Merged {
    /// What `log` continues, unless that is the new primary's own log.
    pub base: Option<Snapshot>,
    pub log: Suffix,
    /// How many of its entries some voter had synced.
    pub synced: usize,
    /// What each voter held that was left out.
    pub discarded: Vec<(NodeId, Vec<Entry>)>,
}

/// A whole log, made of the start of another and a suffix.
#[derive(Clone, Copy)]
struct Whole<'a>(&'a Log, &'a Suffix);

impl<'a> Whole<'a> {
    fn get(self, slot: usize) -> Option<&'a Entry> {
        match slot.checked_sub(self.1.from) {
            Some(offset) => self.1.entries.get(offset),
            None => self.0.get(slot),
        }
    }

    /// The hash of its first `len` entries.
    fn hash(self, len: usize) -> Option<Hash> {
        if len <= self.1.from { self.0.hash(len) } else { self.get(len - 1).map(|entry| entry.hash) }
    }

    /// Its entries from where it parts from `other`.
    fn minus(self, other: Self) -> Vec<Entry> {
        let shared: usize = self.1.from.min(other.1.from).max(self.0.start()).max(other.0.start());
        let rest = (shared..self.1.end()).skip_while(|slot| self.hash(slot + 1) == other.hash(slot + 1));
        rest.filter_map(|slot| self.get(slot).copied()).collect()
    }
}

/// Merges `ballots`, of which the new primary's own is one.
pub(super) fn combine_logs(own: &Log, ballots: &BTreeMap<NodeId, Ballot>, rules: Rules) -> Merged {
    let latest: Option<ViewId> = ballots.values().map(|ballot| ballot.vote.last_normal).max();
    let kept: Vec<&Ballot> =
        ballots.values().filter(|ballot| !rules.latest_view_only || Some(ballot.vote.last_normal) == latest).collect();
    let best = kept.iter().max_by_key(|ballot| ballot.vote.synced).expect("some vote is of the latest view");
    let (Whole(start, _), synced) = (best.whole(own), best.vote.synced);
    let mut log: Suffix = synced_prefix(start, &best.vote);

    let mut holders: Vec<Whole<'_>> = kept.iter().map(|ballot| ballot.whole(own)).collect();
    loop {
        let slot: usize = log.end();
        holders.retain(|holder| holder.hash(slot) == Whole(start, &log).hash(slot));
        let copies = |entry: &Entry| holders.iter().filter(|it| it.hash(slot + 1) == Some(entry.hash)).count();
        match holders.iter().filter_map(|holder| holder.get(slot)).find(|entry| copies(entry) >= rules.threshold) {
            Some(entry) => log.entries.push(*entry),
            None => break,
        }
    }

    let remainders = ballots.iter().map(|(voter, ballot)| (*voter, ballot.whole(own).minus(Whole(start, &log))));
    let discarded: Vec<(NodeId, Vec<Entry>)> = remainders.filter(|(_, entries)| !entries.is_empty()).collect();
    Merged { base: best.base.as_ref().map(|base| base.snapshot().clone()), log, synced, discarded }
}

fn synced_prefix(start: &Log, vote: &Vote) -> Suffix {
    let from: usize = vote.log.from.min(vote.synced);
    Suffix {
        from,
        base: start.hash(from).unwrap_or_default(),
        entries: vote.log.entries[..vote.synced - from].to_vec(),
    }
}

#[cfg(test)]
mod tests {
    use super::super::log::tests::writes;
    use super::*;

    /// Merges votes of `(last_normal, synced, log)`, the first being the new primary's, with a threshold of two.
    fn merge(votes: &[(u32, usize, &[u64])]) -> Vec<u64> {
        let mut own = writes(votes[0].2.iter().copied());
        let vote = |&(view, synced, values): &(u32, usize, &[u64])| {
            let log = writes(values.iter().copied());
            let (log, landmarks) = (log.beyond(&own.landmarks()), log.landmarks());
            Ballot { vote: Vote { last_normal: ViewId(view), synced, log, landmarks }, base: None }
        };
        let votes = (0..).map(NodeId).zip(votes.iter().map(vote)).collect();
        let Merged { log, .. } = combine_logs(&own, &votes, Rules { threshold: 2, latest_view_only: true });
        assert!(own.joins(&log));
        own.replace(log.from, &log.entries);
        own.since(0).iter().map(|entry| entry.request.id.seq).collect()
    }

    #[test]
    fn one_synced_copy_outweighs_any_guesses() {
        assert_eq!(merge(&[(0, 0, &[1, 2]), (0, 0, &[1, 2]), (0, 1, &[3])]), [3]);
    }

    #[test]
    fn unsynced_entries_stay_while_enough_votes_hold_them() {
        assert_eq!(merge(&[(0, 0, &[1, 5]), (0, 1, &[1, 2, 3]), (0, 0, &[1, 2, 4])]), [1, 2]);
        assert_eq!(merge(&[(0, 0, &[1, 2, 3]), (0, 1, &[1, 2])]), [1, 2]);
    }

    #[test]
    fn logs_are_never_spliced() {
        assert_eq!(merge(&[(0, 1, &[1]), (0, 0, &[2, 3]), (0, 0, &[2, 3])]), [1]);
    }

    #[test]
    fn a_later_view_outweighs_a_longer_log() {
        assert_eq!(merge(&[(0, 3, &[1, 2, 3]), (0, 3, &[1, 2, 3]), (1, 2, &[1, 4])]), [1, 4]);
    }
}
