//! Depth-first search, which finds most valid orders at once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::config::Config;
use super::moves::{CRASHED_PRICE, Move, Mover};
use super::seen::{Seen, Ticket};
use super::slots::Slots;
use super::timeline::Level;
use super::{Allowance, Finding, Round};
use crate::linearisable::problem::Action;
use crate::meter::Stop;

/// An order of calls, as the index of its last in [`Dive::orders`].
type Order = u32;

const EMPTY: Order = Order::MAX;

/// A level at which the dive had a choice.
struct Fork<S> {
    config: Config<S>,
    order: Order,
    /// The other ways through the level, cheapest first. They are not worked out until the obvious one has failed.
    rest: Option<BinaryHeap<Reverse<Lead>>>,
}

/// A configuration that waits its turn.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Lead {
    cost: u32,
    ticket: Ticket,
    /// The price of the crashed calls used at this level.
    paid: u32,
    order: Order,
}

pub(super) struct Dive<'a, 'b, S> {
    mover: Mover<'a, S>,
    allowance: Allowance<'a, 'b>,
    round: Round,
    exhaustive: bool,
    forks: Vec<Fork<S>>,
    seen: Seen<S>,
    /// Nothing in `seen` is at this level or above.
    unexplored: Level,
    furthest: Level,
    /// Each call taken, and the order before it.
    orders: Vec<(Action, Order)>,
    moves: Vec<Move<S>>,
}

impl<'a, 'b, S: Slots> Dive<'a, 'b, S> {
    pub fn new(mover: Mover<'a, S>, allowance: Allowance<'a, 'b>, round: Round) -> Dive<'a, 'b, S> {
        let levels: usize = mover.timeline.end() as usize;
        Dive {
            mover,
            allowance,
            round,
            exhaustive: true,
            forks: Vec::with_capacity(levels),
            seen: Seen::new(),
            unexplored: 0,
            furthest: 0,
            orders: Vec::with_capacity(levels),
            moves: Vec::new(),
        }
    }

    /// Finds the calls that change the state in some valid order.
    pub fn run(mut self) -> Result<Finding<Vec<Action>>, Stop> {
        let exact: bool = match self.search() {
            Ok(Some(order)) => return Ok(Finding::Passed { exact: true, with: self.actions(order) }),
            Ok(None) => self.exhaustive,
            Err(Stop::Allowance) => false,
            Err(stop) => return Err(stop),
        };
        Ok(Finding::Stuck { exact, at: self.mover.timeline.deadline(self.furthest) })
    }

    fn search(&mut self) -> Result<Option<Order>, Stop> {
        for &start in &self.mover.timeline.starts {
            let mut next: Option<(Config<S>, Order)> = Some((self.mover.start(start), EMPTY));
            while let Some((config, order)) = next {
                if let Some(order) = self.descend(config, order)? {
                    return Ok(Some(order));
                }
                next = self.backtrack()?;
            }
        }
        Ok(None)
    }

    /// Makes the obvious move at each level, for as long as there is one. Gives the order if it reaches the end.
    fn descend(&mut self, mut config: Config<S>, mut order: Order) -> Result<Option<Order>, Stop> {
        while config.level < self.mover.timeline.end() {
            let level: Level = config.level;
            self.furthest = self.furthest.max(level);
            if self.mover.is_pending(&config) {
                self.mover.seek(level);
                self.charge()?;
                self.forks.push(Fork { config: config.clone(), order, rest: None });
                if level < self.unexplored {
                    return Ok(None);
                }
                if !self.mover.is_settled(&config)
                    || (self.round.favours_waiting_reads() && self.mover.is_awaited(&config))
                {
                    let due: Action = self.mover.timeline.due(level).action;
                    let taken: Option<(Action, Config<S>)> = self.mover.take_due(&config).map(|to| (due, to));
                    let Some((action, to)) = taken.or_else(|| self.mover.take_source(&config)) else { return Ok(None) };
                    (order, config) = (self.extend(order, action), to);
                }
            }
            config = self.mover.advance(config);
        }
        Ok(Some(order))
    }

    /// Finds the next way through the deepest level that still has one.
    fn backtrack(&mut self) -> Result<Option<(Config<S>, Order)>, Stop> {
        while let Some(mut fork) = self.forks.pop() {
            self.mover.seek(fork.config.level);
            self.unexplored = self.unexplored.max(fork.config.level + 1);
            let mut leads: BinaryHeap<Reverse<Lead>> = fork.rest.take().unwrap_or_else(|| self.first_leads(&fork));
            while let Some(Reverse(lead)) = leads.pop() {
                self.charge()?;
                let Some(config) = self.seen.get(lead.ticket).cloned() else { continue };
                if self.mover.is_pending(&config) {
                    self.follow(&config, &lead, &mut leads);
                }
                if self.mover.is_settled(&config) {
                    self.forks.push(Fork { rest: Some(leads), ..fork });
                    return Ok(Some((self.mover.advance(config), lead.order)));
                }
            }
        }
        Ok(None)
    }

    fn first_leads(&mut self, fork: &Fork<S>) -> BinaryHeap<Reverse<Lead>> {
        let ticket: Option<Ticket> =
            self.seen.insert(self.mover.normalise(fork.config.clone()), &self.mover.cursor.updates);
        ticket.map(|ticket| Reverse(Lead { cost: 0, ticket, paid: 0, order: fork.order })).into_iter().collect()
    }

    fn follow(&mut self, config: &Config<S>, lead: &Lead, leads: &mut BinaryHeap<Reverse<Lead>>) {
        let mut moves: Vec<Move<S>> = std::mem::take(&mut self.moves);
        self.mover.expand(config, &mut moves);
        for Move { action, price, to } in moves.drain(..) {
            let paid: u32 = lead.paid + price;
            if paid.div_ceil(CRASHED_PRICE) > self.round.reach() {
                self.exhaustive = false;
                continue;
            }
            // Every move costs something, except an open call that gets through the level.
            let cost: u32 = lead.cost + price.max(1) - u32::from(self.mover.is_settled(&to));
            if let Some(ticket) = self.seen.insert(self.mover.normalise(to), &self.mover.cursor.updates) {
                let order: Order = action.map_or(lead.order, |action| self.extend(lead.order, action));
                leads.push(Reverse(Lead { cost, ticket, paid, order }));
            }
        }
        self.moves = moves;
    }

    fn extend(&mut self, order: Order, action: Action) -> Order {
        self.orders.push((action, order));
        (self.orders.len() - 1) as Order
    }

    fn actions(&self, order: Order) -> Vec<Action> {
        let links = std::iter::successors(self.orders.get(order as usize), |link| self.orders.get(link.1 as usize));
        let mut actions: Vec<Action> = links.map(|link| link.0).collect();
        actions.reverse();
        actions
    }

    #[inline]
    fn charge(&mut self) -> Result<(), Stop> {
        let steps: usize = self.mover.take_steps() + self.seen.take_steps();
        let own_bytes: usize = self.forks.len() * (size_of::<Fork<S>>() + 2 * self.mover.cursor.updates.heap_bytes())
            + 2 * (self.orders.len() * size_of::<(Action, Order)>() + self.seen.issued() * size_of::<Lead>());
        self.allowance.charge(steps, self.furthest, own_bytes + self.seen.bytes() + self.mover.machine.bytes())
    }
}
