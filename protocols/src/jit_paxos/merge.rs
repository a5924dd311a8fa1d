//! Builds a new view's log from votes, losing nothing that a client may have committed.
//!
//! A slow commit is in the synced prefix of some vote. A fast commit is in at least the threshold's worth of votes,
//! which is more than half of them, so no rival for its slot can be too.

use std::collections::BTreeMap;

use faultline_harness::NodeId;

use super::log::{Entry, Hash, Log, Suffix};
use super::messages::{ViewId, Vote};

#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// How many votes must hold an entry that none has synced, for it to be kept.
    pub threshold: usize,
    /// Whether to pass over votes that missed the latest view in which any was normal.
    pub latest_view_only: bool,
}

pub(super) struct Merged {
    pub log: Suffix,
    /// How many of its entries some voter had synced.
    pub synced: usize,
    /// What each voter held that was left out.
    pub discarded: Vec<(NodeId, Vec<Entry>)>,
}

/// A whole log, made of the start of the new primary's and a suffix.
#[derive(Clone, Copy)]
struct Whole<'a>(&'a Log, &'a Suffix);

impl<'a> Whole<'a> {
    fn get(self, slot: usize) -> Option<&'a Entry> {
        match slot.checked_sub(self.1.from) {
            Some(offset) => self.1.entries.get(offset),
            None => self.0.entries().get(slot),
        }
    }

    fn hash(self, slot: usize) -> Option<Hash> {
        self.get(slot).map(|entry| entry.hash)
    }

    /// Its entries from where it parts from `other`.
    fn minus(self, other: Self) -> Vec<Entry> {
        let shared: usize = self.1.from.min(other.1.from);
        let rest = (shared..self.1.end()).skip_while(|slot| self.hash(*slot) == other.hash(*slot));
        rest.filter_map(|slot| self.get(slot).copied()).collect()
    }
}

/// Merges `votes`, whose logs all join `own`.
pub(super) fn combine_logs(own: &Log, votes: &BTreeMap<NodeId, Vote>, rules: Rules) -> Merged {
    let latest: Option<ViewId> = votes.values().map(|vote| vote.last_normal).max();
    let kept: Vec<&Vote> =
        votes.values().filter(|vote| !rules.latest_view_only || Some(vote.last_normal) == latest).collect();
    let (synced, mut log): (usize, Suffix) = match kept.iter().max_by_key(|vote| vote.synced) {
        Some(vote) => (vote.synced, synced_prefix(own, vote)),
        None => (0, Suffix { from: 0, base: Hash::default(), entries: Vec::new() }),
    };

    let mut holders: Vec<Whole<'_>> = kept.iter().map(|vote| Whole(own, &vote.log)).collect();
    loop {
        let slot: usize = log.end();
        holders.retain(|holder| slot == 0 || holder.hash(slot - 1) == Whole(own, &log).hash(slot - 1));
        let copies = |entry: &Entry| -> usize { holders.iter().filter(|it| it.hash(slot) == Some(entry.hash)).count() };
        match holders.iter().filter_map(|holder| holder.get(slot)).find(|entry| copies(entry) >= rules.threshold) {
            Some(entry) => log.entries.push(*entry),
            None => break,
        }
    }

    let remainders = votes.iter().map(|(voter, vote)| (*voter, Whole(own, &vote.log).minus(Whole(own, &log))));
    let discarded: Vec<(NodeId, Vec<Entry>)> = remainders.filter(|(_, entries)| !entries.is_empty()).collect();
    Merged { log, synced, discarded }
}

fn synced_prefix(own: &Log, vote: &Vote) -> Suffix {
    let from: usize = vote.log.from.min(vote.synced);
    Suffix { from, base: own.hash(from).unwrap_or_default(), entries: vote.log.entries[..vote.synced - from].to_vec() }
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
            Vote { last_normal: ViewId(view), synced, log: log.beyond(&own.landmarks()), landmarks: log.landmarks() }
        };
        let votes = (0..).map(NodeId).zip(votes.iter().map(vote)).collect();
        let Merged { log, .. } = combine_logs(&own, &votes, Rules { threshold: 2, latest_view_only: true });
        assert!(own.joins(&log));
        own.replace(log.from, &log.entries);
        own.entries().iter().map(|entry| entry.request.id.seq).collect()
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
