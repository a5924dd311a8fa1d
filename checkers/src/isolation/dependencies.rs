//! The edges of Adya's graph, in a number that is linear in the history.
//!
//! Where each of many transactions precedes each of many others, the edges pass through a junction: a vertex that is no
//! transaction. A path through junctions stands for one edge, of the kind of its first.

use super::observed::{Id, Key, Txn};
use crate::table::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    WriteWrite,
    WriteRead,
    ReadWrite,
    Process,
    Realtime,
}

/// Says that `from` precedes `to`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: Id,
    pub to: Id,
    pub kind: Kind,
    /// The key that shows it, unless it is an edge of process or real time.
    pub key: Id,
    /// Which of the key's reads shows it. For a write and a write, how many elements lead up to `to`'s.
    pub at: Id,
}

pub(super) struct Dependencies {
    pub edges: Vec<Edge>,
    /// The transactions and then the junctions.
    pub vertices: Id,
    /// The writes of each key whose order the edges leave open, where there are several.
    pub unordered: Vec<Version>,
}

/// What one transaction left in a key.
pub(super) struct Version {
    pub key: Id,
    pub writer: Id,
    /// The reads that found it.
    pub reads: Vec<Id>,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::WriteWrite => "ww",
            Kind::WriteRead => "wr",
            Kind::ReadWrite => "rw",
            Kind::Process => "process",
            Kind::Realtime => "realtime",
        }
    }
}

impl Edge {
    pub fn of_order(from: Id, to: Id, kind: Kind) -> Edge {
        Edge { from, to, kind, key: 0, at: 0 }
    }
}

impl Dependencies {
    pub fn among(txns: usize) -> Dependencies {
        Dependencies { edges: Vec::new(), vertices: txns as Id, unordered: Vec::new() }
    }

    pub fn add(&mut self, edge: Edge) {
        if edge.from != edge.to {
            self.edges.push(edge);
        }
    }

    fn junction(&mut self) -> Id {
        self.vertices += 1;
        self.vertices - 1
    }

    /// Has each of `reads` precede each of `writers`, which are in ascending order.
    pub fn add_unseen(&mut self, id: Id, key: &Key<'_>, reads: &[Id], writers: &[Id]) {
        if reads.is_empty() || writers.is_empty() {
            return;
        }
        let junction = self.junction();
        let edge = |from, to, at| Edge { from, to, kind: Kind::ReadWrite, key: id, at };
        self.edges.extend(writers.iter().map(|&writer| edge(junction, writer, 0)));
        // A reader that is a writer too would reach itself through the junction. The first has edges of its own, and
        // any other reaches the writers through that one.
        let mut updater = None;
        for &at in reads {
            let reader = key.reads[at as usize].txn;
            match updater {
                _ if writers.binary_search(&reader).is_err() => self.add(edge(reader, junction, at)),
                Some(first) => self.add(edge(reader, first, at)),
                None => {
                    writers.iter().for_each(|&writer| self.add(edge(reader, writer, at)));
                    updater = Some(reader);
                }
            }
        }
    }

    /// Adds the edges of process and real time. None leaves a transaction in doubt, which may take effect at any time.
    pub fn add_orders(&mut self, txns: &[Txn<'_>]) {
        let mut latest = Table::default();
        // For each scope, a chain of junctions: one for each acknowledgement, which follows all that came before.
        let mut chains: Table<Id, Vec<(usize, Id)>> = Table::default();
        for (id, txn) in (0..).zip(txns).filter(|(_, txn)| txn.is_committed()) {
            let (latest, chain) = (latest.entry((txn.scope, txn.process)).or_default(), chains.entry(txn.scope));
            let chain = chain.or_default();
            self.edges.extend(Option::map(*latest, |earlier| Edge::of_order(earlier, id, Kind::Process)));
            let before = chain[..chain.partition_point(|&(event, _)| event < txn.invoked)].last();
            self.edges.extend(before.map(|&(_, junction)| Edge::of_order(junction, id, Kind::Realtime)));
            if let Some(event) = txn.acknowledged() {
                let junction = self.junction();
                let sources = chain.last().map(|&(_, previous)| previous).into_iter().chain([id]);
                self.edges.extend(sources.map(|source| Edge::of_order(source, junction, Kind::Realtime)));
                chain.push((event, junction));
                *latest = Some(id);
            }
        }
    }
}
