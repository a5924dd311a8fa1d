//! The graph in which every cycle is one that a level forbids.
//!
//! Its points are the vertices of the dependencies. Snapshot isolation allows just the cycles with two `rw` edges in a
//! row (Cerone and Gotsman, *Analysing Snapshot Isolation*), so there each transaction has a second point, its start,
//! which leads to its commit. An `rw` edge runs from a start to a commit, and any other from a commit to a start.

use super::dependencies::{Dependencies, Edge, Kind};
use super::groups::Groups;
use super::level::{Isolation, Level, Order};
use super::observed::Id;

/// Stands for no point, edge or component.
pub(super) const NONE: Id = Id::MAX;

#[derive(Clone, Copy, Default)]
pub(super) struct Arc {
    pub to: Id,
    /// The edge that it stands for, or [`NONE`] from a start to its commit.
    pub edge: Id,
}

pub(super) struct Graph<'a> {
    pub level: Level,
    pub dependencies: &'a Dependencies,
    pub points: Points,
    pub arcs: Groups<Arc>,
}

/// Numbers the points. A vertex is its own commit, and the starts follow all the vertices.
#[derive(Clone, Copy)]
pub(super) struct Points {
    txns: Id,
    vertices: Id,
    starts: Id,
}

impl Points {
    pub fn start(self, vertex: Id) -> Id {
        if vertex < self.starts { self.vertices + vertex } else { vertex }
    }

    /// The transaction that a point belongs to, unless it is a junction.
    pub fn txn(self, point: Id) -> Option<Id> {
        point.checked_sub(self.vertices).or((point < self.txns).then_some(point))
    }

    /// The points that an edge leaves and reaches.
    pub fn ends(self, edge: &Edge) -> (Id, Id) {
        if edge.kind == Kind::ReadWrite { (self.start(edge.from), edge.to) } else { (edge.from, self.start(edge.to)) }
    }
}

impl<'a> Graph<'a> {
    pub fn of(dependencies: &'a Dependencies, txns: usize, level: Level) -> Graph<'a> {
        Graph::of_edges(dependencies, 0..dependencies.edges.len() as Id, txns, level)
    }

    /// The part of the graph that has only these of the dependencies' `edges`.
    pub fn of_edges(
        dependencies: &'a Dependencies,
        edges: impl Iterator<Item = Id> + Clone,
        txns: usize,
        level: Level,
    ) -> Graph<'a> {
        let starts = if level.isolation == Isolation::Snapshot { txns as Id } else { 0 };
        let points = Points { txns: txns as Id, vertices: dependencies.vertices, starts };
        let counts = |kind| match kind {
            Kind::WriteWrite => true,
            Kind::WriteRead => level.isolation >= Isolation::ReadCommitted,
            Kind::ReadWrite => level.isolation >= Isolation::Snapshot,
            Kind::Process => level.order == Order::Process,
            Kind::Realtime => level.order == Order::Realtime,
        };
        let edges = edges.map(|id| (id, &dependencies.edges[id as usize]));
        let edges = edges.filter(|(_, edge)| counts(edge.kind)).map(|(id, edge)| {
            let (from, to) = points.ends(edge);
            (from, Arc { to, edge: id })
        });
        let commits = (0..starts).map(|txn| (points.start(txn), Arc { to: txn, edge: NONE }));
        let arcs = Groups::of((points.vertices + starts) as usize, commits.chain(edges));
        Graph { level, dependencies, points, arcs }
    }

    pub fn edge(&self, arc: Arc) -> Option<&'a Edge> {
        self.dependencies.edges.get(arc.edge as usize)
    }

    /// For each point on a cycle, a number shared by all on a cycle with it, and [`NONE`] for the rest. If there is no
    /// cycle, nothing. It is Tarjan's algorithm, with a stack of its own since a path may be as long as the history.
    pub fn components(&self) -> Option<Vec<Id>> {
        const UNSEEN: Id = 0;
        let (mut low, mut components) = (vec![UNSEEN; self.arcs.len()], None);
        let (mut path, mut unassigned, mut count) = (Vec::new(), Vec::new(), UNSEEN);
        for root in 0..self.arcs.len() as Id {
            let mut next = Some(root).filter(|_| low[root as usize] == UNSEEN && !self.arcs[root].is_empty());
            loop {
                if let Some(point) = next.take() {
                    count += 1;
                    low[point as usize] = count;
                    path.push((point, count, self.arcs[point].iter()));
                    unassigned.push(point);
                }
                let Some((point, number, arcs)) = path.last_mut() else { break };
                let (point, number) = (*point, *number);
                match arcs.as_slice().first().map(|arc| (arc.to, low[arc.to as usize])) {
                    Some((to, UNSEEN)) => next = Some(to),
                    Some((_, reached)) => {
                        low[point as usize] = low[point as usize].min(reached);
                        arcs.next();
                    }
                    None if low[point as usize] < number => drop(path.pop()),
                    None => {
                        path.pop();
                        let first = unassigned.iter().rposition(|&other| other == point).unwrap_or(0);
                        let is_cycle = first + 1 < unassigned.len();
                        for member in unassigned.drain(first..) {
                            low[member as usize] = NONE;
                            if is_cycle {
                                components.get_or_insert_with(|| vec![NONE; self.arcs.len()])[member as usize] = point;
                            }
                        }
                    }
                }
            }
        }
        components
    }
}
