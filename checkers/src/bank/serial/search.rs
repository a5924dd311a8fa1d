//! The search from audit to audit.
//!
//! It dives along the likeliest moves. Once stuck, it shares its work among the audits behind it, the nearest getting
//! most. Backtracking would try every way through the last few before it mended a wrong choice at an earlier one.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::rc::Rc;

use super::bits::Bits;
use super::cover::Cover;
use super::moves::{Effort, Moves, State};
use super::position::{Position, Timeline};
use super::problem::{NEVER, Problem, Time};
use super::subsets::Subsets;
use crate::meter::{Meter, Stop};
use crate::table::Table;

pub(super) enum Answer {
    /// There is a legal order, which ends with these balances.
    Serialisable(Vec<i64>),
    /// The calls due by this time are already impossible.
    RefutedBy(Time),
}

struct Node {
    /// Its index in [`Search::rivals`].
    position: usize,
    used: Rc<Bits>,
    effort: Effort,
    /// How many nodes had reached its level, itself included. The first are the likeliest.
    rank: u64,
    /// Whether another node at its position has used a subset of its transfers.
    is_dominated: bool,
}

pub(super) struct Search<'a> {
    timeline: Timeline<'a>,
    subsets: Subsets,
    nodes: Vec<Node>,
    /// The nodes at each position that none dominates.
    rivals: Table<Position<'a>, Vec<usize>>,
    /// The nodes that may have moves yet to be found, by level and then by what the next look is worth.
    queues: BTreeMap<usize, BinaryHeap<Reverse<(u64, usize)>>>,
    arrivals: Vec<u64>,
    /// The steps spent on dives from each level since the search last got further.
    spent: BTreeMap<usize, u64>,
    furthest: usize,
    bytes: usize,
}

impl<'a> Search<'a> {
    /// A node with its entries in the tables, and the room that they keep spare.
    const BYTES_PER_NODE: usize = 400;

