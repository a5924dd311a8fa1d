//! Orders the transfers between two audits so that none overdraws its account.

use std::cmp::Reverse;

use super::bits::Bits;
use super::problem::{NEVER, Time, Transfer};
use super::quota::{Quota, within_quota};
use crate::meter::{Meter, Stop};
use crate::table::Numbering;

/// Transfers to put in an order that respects their times.
pub(super) struct Batch<'a> {
    pub opening: &'a [i64],
    pub transfers: Vec<Transfer>,
    /// Whether those without a deadline must happen too.
    pub needs_all: bool,
}

#[derive(Default)]
pub(super) struct Order {
    /// The balances that it ends with.
    pub closing: Vec<i64>,
    /// The invocations of the transfers that it took only for the sake of others, ascending.
    pub extras: Vec<Time>,
}

pub(super) enum Cover {
    Found(Order),
    /// This transfer lacks cover even if all that could pay its payer in time do.
    Short(Transfer),
    Impossible,
    Undecided,
}

impl Batch<'_> {
    /// Looks for an order, for about `steps` more than it takes when there is no wrong turn.
    pub fn order(mut self, meter: &mut Meter<'_>, steps: u64) -> Result<Cover, Stop> {
        meter.charge(32 + self.opening.len() + 16 * self.transfers.len())?;
        self.transfers.sort_by_key(|transfer| transfer.invoked);
        if let Some(closing) = self.in_turn() {
            return Ok(Cover::Found(Order { closing, extras: Vec::new() }));
        }
        meter.charge(256 + 32 * self.transfers.len())?;
        let slack = self.slack();
        if let Some(index) = slack.iter().position(|&slack| slack < 0) {
            return Ok(Cover::Short(self.transfers[index]));
        }
        let steps = steps.saturating_add(4 * (self.transfers.len() as u64).pow(2));
        for is_eager in [self.needs_all, !self.needs_all] {
            let found = Walk::new(&self, slack.clone(), is_eager).run(&mut Quota::new(meter, steps));
            if let Some(found) = within_quota(found)? {
                return Ok(found.map_or(Cover::Impossible, Cover::Found));
            }
        }
        Ok(Cover::Undecided)
    }

    pub fn is_short(&self) -> bool {
        self.slack().iter().any(|&slack| slack < 0)
    }

    fn is_needed(&self, transfer: &Transfer) -> bool {
        self.needs_all || transfer.deadline != NEVER
    }

    /// The closing balances, if the order of invocation will do.
    fn in_turn(&self) -> Option<Vec<i64>> {
        let mut balances = self.opening.to_vec();
        for transfer in self.transfers.iter().filter(|transfer| self.is_needed(transfer)) {
            (balances[transfer.from] >= transfer.amount).then(|| transfer.apply(&mut balances))?;
        }
        Some(balances)
    }

    /// The most that the payer of each transfer with a deadline could have left after it.
    fn slack(&self) -> Vec<i64> {
        let mut events = Vec::with_capacity(2 * self.transfers.len());
        for (index, transfer) in self.transfers.iter().enumerate() {
            events.push((transfer.invoked, index));
            events.extend((transfer.deadline != NEVER).then_some((transfer.deadline, index)));
        }
        events.sort_unstable();
        let (mut credit, mut debit) = (self.opening.to_vec(), vec![0; self.opening.len()]);
        let mut slack = vec![0; self.transfers.len()];
        for (time, index) in events {
            let transfer = &self.transfers[index];
            if time == transfer.deadline {
                slack[index] += credit[transfer.from] - transfer.amount;
                debit[transfer.from] += transfer.moved();
            } else {
                credit[transfer.to] += transfer.moved();
                slack[index] = if transfer.deadline == NEVER { 0 } else { -debit[transfer.from] };
            }
        }
        slack
    }
}

/// A depth-first search of the orders.
struct Walk<'a> {
    batch: &'a Batch<'a>,
    /// Whether transfers without a deadline go as soon as they can, or only when another is short.
    is_eager: bool,
    balances: Vec<i64>,
    slack: Vec<i64>,
    /// What each account has yet to be asked for.
    owed: Vec<i64>,
    done: Bits,
    /// The needed transfers that are not done.
    left: usize,
    dead_ends: Numbering<Bits>,
}

