//! One command is chosen for each index.
//!
//! A command is chosen once a majority has acknowledged it in one term, whether or not any server finds out.

use faultline_harness::{Address, Invariant};

use super::terms::Terms;
use crate::common::{NodeSet, Table, ensure, item};
use crate::parallel_raft::messages::{Command, Fact, Index, Term};
use crate::parallel_raft::server::Server;

/// Those who have acknowledged one command at one index in one term.
#[derive(Clone, Copy)]
struct Tally {
    term: Term,
    command: Command,
    acks: NodeSet,
}

/// Every acknowledgement ever made.
struct Tallies {
    majority: usize,
    /// The first tally at each index, which is seldom joined by others.
    first: Vec<Option<Tally>>,
    others: Table<Index, Vec<Tally>>,
}

impl Tallies {
    fn new(majority: usize) -> Self {
        Self { majority, first: Vec::new(), others: Table::default() }
    }

    /// Counts a fact if it is an acknowledgement, and gives the tally that it joins.
    #[inline]
    fn hear(&mut self, from: Address, fact: &Fact) -> Option<(Index, Tally)> {
        let (Fact::Acknowledged { term, index, entry, .. }, Address::Node(node)) = (fact, from) else { return None };
        let tally = self.tally(*index, *term, &entry.command);
        tally.acks = tally.acks.with(node);
        Some((*index, *tally))
    }

    fn tally(&mut self, index: Index, term: Term, command: &Command) -> &mut Tally {
        let new = || Tally { term, command: *command, acks: NodeSet::default() };
        let matches = |tally: &Tally| tally.term == term && tally.command == *command;
        let first = item(&mut self.first, index.0 as usize).get_or_insert_with(new);
        if matches(first) {
            return first;
        }
        let others = self.others.entry(index).or_default();
        let position = others.iter().rposition(matches).unwrap_or_else(|| {
            others.push(new());
            others.len() - 1
        });
        &mut others[position]
    }

    fn at(&self, index: Index) -> impl Iterator<Item = &Tally> {
        let first = self.first.get(index.0 as usize).and_then(Option::as_ref);
        first.into_iter().chain(self.others.get(&index).map_or(&[][..], Vec::as_slice))
    }

    fn chosen(&self, index: Index) -> impl Iterator<Item = &Tally> {
        self.at(index).filter(|tally| tally.acks.len() >= self.majority)
    }
}

/// At most one command is acknowledged at an index in a term.
#[derive(Default)]
pub(super) struct ConservativeVoteArray(Table<(Index, Term), Command>);

impl Invariant for ConservativeVoteArray {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let &Fact::Acknowledged { term, index, entry, .. } = fact else { return Ok(()) };
        let (new, first) = (entry.command, self.0.entry((index, term)).or_insert(entry.command));
        ensure!(*first == new, "In {term}, {from} acknowledges {new:?} at {index}, where {first:?} was proposed.");
        Ok(())
    }
}

/// At most one command is chosen for an index.
pub(super) struct Correctness(Tallies);

impl Correctness {
    pub fn new(majority: usize) -> Self {
        Self(Tallies::new(majority))
    }
}

impl Invariant for Correctness {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Some((index, new)) = self.0.hear(from, fact).filter(|(_, new)| new.acks.len() >= self.0.majority)
            && let Some(old) = self.0.chosen(index).find(|old| old.command != new.command)
        {
            return Err(format!(
                "Two commands are chosen at {index}: {:?} by {:?} in {}, and {:?} by {:?} in {}.",
                old.command, old.acks, old.term, new.command, new.acks, new.term
            ));
        }
        Ok(())
    }
}

/// Nobody acknowledges a command at an index where an earlier term has chosen another, or still could.
pub(super) struct SafeVoteArray {
    tallies: Tallies,
    terms: Terms,
    replicas: NodeSet,
}

impl SafeVoteArray {
    pub fn new(replicas: NodeSet, majority: usize) -> Self {
        Self { tallies: Tallies::new(majority), terms: Terms::default(), replicas }
    }

    /// Those who have acknowledged the tally's command, and those whose terms would still let them.
    fn backers(&self, tally: &Tally) -> NodeSet {
        self.replicas.iter().filter(|node| self.terms.of((*node).into()) <= tally.term).fold(tally.acks, NodeSet::with)
    }
}

impl Invariant for SafeVoteArray {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        self.terms.hear(from, fact);
        let Some((index, new)) = self.tallies.hear(from, fact) else { return Ok(()) };
        for old in self.tallies.at(index).filter(|old| old.term < new.term && old.command != new.command) {
            let backers: NodeSet = self.backers(old);
            ensure!(
                backers.len() < self.tallies.majority,
                "{from} acknowledges {:?} at {index} in {}, though {backers:?} have chosen {:?} there in {}, or still \
                 could.",
                new.command,
                new.term,
                old.command,
                old.term
            );
        }
        Ok(())
    }
}

/// An entry that is flagged as committed holds a chosen command.
pub(super) struct CommittedIsChosen(Tallies);

impl CommittedIsChosen {
    pub fn new(majority: usize) -> Self {
        Self(Tallies::new(majority))
    }
}

impl Invariant for CommittedIsChosen {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        self.0.hear(from, fact);
        let &Fact::Committed { index, command } = fact else { return Ok(()) };
        if self.0.chosen(index).any(|tally| tally.command == command) {
            return Ok(());
        }
        let truth: String = self.0.chosen(index).next().map_or("no majority has chosen anything there".into(), |it| {
            format!("{:?} chose {:?} there in {}", it.acks, it.command, it.term)
        });
        Err(format!("{from} takes {command:?} at {index} to be committed, but {truth}."))
    }
}

/// The winner of a term holds everything that earlier terms chose, unless it has already executed that index.
pub(super) struct LeaderCompleteness(Tallies);

impl LeaderCompleteness {
    pub fn new(majority: usize) -> Self {
        Self(Tallies::new(majority))
    }
}

impl Invariant for LeaderCompleteness {
    type Node = Server;

    fn on_fact(&mut self, winner: Address, fact: &Fact) -> Result<(), String> {
        self.0.hear(winner, fact);
        let Fact::Elected { term, from, merged } = fact else { return Ok(()) };
        for (offset, index) in (from.0..self.0.first.len() as u64).map(Index).enumerate() {
            let held: Option<&Command> = merged.get(offset);
            if let Some(lost) = self.0.chosen(index).find(|old| old.term < *term && Some(&old.command) != held) {
                let held: String = held.map_or("nothing".into(), |command| format!("{command:?}"));
                return Err(format!(
                    "{winner} wins {term} with {held} at {index}, where {:?} chose {:?} in {}.",
                    lost.acks, lost.command, lost.term
                ));
            }
        }
        Ok(())
    }
}