    pub fn new(problem: &'a Problem<'a>, meter: &mut Meter<'_>) -> Result<Search<'a>, Stop> {
        meter.charge(64 + 8 * problem.len())?;
        let timeline = Timeline::new(problem);
        let start = State { position: timeline.start(), used: Rc::new(Bits::new(problem.optional.len())) };
        let mut search = Search {
            timeline,
            subsets: Subsets::default(),
            nodes: Vec::new(),
            rivals: Table::default(),
            queues: BTreeMap::new(),
            arrivals: vec![0; problem.audits.len() + 1],
            spent: BTreeMap::new(),
            furthest: 0,
            bytes: 0,
        };
        search.admit(start, meter)?.into_iter().for_each(|node| search.enqueue(node));
        Ok(search)
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The invocation and the deadline of the first audit that no order has got past, or [`NEVER`] if there is none.
    pub fn obstacle(&self) -> (Time, Time) {
        self.timeline.problem.audits.get(self.furthest).map_or((NEVER, NEVER), |audit| (audit.invoked, audit.deadline))
    }

    /// Goes on until it has an answer, or has spent `patience` steps without getting further.
    pub fn run(&mut self, meter: &mut Meter<'_>, patience: u64) -> Result<Option<Answer>, Stop> {
        let mut stalled = 0;
        while let Some((level, node)) = self.pick(meter)? {
            let (steps, furthest) = (meter.steps, self.furthest);
            if let Some(closing) = self.dive(node, meter)? {
                return Ok(Some(Answer::Serialisable(closing)));
            }
            if self.furthest > furthest {
                self.spent.clear();
                stalled = 0;
                continue;
            }
            *self.spent.entry(level).or_default() += meter.steps - steps;
            stalled += meter.steps - steps;
            if stalled > patience && !self.queues.is_empty() {
                return Ok(None);
            }
        }
        Ok(Some(Answer::RefutedBy(self.obstacle().1)))
    }

    /// Takes the best node from the level that has had least for its distance from the furthest.
    fn pick(&mut self, meter: &mut Meter<'_>) -> Result<Option<(usize, usize)>, Stop> {
        const HEAD_START: u64 = 1_000;
        let mut best: Option<(u64, usize)> = None;
        for &level in self.queues.keys().rev() {
            meter.charge(8)?;
            let distance = (self.furthest - level + 1) as u64;
            if best.is_some_and(|(least, _)| least <= HEAD_START * distance) {
                break;
            }
            let share = (HEAD_START + self.spent.get(&level).unwrap_or(&0)).saturating_mul(distance);
            best = best.filter(|&(least, _)| least <= share).or(Some((share, level)));
        }
        let Some((_, level)) = best else { return Ok(None) };
        let queue = self.queues.entry(level).or_default();
        let node = queue.pop().map(|Reverse((_, node))| (level, node));
        if queue.is_empty() {
            self.queues.remove(&level);
        }
        Ok(node)
    }

    /// Follows the first new move from each node. Gives the closing balances if that reaches the end.
    fn dive(&mut self, start: usize, meter: &mut Meter<'_>) -> Result<Option<Vec<i64>>, Stop> {
        let (mut next, mut found) = (Some(start), Vec::new());
        while let Some(index) = next.take().filter(|&index| !self.nodes[index].is_dominated) {
            let node = &self.nodes[index];
            let from = State { position: self.position(node).clone(), used: Rc::clone(&node.used) };
            let moves = Moves { timeline: &self.timeline, from: &from, effort: node.effort };
            let is_exhausted = if self.timeline.horizon(&from.position) == NEVER {
                match moves.finish(meter)? {
                    Cover::Found(order) => return Ok(Some(order.closing)),
                    Cover::Short(_) | Cover::Impossible => true,
                    Cover::Undecided => false,
                }
            } else {
                moves.find(&mut self.subsets, meter, &mut found)?
            };
            if !is_exhausted {
                self.nodes[index].effort.0 += 1;
                self.enqueue(index);
            }
            for state in found.drain(..) {
                match self.admit(state, meter)? {
                    Some(node) if next.is_some() => self.enqueue(node),
                    Some(node) => next = Some(node),
                    None => {}
                }
            }
        }
        Ok(None)
    }

    /// Makes a node for `state`, unless one that is at least as good exists.
    fn admit(&mut self, State { position, used }: State<'a>, meter: &mut Meter<'_>) -> Result<Option<usize>, Stop> {
        let (level, bytes) = (position.level, Self::BYTES_PER_NODE + position.heap_bytes() + 8 * used.words());
        let entry = self.rivals.entry(position);
        let position = entry.index();
        let rivals = entry.or_default();
        meter.charge(32 + rivals.len() * (2 + used.words()))?;
        if rivals.iter().any(|&rival| self.nodes[rival].used.is_subset(&used)) {
            return Ok(None);
        }
        rivals.retain(|&rival| {
            let rival = &mut self.nodes[rival];
            rival.is_dominated = used.is_subset(&rival.used);
            !rival.is_dominated
        });
        rivals.push(self.nodes.len());
        self.arrivals[level] += 1;
        self.nodes.push(Node { position, used, effort: Effort(0), rank: self.arrivals[level], is_dominated: false });
        self.furthest = self.furthest.max(level);
        self.bytes += bytes;
        meter.charge(bytes)?;
        if self.bytes > meter.memory { Err(Stop::Memory) } else { Ok(Some(self.nodes.len() - 1)) }
    }

    fn enqueue(&mut self, index: usize) {
        let node = &self.nodes[index];
        let cost = node.effort.factor().saturating_mul(node.rank);
        self.queues.entry(self.position(node).level).or_default().push(Reverse((cost, index)));
    }

    fn position(&self, node: &Node) -> &Position<'a> {
        self.rivals.get_index(node.position).expect("positions are never removed").0
    }
}
