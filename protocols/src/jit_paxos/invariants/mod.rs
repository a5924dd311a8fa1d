//! What must hold of Just-In-Time Paxos at every moment.
//!
//! The monitors follow what is on each disk, so they also see replicas that are down.

#[cfg(test)]
mod tests;
mod untrimmed;

use std::collections::BTreeMap;

use faultline_harness::checkers::Chosen;
use faultline_harness::workload::RegisterOp;
use faultline_harness::{Address, Invariant, NodeId, Request, RequestId, System};
use untrimmed::Untrimmed;

use super::log::{Entry, Hash};
use super::messages::{Commit, Fact, Place, Record, Standing, ViewId};
use super::replica::Replica;
use crate::common::{ensure, item};

pub(super) fn monitor(system: System) -> System {
    system
        .invariant("commits-survive", |_| Untrimmed::<CommitsSurvive>::default())
        .invariant("synced-stable", |_| Untrimmed::<SyncedStable>::default())
        .invariant("requests-in-order", |_| Untrimmed::<RequestsInOrder>::default())
        .invariant("Inv", |_| Inv::default())
        .invariant("views-advance", |_| Untrimmed::<ViewsAdvance>::default())
}

/// The replica and its write, if that is what a fact tells of.
fn stored(from: Address, fact: &Fact) -> Option<(NodeId, &Record)> {
    if let Fact::Stored(record) = fact { Some((from.node()?, record)) } else { None }
}

#[derive(Default)]
struct Disk {
    standing: Standing,
    log: Vec<Entry>,
}

impl Disk {
    fn write(&mut self, record: &Record) {
        self.standing = record.standing;
        self.log.truncate(record.from);
        self.log.extend(&record.entries);
    }

    fn synced(&self, slot: usize) -> Option<&Entry> {
        self.log.get(slot).filter(|_| slot < self.standing.synced)
    }

    fn honours(&self, replica: NodeId, commit: &Commit) -> Result<(), String> {
        let (Commit { request, place: Place { view, slot, hash } }, normal) = (*commit, self.standing.last_normal);
        let instead: String = match self.synced(slot) {
            _ if normal < view => return Ok(()),
            None if normal == view => return Ok(()),
            Some(entry) if entry.hash == hash => return Ok(()),
            Some(entry) if entry.request == request => format!("has {entry:?} there as part of a different log"),
            Some(entry) => format!("has {entry:?} there"),
            None => "has nothing synced there".to_owned(),
        };
        Err(format!("{request:?} committed in slot {slot} of {view}, but {replica}, in {normal}, {instead}."))
    }
}

/// A committed entry is in the synced prefix of every replica that was normal in a later view, and none that was last
/// normal in its own view has synced a rival.
#[derive(Default)]
struct CommitsSurvive {
    /// By replica.
    disks: Vec<Disk>,
    /// By view, then by slot.
    commits: BTreeMap<ViewId, BTreeMap<usize, Commit>>,
}

impl CommitsSurvive {
    fn on_stored(&mut self, replica: NodeId, record: &Record) -> Result<(), String> {
        let disk: &mut Disk = item(&mut self.disks, replica.index());
        let (old, new): (Standing, Standing) = (disk.standing, record.standing);
        disk.write(record);
        let check = |commit: &Commit| -> Result<(), String> { disk.honours(replica, commit) };

        let only_grew: bool = new.last_normal == old.last_normal && record.from.min(new.synced) >= old.synced;
        if !only_grew {
            for (_, commits) in self.commits.range(..new.last_normal) {
                // A view's last hash covers its earlier commits, which are walked only to name the first one lost.
                if commits.values().next_back().is_some_and(|last| check(last).is_err()) {
                    commits.values().try_for_each(check)?;
                }
            }
        }
        let slots = if only_grew { old.synced } else { 0 }..new.synced;
        match self.commits.get(&new.last_normal) {
            // A replica usually syncs a slot before any client commits it.
            Some(commits) if commits.last_key_value().is_some_and(|(last, _)| *last >= slots.start) => {
                commits.range(slots).try_for_each(|(_, commit)| check(commit))
            }
            _ => Ok(()),
        }
    }
}

