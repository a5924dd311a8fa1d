//! How far an order has got, just after an audit.

use super::problem::{NEVER, Problem, Time, Transfer};
use crate::table::Table;

/// The audits and required transfers that an order has done, and the balances that it has reached.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Position<'a> {
    /// The first audit that is not done.
    pub level: usize,
    /// The later audits that are done, ascending.
    early: Vec<usize>,
    /// The required transfer after the last that is done.
    next: usize,
    /// The earlier ones that are not done, ascending.
    late: Vec<usize>,
    pub balances: &'a [i64],
    /// The latest invocation of an audit that is done.
    pub since: Time,
}

impl Position<'_> {
    pub fn heap_bytes(&self) -> usize {
        size_of::<usize>() * (self.early.capacity() + self.late.capacity())
    }
}

/// A problem, with the tables that moving through it needs.
pub(super) struct Timeline<'a> {
    pub problem: &'a Problem<'a>,
    /// The earliest invocation among the audits from each on.
    first_invoked: Vec<Time>,
    /// The earliest deadline among the required transfers from each on.
    first_due: Vec<Time>,
    /// The optional transfers that have a deadline.
    pub let_off: Vec<usize>,
    /// Their deadlines, ascending, and then [`NEVER`].
    expiries: Vec<Time>,
    /// For each optional transfer, the first that is just like it, and the next.
    pub first_twin: Vec<usize>,
    pub next_twin: Vec<usize>,
}

impl<'a> Timeline<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Timeline<'a> {
        let count = problem.optional.len();
        let (mut first_twin, mut next_twin) = (Vec::from_iter(0..count), vec![count; count]);
        let mut last = Table::with_capacity_and_hasher(count, Default::default());
        for (index, &Transfer { from, to, amount, deadline, .. }) in problem.optional.iter().enumerate() {
            if let Some(previous) = last.insert((from, to, amount, deadline), index) {
                (first_twin[index], next_twin[previous]) = (first_twin[previous], index);
            }
        }
        let let_off = Vec::from_iter((0..count).filter(|&index| problem.optional[index].deadline != NEVER));
        let mut expiries = Vec::from_iter(let_off.iter().map(|&index| problem.optional[index].deadline).chain([NEVER]));
        expiries.sort_unstable();
        Timeline {
            problem,
            first_invoked: least_from_each(problem.audits.iter().map(|audit| audit.invoked)),
            first_due: least_from_each(problem.required.iter().map(|transfer| transfer.deadline)),
            let_off,
            expiries,
            first_twin,
            next_twin,
        }
    }

    pub fn start(&self) -> Position<'a> {
        let balances = self.problem.opening;
        self.settle(Position { level: 0, early: Vec::new(), next: 0, late: Vec::new(), balances, since: 0 })
    }

    /// The time by which the next audit must happen.
    pub fn horizon(&self, position: &Position<'_>) -> Time {
        self.problem.audits.get(position.level).map_or(NEVER, |audit| audit.deadline)
    }

    /// The audits that are not done and were invoked before `time`.
    pub fn audits_before(&self, position: &Position<'_>, time: Time) -> impl Iterator<Item = usize> {
        let near = (position.level..).take_while(move |&index| self.first_invoked[index] < time);
        near.filter(move |index| self.problem.audits[*index].invoked < time && !position.early.contains(index))
    }

    /// The required transfers that are not done and were invoked before `time`.
    pub fn transfers_before(&self, position: &Position<'_>, time: Time) -> impl Iterator<Item = usize> {
        let required = &self.problem.required;
        let waiting = position.late.iter().copied().chain(position.next..required.len());
        waiting.take_while(move |&index| required[index].invoked < time)
    }

    /// The position after the required `transfers`, which ascend, and then `audit`.
    pub fn advance(&self, from: &Position<'a>, transfers: &[usize], audit: usize) -> Position<'a> {
        let next = transfers.last().map_or(0, |last| last + 1).max(from.next);
        let waiting = from.late.iter().copied().chain(from.next..next);
        let late = waiting.filter(|index| transfers.binary_search(index).is_err()).collect();
        let mut position = Position { early: from.early.clone(), next, late, ..*from };
        self.take(&mut position, audit);
        self.settle(position)
    }

    /// Takes every audit that can happen at once, as that changes nothing and only frees other calls.
    fn settle(&self, mut position: Position<'a>) -> Position<'a> {
        let late = position.late.iter().map(|&index| self.problem.required[index].deadline);
        // An audit invoked after an optional transfer's deadline would take away the choice of using it.
        let expiry = self.expiries[self.expiries.partition_point(|&expiry| expiry < position.since)];
        let due = late.fold(self.first_due[position.next].min(expiry), Time::min);
        loop {
            let agrees = |&index: &usize| self.problem.audits[index].found == position.balances;
            let ready = self.audits_before(&position, due.min(self.horizon(&position))).find(agrees);
            let Some(audit) = ready else { return position };
            self.take(&mut position, audit);
        }
    }

    fn take(&self, position: &mut Position<'a>, index: usize) {
        let audit = self.problem.audits[index];
        (position.balances, position.since) = (audit.found, position.since.max(audit.invoked));
        if index > position.level {
            return position.early.insert(position.early.partition_point(|&other| other < index), index);
        }
        position.level += 1;
        while position.early.first() == Some(&position.level) {
            position.early.remove(0);
            position.level += 1;
        }
    }
}

/// The least of the times from each on, and [`NEVER`] after the last.
fn least_from_each(times: impl Iterator<Item = Time>) -> Vec<Time> {
    let mut least = Vec::from_iter(times.chain([NEVER]));
    (1..least.len()).rev().for_each(|index| least[index - 1] = least[index - 1].min(least[index]));
    least
}
