//! Terms order everything else.

use std::collections::BTreeMap;

use faultline_harness::{Address, Invariant};

use crate::common::{ensure, item};
use crate::parallel_raft::messages::{Fact, Term};
use crate::parallel_raft::server::Server;

/// The term on each server's disk.
#[derive(Default)]
pub(super) struct Terms(Vec<Term>);

impl Terms {
    /// Hears a fact, and gives the term that its speaker was in before it.
    #[inline]
    pub fn hear(&mut self, from: Address, fact: &Fact) -> Term {
        let before = self.of(from);
        if let (Fact::Term(term), Address::Node(node)) = (fact, from) {
            *item(&mut self.0, node.index()) = *term;
        }
        before
    }

    #[inline]
    pub fn of(&self, server: Address) -> Term {
        server.node().and_then(|node| self.0.get(node.index())).copied().unwrap_or_default()
    }
}

/// A term is won at most once.
#[derive(Default)]
pub(super) struct OneLeaderPerTerm(BTreeMap<Term, Address>);

impl Invariant for OneLeaderPerTerm {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Elected { term, .. } = fact
            && let Some(first) = self.0.insert(*term, from)
        {
            return Err(format!("{from} wins {term}, which {first} has already won."));
        }
        Ok(())
    }
}

/// A server's term never falls, even across a restart.
#[derive(Default)]
pub(super) struct TermsNeverFall(Terms);

impl Invariant for TermsNeverFall {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Term(term) = fact {
            let before: Term = self.0.hear(from, fact);
            ensure!(*term >= before, "{from} falls from {before} to {term}, and so forgets whom it must refuse.");
        }
        Ok(())
    }
}

/// No entry's term exceeds its server's.
#[derive(Default)]
pub(super) struct WellFormed(Terms);

impl Invariant for WellFormed {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let own: Term = self.0.hear(from, fact);
        if let Fact::Acknowledged { index, held: Some(held), .. } = fact {
            ensure!(held.term <= own, "{from} stores {held:?} at {index} while it is only in {own}.");
        }
        Ok(())
    }
}

/// A server holds what it acknowledges, and under its present term unless that is committed.
#[derive(Default)]
pub(super) struct NoStaleStore(Terms);

impl Invariant for NoStaleStore {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let own: Term = self.0.hear(from, fact);
        let Fact::Acknowledged { index, entry, held, .. } = fact else { return Ok(()) };
        let Some(held) = held.filter(|held| held.command == entry.command) else {
            let held = held.map_or("nothing".to_owned(), |held| format!("{held:?}"));
            return Err(format!("{from} acknowledges {entry:?} at {index}, but holds {held} there."));
        };
        ensure!(
            held.committed || held.term >= own,
            "{from} is in {own}, yet stores {held:?} at {index}. A later merge would rank that entry too low."
        );
        Ok(())
    }
}
