//! Finds short cycles in a graph that has some. The first is always found; only the search for better ones is limited.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::anomaly::{Anomaly, Class, Shape};
use super::dependencies::Kind;
use super::findings::Findings;
use super::graph::{Arc, Graph, NONE};
use super::level::Isolation;
use super::observed::{Id, Observed, Txn};
use super::proof::{Link, Proof, cycle_of};

/// How many arcs may be followed in search of better cycles, on top of as many as the graph has.
const SPARE_STEPS: usize = 500_000;

/// Cycles up to this length are sought even once there is a shorter one, since they may be of another kind.
const LENGTH_WANTED: u64 = 4;

/// What an `rw` edge costs when cycles with few of them are wanted.
const DEAR: u64 = 1 << 32;

struct Finder<'a> {
    graph: &'a Graph<'a>,
    components: &'a [Id],
    /// For each point that this search has reached: at what cost, from where, and by which arc.
    reached: Vec<(u64, Id, Arc)>,
    touched: Vec<Id>,
    steps: usize,
}

const UNREACHED: (u64, Id, Arc) = (u64::MAX, NONE, Arc { to: NONE, edge: NONE });

/// Notes cycles of `graph`, or only one unless it is to be `thorough`.
pub(super) fn find(
    graph: &Graph<'_>,
    components: &[Id],
    observed: &Observed<'_>,
    thorough: bool,
    findings: &mut Findings,
) {
    let reached = vec![UNREACHED; components.len()];
    let mut finder = Finder { graph, components, reached, touched: Vec::new(), steps: 0 };
    let origins = finder.origins(&observed.txns);
    let allowance = if thorough { graph.arcs.total() + SPARE_STEPS } else { 0 };
    let single = Anomaly::Cycle(Class { shape: Shape::Single, order: graph.level.order });
    for rw_cost in [1, DEAR] {
        let (limit, mut bound) = (finder.steps + allowance, u64::MAX);
        for &origin in &origins {
            if let Some((cost, walk)) = finder.cheapest(origin, rw_cost, bound) {
                bound = cost.max(LENGTH_WANTED);
                let proof = Proof::of(cycle_of(walk, observed, graph.level.order));
                findings.note_cycle(Anomaly::Cycle(proof.class()), proof);
            }
            if finder.steps >= limit {
                break;
            }
        }
        // The shortest cycles may have several `rw` edges, and so hide a graver one with one.
        if graph.level.isolation != Isolation::Snapshot || findings.has(single) || !thorough {
            break;
        }
    }
}

impl Finder<'_> {
    /// Where to look. Every cycle has an edge that goes back in time, and the longest such tend to close short ones.
    fn origins(&self, txns: &[Txn<'_>]) -> Vec<Id> {
        let Finder { graph, components, .. } = *self;
        let mut lags = vec![0; components.len()];
        for (from, &component) in (0..).zip(components).filter(|(_, component)| **component != NONE) {
            for arc in graph.arcs[from].iter().filter(|arc| components[arc.to as usize] == component) {
                let Some(to) = graph.points.txn(arc.to) else { continue };
                let began = |txn: Id| txns[txn as usize].invoked;
                let lag = match graph.points.txn(from) {
                    Some(from) => began(from).saturating_sub(began(to)),
                    None => graph.edge(*arc).map_or(0, |edge| usize::from(edge.kind == Kind::ReadWrite)),
                };
                lags[arc.to as usize] = lag.max(lags[arc.to as usize]);
            }
        }
        let mut origins: Vec<Id> = (0..lags.len() as Id).filter(|&point| lags[point as usize] > 0).collect();
        origins.sort_by_key(|&point| Reverse(lags[point as usize]));
        origins
    }

    /// The cheapest closed walk from `origin`, by Dijkstra's algorithm, if it costs no more than `bound`.
    fn cheapest(&mut self, origin: Id, rw_cost: u64, bound: u64) -> Option<(u64, Vec<Link>)> {
        let Finder { graph, components, .. } = *self;
        self.touched.drain(..).for_each(|point| self.reached[point as usize] = UNREACHED);
        let mut queue = BinaryHeap::from([Reverse((0, origin))]);
        while let Some(Reverse((cost, point))) = queue.pop() {
            if cost >= self.reached[origin as usize].0 {
                break;
            } else if cost > self.reached[point as usize].0 {
                continue;
            }
            self.steps += graph.arcs[point].len();
            let is_junction = graph.points.txn(point).is_none();
            for &arc in
                graph.arcs[point].iter().filter(|arc| components[arc.to as usize] == components[origin as usize])
            {
                let edge = graph.edge(arc).filter(|_| !is_junction);
                let cost = cost + edge.map_or(0, |edge| if edge.kind == Kind::ReadWrite { rw_cost } else { 1 });
                if cost <= bound && cost < self.reached[arc.to as usize].0 {
                    self.reached[arc.to as usize] = (cost, point, arc);
                    self.touched.push(arc.to);
                    queue.push(Reverse((cost, arc.to)));
                }
            }
        }
        let last = Some(self.reached[origin as usize]).filter(|&(_, from, _)| from != NONE)?;
        let back =
            std::iter::successors(Some(last), |&(_, from, _)| (from != origin).then(|| self.reached[from as usize]));
        let mut walk: Vec<Link> = back.filter_map(|(.., arc)| graph.edge(arc).copied()).map(Link::from).collect();
        walk.reverse();
        Some((last.0, walk))
    }
}
