//! Orders the writes that no read has ordered, or proves that every order makes a forbidden cycle.
//!
//! The problem is NP-complete (Papadimitriou, 1979), but the order of the history is nearly always nearly right. The
//! search replays that order, and where two versions of a key overlap it puts one wholly before the other. A guess that
//! leads to a cycle is taken back with only what followed from it, as in Ginsberg's dynamic backtracking.

mod replay;
mod sequence;

use replay::Replay;
use sequence::Sequence;

use super::dependencies::{Edge, Kind, Version};
use super::graph::Graph;
use super::observed::{Fate, Id, Observed};
use super::proof::{Basis, Choice, Link, Proof, cycle_of};
use crate::meter::{Meter, Stop};

struct Search<'a> {
    graph: &'a Graph<'a>,
    observed: &'a Observed<'a>,
    sequence: Sequence<'a>,
    replay: Replay<'a>,
    /// Every choice ever made, since one that was taken back is part of the proof of its opposite.
    choices: Vec<Choice>,
    standings: Vec<Standing>,
    /// Roughly the memory that the choices take.
    bytes: usize,
}

/// What the search knows of a choice.
struct Standing {
    /// The earlier version and the later.
    versions: [Id; 2],
    /// The guesses that it rests on, in ascending order. A guess rests on itself.
    guesses: Vec<Id>,
    /// For a guess, the choices that rest on it.
    consequences: Vec<Id>,
}

/// The proof that the history does not keep the level of `graph`, which has no cycle, or none if it does keep it.
pub(super) fn refute(
    graph: &Graph<'_>,
    observed: &Observed<'_>,
    meter: &mut Meter<'_>,
    allowance: u64,
) -> Result<Option<Proof>, Stop> {
    let replay = Replay::new(graph, observed);
    let time = |point: Id| match graph.points.txn(point) {
        Some(txn) if point == txn && replay.is_writer(txn) => observed.likely_commit(txn),
        Some(txn) => observed.txns[txn as usize].invoked,
        None => usize::MAX,
    };
    let sequence = Sequence::of(graph, time);
    let mut search = Search { graph, observed, sequence, replay, choices: Vec::new(), standings: Vec::new(), bytes: 0 };
    let limit = meter.steps.saturating_add(allowance);
    while let Some(versions) = search.replay.next_overlap(&search.sequence) {
        let mut conflict = search.separate(versions);
        loop {
            if conflict.as_ref().is_some_and(|cycle| search.guesses(cycle).is_empty()) {
                return Ok(conflict.map(|cycle| Proof { cycle, choices: search.choices }));
            }
            meter.charge(std::mem::take(&mut search.sequence.steps))?;
            if meter.steps > limit {
                return Err(Stop::Allowance);
            } else if search.bytes > meter.memory {
                return Err(Stop::Memory);
            }
            let Some(cycle) = conflict else { break };
            conflict = search.reverse_weakest_guess(cycle);
        }
    }
    Ok(None)
}