impl Invariant for CommitsSurvive {
    type Node = Replica;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Committed(commit) = fact {
            self.commits.entry(commit.place.view).or_default().insert(commit.place.slot, *commit);
            return (0..).map(NodeId).zip(&self.disks).try_for_each(|(replica, disk)| disk.honours(replica, commit));
        }
        stored(from, fact).map_or(Ok(()), |(replica, record)| self.on_stored(replica, record))
    }
}

/// Until a replica installs a later view, nothing changes or shortens its synced prefix: no repair, and no restart.
#[derive(Default)]
struct SyncedStable(Vec<Disk>);

impl Invariant for SyncedStable {
    type Node = Replica;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Some((replica, record)) = stored(from, fact) else { return Ok(()) };
        let disk: &mut Disk = item(&mut self.0, replica.index());
        let Standing { last_normal, synced, .. } = disk.standing;
        let fixed: usize = if record.standing.last_normal == last_normal { synced } else { 0 };
        for slot in record.from.min(record.standing.synced)..fixed {
            let old: &Entry = &disk.log[slot];
            let new: Option<&Entry> = (slot < record.standing.synced).then(|| &record.entries[slot - record.from]);
            ensure!(
                new.is_some_and(|new| new.hash == old.hash),
                "{replica} had synced {old:?} in slot {slot} of {last_normal}, and in the same view now has {} there.",
                new.map_or("nothing synced".to_owned(), |new| format!("{new:?}"))
            );
        }
        disk.write(record);
        Ok(())
    }
}

/// In one log, each client's sequence numbers strictly increase.
#[derive(Default)]
struct RequestsInOrder(Vec<Vec<Requests>>);

/// One client's in one replica's log, with their slots.
type Requests = Vec<(usize, RequestId)>;

impl Invariant for RequestsInOrder {
    type Node = Replica;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Some((replica, record)) = stored(from, fact) else { return Ok(()) };
        let by_client: &mut Vec<Requests> = item(&mut self.0, replica.index());
        for slots in by_client.iter_mut() {
            while slots.pop_if(|(slot, _)| *slot >= record.from).is_some() {}
        }
        for (slot, entry) in (record.from..).zip(&record.entries) {
            let id: RequestId = entry.request.id;
            let slots: &mut Requests = item(by_client, id.client.index.into());
            if let Some((earlier_slot, earlier)) = slots.last() {
                ensure!(
                    *earlier < id,
                    "{replica} has {earlier} in slot {earlier_slot}, then {entry:?} in slot {slot}."
                );
            }
            slots.push((slot, id));
        }
        Ok(())
    }
}

/// Two commits in one slot have one hash. The spec asks this only where one of them is a read.
struct Inv(Chosen<usize, (Request<RegisterOp>, Hash), Address>);

impl Default for Inv {
    fn default() -> Self {
        Self(Chosen::new("Inv"))
    }
}

impl Invariant for Inv {
    type Node = Replica;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Fact::Committed(Commit { request, place }) = fact else { return Ok(()) };
        self.0.record(place.slot, (*request, place.hash), from).map_err(|violation| violation.summary)
    }
}

/// A replica's view never falls, even across a restart, and it was never normal in a later one.
#[derive(Default)]
struct ViewsAdvance(Vec<ViewId>);

impl Invariant for ViewsAdvance {
    type Node = Replica;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Some((replica, record)) = stored(from, fact) else { return Ok(()) };
        let Standing { view, last_normal, .. } = record.standing;
        let old: ViewId = std::mem::replace(item(&mut self.0, replica.index()), view);
        ensure!(view >= old, "{replica} goes back from {old} to {view}.");
        ensure!(last_normal <= view, "{replica} is in {view}, but was last normal in {last_normal}.");
        Ok(())
    }
}
