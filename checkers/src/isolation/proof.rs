//! Cycles as lists of edges between transactions, and making them short.

use super::anomaly::Class;
use super::dependencies::{Edge, Kind};
use super::level::Order;
use super::observed::{Id, Observed};
use crate::table::{Numbering, Table};

/// An edge of a cycle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub edge: Edge,
    pub basis: Basis,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Basis {
    /// The history shows it.
    Observed,
    /// It follows from the order of two writes that this [`Choice`] fixed.
    Chosen(Id),
    /// It follows from an order that the cycle is there to refute.
    Supposed,
}

/// An order for two transactions' writes to one key.
pub(super) struct Choice {
    pub earlier: Id,
    pub later: Id,
    /// The cycle that the other order makes. It is empty if this order is a guess.
    pub otherwise: Vec<Link>,
}

/// A cycle, and the choices that it rests on.
pub(super) struct Proof {
    pub cycle: Vec<Link>,
    pub choices: Vec<Choice>,
}

impl From<Edge> for Link {
    fn from(edge: Edge) -> Link {
        Link { edge, basis: Basis::Observed }
    }
}

impl Link {
    pub fn choice(&self) -> Option<Id> {
        if let Basis::Chosen(choice) = self.basis { Some(choice) } else { None }
    }
}

impl Proof {
    pub fn of(cycle: Vec<Link>) -> Proof {
        Proof { cycle, choices: Vec::new() }
    }

    /// The choices that the cycle needs, directly or not.
    pub fn needed(&self) -> Vec<&Choice> {
        let mut needed: Numbering<Id> = self.cycle.iter().filter_map(Link::choice).collect();
        let mut choices = Vec::new();
        while let Some(&choice) = needed.get_index(choices.len()) {
            choices.push(&self.choices[choice as usize]);
            needed.extend(self.choices[choice as usize].otherwise.iter().filter_map(Link::choice));
        }
        choices
    }

    pub fn class(&self) -> Class {
        let class = |cycle: &[Link]| Class::of(cycle.iter().map(|link| link.edge.kind));
        self.needed().into_iter().map(|choice| class(&choice.otherwise)).fold(class(&self.cycle), Class::join)
    }
}

/// The short cycle that a closed `walk` through a graph stands for. The walk begins at a transaction.
///
/// If the walk has no two `rw` edges in a row, nor has the cycle.
pub(super) fn cycle_of(walk: impl IntoIterator<Item = Link>, observed: &Observed<'_>, order: Order) -> Vec<Link> {
    let mut links: Vec<Link> = Vec::new();
    for link in walk {
        match links.last_mut() {
            Some(last) if link.edge.from as usize >= observed.txns.len() => last.edge.to = link.edge.to,
            _ => links.push(link),
        }
    }
    let mut links = contract(&innermost(links), observed, order);
    // What the walk's beginning split comes together.
    links.rotate_right(1);
    contract(&links, observed, order)
}

/// The first loop of a walk. It may pass a transaction twice, by its start and by its commit, and then one of its two
/// loops ends at the start, with an edge that is not `rw`.
fn innermost(mut links: Vec<Link>) -> Vec<Link> {
    loop {
        let mut left: Table<Id, usize> = Table::default();
        let repeat = links.iter().enumerate().find_map(|(at, link)| Some((left.insert(link.edge.from, at)?, at)));
        let Some((first, second)) = repeat else { return links };
        if links[second - 1].edge.kind == Kind::ReadWrite {
            links.drain(first..second);
        } else {
            return links[first..second].to_vec();
        }
    }
}

/// Replaces runs of links by one that says as much.
fn contract(links: &[Link], observed: &Observed<'_>, order: Order) -> Vec<Link> {
    let mut short: Vec<Link> = Vec::new();
    for (&(mut link), next) in links.iter().zip(links.iter().cycle().skip(1)) {
        while let Some(both) = short.last().and_then(|&last| shortcut([last, link], next, observed, order)) {
            short.pop();
            link = both;
        }
        short.push(link);
    }
    short
}

fn shortcut([first, second]: [Link; 2], next: &Link, observed: &Observed<'_>, order: Order) -> Option<Link> {
    let (from, to) = (first.edge.from, second.edge.to);
    let (earlier, later) = (&observed.txns[from as usize], &observed.txns[to as usize]);
    let is_before = earlier.acknowledged().is_some_and(|event| event < later.invoked);
    let is_next_append = [first.basis, second.basis] == [Basis::Observed; 2]
        && second.edge.kind == Kind::WriteWrite
        && first.edge.key == second.edge.key
        && from != to;
    // One transaction's appends may be far apart, and then its edge in need not lead to its edge out.
    let read_length = || observed.keys[first.edge.key as usize].reads[first.edge.at as usize].elements().len() as Id;
    let edge = match (first.edge.kind, order) {
        (Kind::WriteWrite, _) if is_next_append && first.edge.at < second.edge.at => Edge { from, ..second.edge },
        (Kind::ReadWrite, _)
            if is_next_append && read_length() < second.edge.at && next.edge.kind != Kind::ReadWrite =>
        {
            Edge { to, ..first.edge }
        }
        (_, Order::Realtime) if is_before => Edge::of_order(from, to, Kind::Realtime),
        (_, Order::Process) if is_before && earlier.process == later.process => Edge::of_order(from, to, Kind::Process),
        _ => return None,
    };
    Some(edge.into())
}