impl<'a> Search<'a> {
    fn version(&self, version: Id) -> &'a Version {
        &self.graph.dependencies.unordered[version as usize]
    }

    /// Puts one of two versions before the other, or gives the cycle that stands in the way.
    fn separate(&mut self, mut versions: [Id; 2]) -> Option<Vec<Link>> {
        versions.sort_by_key(|&version| self.observed.likely_commit(self.version(version).writer));
        let [first, second] = versions;
        if let Some(otherwise) = self.obstacle([second, first], Basis::Supposed) {
            return self.choose([first, second], otherwise, None);
        }
        match self.obstacle([first, second], Basis::Supposed) {
            Some(otherwise) => self.choose([second, first], otherwise, None),
            None => self.choose([first, second], Vec::new(), None),
        }
    }

    /// Takes back the least likely guess that `cycle` rests on, and makes the opposite choice.
    ///
    /// That choice then rests only on likelier guesses, which is why the search ends.
    fn reverse_weakest_guess(&mut self, cycle: Vec<Link>) -> Option<Vec<Link>> {
        let guess = self.guesses(&cycle).into_iter().min_by_key(|&guess| self.likelihood(guess))?;
        for choice in std::mem::take(&mut self.standings[guess as usize].consequences) {
            let basis = Basis::Chosen(choice);
            let (overwrite, reads) = self.links(self.standings[choice as usize].versions, basis);
            reads.iter().chain([&overwrite]).for_each(|link| self.sequence.remove(&link.edge, basis));
            self.sequence.steps += reads.len() + 1;
        }
        let [earlier, later] = self.standings[guess as usize].versions;
        self.choose([later, earlier], cycle, Some(guess))
    }

    /// Puts `versions` in this order, as a guess or because of the cycle that there is `otherwise`, which may rest on a
    /// guess that is now `reversed`. If this order makes a cycle too, it gives that.
    fn choose(&mut self, versions: [Id; 2], otherwise: Vec<Link>, reversed: Option<Id>) -> Option<Vec<Link>> {
        let id = self.choices.len() as Id;
        let mut guesses = if otherwise.is_empty() { vec![id] } else { self.guesses(&otherwise) };
        guesses.retain(|&guess| Some(guess) != reversed);
        let (overwrite, reads) = self.links(versions, Basis::Chosen(id));
        self.bytes += 2 * (size_of::<Choice>() + size_of::<Standing>() + 2 * size_of_val(&*guesses))
            + 2 * size_of::<Link>() * (otherwise.len() + reads.len() + 1);
        self.sequence.steps += guesses.len() + reads.len() + 1;
        self.choices.push(Choice { earlier: overwrite.edge.from, later: overwrite.edge.to, otherwise });
        self.standings.push(Standing { versions, guesses, consequences: Vec::new() });
        if let Some(cycle) = self.obstacle(versions, Basis::Chosen(id)) {
            return Some(cycle);
        }
        for guess in self.standings[id as usize].guesses.clone() {
            self.standings[guess as usize].consequences.push(id);
        }
        for link in [overwrite].into_iter().chain(reads) {
            let changed = self.sequence.add(link);
            self.sequence.steps += self.replay.place.saturating_sub(changed) as usize;
            self.replay.rewind(changed);
        }
        None
    }

    /// The cycle that putting `versions` in this order would make. None needs more than one of the new links.
    fn obstacle(&mut self, versions: [Id; 2], basis: Basis) -> Option<Vec<Link>> {
        let (overwrite, reads) = self.links(versions, basis);
        let walk = self.sequence.obstacle(&[overwrite]).or_else(|| self.sequence.obstacle(&reads))?;
        Some(cycle_of(walk, self.observed, self.graph.level.order))
    }

    /// What puts one version before another: a link from its writer to the other's, and one from each of its readers.
    fn links(&self, versions: [Id; 2], basis: Basis) -> (Link, Vec<Link>) {
        let [earlier, later] = versions.map(|version| self.version(version));
        let link = |from, kind, at| Link { edge: Edge { from, to: later.writer, kind, key: earlier.key, at }, basis };
        let reads = &self.observed.keys[earlier.key as usize].reads;
        let readers = earlier.reads.iter().map(|&at| link(reads[at as usize].txn, Kind::ReadWrite, at));
        (link(earlier.writer, Kind::WriteWrite, 0), readers.filter(|link| link.edge.from != later.writer).collect())
    }

    /// Ranks guesses by the time between the two writes. One in doubt could have been made at any time.
    fn likelihood(&self, guess: Id) -> (bool, usize, [Id; 2]) {
        let versions = self.standings[guess as usize].versions;
        let [earlier, later] = versions.map(|version| self.version(version).writer);
        let are_acknowledged = [earlier, later].iter().all(|&txn| self.observed.txns[txn as usize].fate == Fate::Ok);
        (are_acknowledged, self.observed.likely_commit(later) - self.observed.likely_commit(earlier), versions)
    }

    /// The guesses that `cycle` rests on, in ascending order.
    fn guesses(&self, cycle: &[Link]) -> Vec<Id> {
        let choices = cycle.iter().filter_map(Link::choice);
        let mut guesses: Vec<Id> =
            choices.flat_map(|choice| &self.standings[choice as usize].guesses).copied().collect();
        guesses.sort_unstable();
        guesses.dedup();
        guesses
    }
}
