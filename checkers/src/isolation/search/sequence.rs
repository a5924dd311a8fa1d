//! A graph's points in an order that all its arcs follow, kept so as arcs come and go.
//!
//! An arc that goes backwards disturbs only the points between its ends, as in Marchetti-Spaccamela, Nanni and
//! Rohnert's algorithm.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::isolation::dependencies::Edge;
use crate::isolation::graph::{Arc, Graph, NONE};
use crate::isolation::groups::{Groups, Sparse};
use crate::isolation::observed::Id;
use crate::isolation::proof::{Basis, Link};

pub(super) struct Sequence<'a> {
    graph: &'a Graph<'a>,
    /// The points that the graph's arcs come from.
    sources: Groups<Id>,
    /// For each point, the added links that leave it, and the sources and bases of those that reach it.
    added: Sparse<Link>,
    added_sources: Sparse<(Id, Basis)>,
    pub points: Vec<Id>,
    pub places: Vec<Id>,
    /// For each point that the present search has reached, the point before it and the way from there.
    reached: Vec<Option<(Id, Way)>>,
    /// The work done since it was last taken.
    pub steps: usize,
}

#[derive(Clone, Copy)]
enum Way {
    Arc(Arc),
    Added(Id),
    Untold,
}

impl<'a> Sequence<'a> {
    /// The order of a graph without cycles that is nearest to that of its points' `time`.
    pub fn of(graph: &'a Graph<'a>, time: impl Fn(Id) -> usize) -> Sequence<'a> {
        let count = graph.arcs.len();
        let arcs = (0..count as Id).flat_map(|from| graph.arcs[from].iter().map(move |arc| (arc.to, from)));
        let sources = Groups::of(count, arcs);
        // From the end, so that a read of something old moves back, and does not hold up all that followed it.
        let mut waiting: Vec<Id> = (0..count as Id).map(|point| graph.arcs[point].len() as Id).collect();
        // Points with no arcs are all ready at once. They join the heap one by one, which keeps it small.
        let sinks = (0..count as Id).filter(|&point| graph.arcs[point].is_empty());
        let mut sinks = Vec::from_iter(sinks.map(|point| (time(point), Reverse(point))));
        sinks.sort();
        let mut ready = BinaryHeap::from_iter(sinks.pop());
        let (mut points, mut places) = (vec![NONE; count], vec![NONE; count]);
        for (place, slot) in points.iter_mut().enumerate().rev() {
            let Some((_, Reverse(point))) = ready.pop() else { break };
            (*slot, places[point as usize]) = (point, place as Id);
            ready.extend(sinks.pop_if(|_| graph.arcs[point].is_empty()));
            for &source in &sources[point] {
                waiting[source as usize] -= 1;
                if waiting[source as usize] == 0 {
                    ready.push((time(source), Reverse(source)));
                }
            }
        }
        let (added, added_sources) = (Sparse::new(count), Sparse::new(count));
        Sequence { graph, sources, added, added_sources, points, places, reached: vec![None; count], steps: 0 }
    }

    fn place(&self, point: Id) -> Id {
        self.places[point as usize]
    }

    /// The closed walk that one of `links` would complete, which ends with that link. They all reach the same point.
    pub fn obstacle(&mut self, links: &[Link]) -> Option<Vec<Link>> {
        let points = self.graph.points;
        let ends = |link: &Link| points.ends(&link.edge);
        let origin = ends(links.first()?).1;
        let last = links.iter().map(|link| self.place(ends(link).0)).max()?;
        let region = self.descendants(origin, last);
        let closing = links.iter().find(|link| self.reached[ends(link).0 as usize].is_some());
        let walk = closing.map(|closing| {
            let (mut walk, mut point) = (vec![*closing], ends(closing).0);
            while let Some((before, way)) = self.reached[point as usize].filter(|_| point != origin) {
                walk.extend(match way {
                    Way::Arc(arc) => self.graph.edge(arc).copied().map(Link::from),
                    Way::Added(at) => Some(self.added[before][at as usize]),
                    Way::Untold => None,
                });
                point = before;
            }
            walk.reverse();
            walk
        });
        self.forget(&region);
        walk
    }

    /// Adds a link that has no obstacle, and gives the first place that has changed.
    pub fn add(&mut self, link: Link) -> Id {
        let (from, to) = self.graph.points.ends(&link.edge);
        self.added[from].push(link);
        self.added_sources[to].push((from, link.basis));
        let (first, last) = (self.place(to), self.place(from));
        if last < first {
            return NONE;
        }
        // Either all that follows `to` moves after `from`, or all that precedes `from` moves before `to`.
        let mut moving = self.descendants(to, last);
        self.forget(&moving);
        let ancestors = self.ancestors(from, first);
        let is_forwards = moving.len() < ancestors.len();
        if is_forwards {
            self.forget(&ancestors);
            moving.iter().for_each(|&point| self.reached[point as usize] = Some((point, Way::Untold)));
        } else {
            moving = ancestors;
        }
        let window = &mut self.points[first as usize..=last as usize];
        window.sort_by_key(|&point| self.reached[point as usize].is_some() == is_forwards);
        (first..).zip(&*window).for_each(|(place, &point)| self.places[point as usize] = place);
        self.steps += window.len();
        self.forget(&moving);
        first
    }

    pub fn remove(&mut self, edge: &Edge, basis: Basis) {
        let (from, to) = self.graph.points.ends(edge);
        self.added[from].retain(|link| link.basis != basis);
        self.added_sources[to].retain(|&(_, other)| other != basis);
    }

    /// Marks and gives what `origin` reaches, up to the place `last`.
    fn descendants(&mut self, origin: Id, last: Id) -> Vec<Id> {
        let Sequence { graph, added, places, reached, steps, .. } = self;
        let next = |point: Id| {
            let arcs = graph.arcs[point].iter().map(|&arc| (arc.to, Way::Arc(arc)));
            let added = (0..).zip(&added[point]);
            arcs.chain(added.map(|(at, link)| (graph.points.ends(&link.edge).1, Way::Added(at))))
        };
        explore(origin, next, |point| places[point as usize] <= last, reached, steps)
    }

    /// Marks and gives what reaches `origin`, back to the place `first`.
    fn ancestors(&mut self, origin: Id, first: Id) -> Vec<Id> {
        let Sequence { sources, added_sources, places, reached, steps, .. } = self;
        let next = |point: Id| {
            let added = added_sources[point].iter().map(|(source, _)| source);
            sources[point].iter().chain(added).map(|&source| (source, Way::Untold))
        };
        explore(origin, next, |point| places[point as usize] >= first, reached, steps)
    }

    fn forget(&mut self, points: &[Id]) {
        points.iter().for_each(|&point| self.reached[point as usize] = None);
    }
}

/// A breadth-first search of the points that are `within` bounds.
fn explore<I: Iterator<Item = (Id, Way)>>(
    origin: Id,
    next: impl Fn(Id) -> I,
    within: impl Fn(Id) -> bool,
    reached: &mut [Option<(Id, Way)>],
    steps: &mut usize,
) -> Vec<Id> {
    let (mut found, mut done) = (vec![origin], 0);
    reached[origin as usize] = Some((origin, Way::Untold));
    while let Some(&point) = found.get(done) {
        done += 1;
        next(point).for_each(|(other, way)| {
            *steps += 1;
            if within(other) && reached[other as usize].is_none() {
                reached[other as usize] = Some((point, way));
                found.push(other);
            }
        });
    }
    found
}