impl<'a> Walk<'a> {
    fn new(batch: &'a Batch<'a>, slack: Vec<i64>, is_eager: bool) -> Walk<'a> {
        let mut owed = vec![0; batch.opening.len()];
        batch.transfers.iter().for_each(|transfer| owed[transfer.from] += transfer.amount);
        let left = batch.transfers.iter().filter(|transfer| batch.is_needed(transfer)).count();
        let (balances, done) = (batch.opening.to_vec(), Bits::new(batch.transfers.len()));
        Walk { batch, is_eager, balances, slack, owed, done, left, dead_ends: Numbering::default() }
    }

    fn run(mut self, quota: &mut Quota<'_, '_>) -> Result<Option<Order>, Stop> {
        let entry_bytes = 64 + 8 * self.done.words();
        // Each transfer taken, and the moves that were left to try instead.
        let mut path: Vec<(usize, Vec<usize>)> = Vec::new();
        let (mut moves, mut bytes) = (self.moves(), 0);
        while self.left > 0 {
            quota.charge(16 + self.batch.transfers.len())?;
            if bytes > quota.meter.memory {
                return Err(Stop::Memory);
            }
            if let Some(index) = moves.pop() {
                let is_hopeful = self.flip(index) && !self.dead_ends.contains(&self.done);
                if is_hopeful {
                    let next = self.moves();
                    quota.charge(8 * next.len())?;
                    bytes += 8 * moves.capacity();
                    path.push((index, std::mem::replace(&mut moves, next)));
                } else {
                    self.flip(index);
                }
            } else {
                let Some((index, rest)) = path.pop() else { return Ok(None) };
                quota.charge(entry_bytes)?;
                bytes = bytes + entry_bytes - 8 * rest.capacity();
                self.dead_ends.insert(self.done.clone());
                self.flip(index);
                moves = rest;
            }
        }
        let done = self.batch.transfers.iter().enumerate().filter(|&(index, _)| self.done.has(index));
        let extras = done.filter(|(_, it)| !self.batch.is_needed(it)).map(|(_, it)| it.invoked).collect();
        Ok(Some(Order { closing: self.balances, extras }))
    }

    /// The transfers that can go next, the most promising last.
    fn moves(&self) -> Vec<usize> {
        let transfers = &self.batch.transfers;
        let waiting = transfers.iter().enumerate().filter(|&(index, _)| !self.done.has(index));
        let Some((_, due)) = waiting.clone().min_by_key(|(_, it)| it.deadline) else { return Vec::new() };
        let ready = waiting.take_while(|(_, transfer)| transfer.invoked < due.deadline);
        let is_covered = |transfer: &Transfer| self.balances[transfer.from] >= transfer.amount;
        let mut moves = Vec::new();
        let mut could_help = Bits::new(self.balances.len());
        for (index, transfer) in ready {
            if !is_covered(transfer) {
                if transfer.to == due.from && !could_help.has(transfer.from) {
                    could_help.flip(transfer.from);
                }
            } else if self.batch.is_needed(transfer) && self.balances[transfer.from] >= self.owed[transfer.from] {
                // Its payer can pay for everything, so nothing is lost by taking it now.
                return vec![index];
            } else {
                moves.push(index);
            }
        }
        moves.sort_by_key(|&index| {
            let transfer = &transfers[index];
            let distance = match transfer.to {
                _ if is_covered(due) => 0,
                to if to == due.from => 0,
                to if could_help.has(to) => 1,
                _ => 2,
            };
            let recency: Time = if self.is_eager { 0 } else { transfer.invoked };
            let urgency = if self.is_eager { transfer.invoked } else { transfer.deadline };
            (Reverse(distance), Reverse(urgency), recency)
        });
        moves
    }

    /// Does a transfer or undoes it. Says whether its payer's other transfers can still hope for cover.
    fn flip(&mut self, index: usize) -> bool {
        let transfer = &self.batch.transfers[index];
        let is_needed = usize::from(self.batch.is_needed(transfer));
        self.done.flip(index);
        let sign = if self.done.has(index) {
            transfer.apply(&mut self.balances);
            self.left -= is_needed;
            1
        } else {
            transfer.undo(&mut self.balances);
            self.left += is_needed;
            -1
        };
        self.owed[transfer.from] -= sign * transfer.amount;
        let mut is_hopeful = true;
        // Those invoked after its deadline have allowed for it already.
        for (other, rival) in self.batch.transfers.iter().enumerate().take_while(|it| it.1.invoked < transfer.deadline)
        {
            if rival.from == transfer.from && rival.deadline != NEVER && other != index && !self.done.has(other) {
                self.slack[other] -= sign * transfer.moved();
                is_hopeful &= self.slack[other] >= 0;
            }
        }
        is_hopeful
    }
}
