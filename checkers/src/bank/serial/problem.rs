//! A bank's history, reduced to numbers, and the variations of it that refute and explain.

/// The index of an event.
pub(super) type Time = usize;

/// The deadline of a transfer that timed out.
pub(super) const NEVER: Time = Time::MAX;

#[derive(Clone, Copy, Debug)]
pub(super) struct Transfer {
    pub from: usize,
    pub to: usize,
    pub amount: i64,
    pub invoked: Time,
    pub deadline: Time,
}

impl Transfer {
    /// What its payer loses. A transfer to the same account needs cover but moves nothing.
    pub fn moved(&self) -> i64 {
        if self.from == self.to { 0 } else { self.amount }
    }

    pub fn apply(&self, balances: &mut [i64]) {
        balances[self.from] -= self.amount;
        balances[self.to] += self.amount;
    }

    pub fn undo(&self, balances: &mut [i64]) {
        balances[self.from] += self.amount;
        balances[self.to] -= self.amount;
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Audit<'a> {
    pub found: &'a [i64],
    pub invoked: Time,
    pub deadline: Time,
}

/// Is there a legal order of all the audits and required transfers, and any of the optional ones?
#[derive(Clone, Debug)]
pub(super) struct Problem<'a> {
    pub opening: &'a [i64],
    pub allows_overdrafts: bool,
    /// In order of deadline.
    pub audits: Vec<Audit<'a>>,
    /// In order of invocation.
    pub required: Vec<Transfer>,
    /// In order of invocation. Only variations give these a deadline, and the search holds them to it only as far as
    /// audits go. That can make a variation easier, so a refutation still stands.
    pub optional: Vec<Transfer>,
}

impl<'a> Problem<'a> {
    pub fn len(&self) -> usize {
        self.audits.len() + self.required.len() + self.optional.len()
    }

    /// Whether no sum of its balances and amounts can overflow.
    pub fn is_in_range(&self) -> bool {
        let balances = self.audits.iter().flat_map(|audit| audit.found).chain(self.opening);
        let largest = balances.map(|balance| balance.unsigned_abs()).max().unwrap_or(0);
        let amounts = self.required.iter().chain(&self.optional).map(|transfer| transfer.amount.unsigned_abs());
        amounts.fold(largest, u64::saturating_add) < 1 << 60
    }

    /// The invocation and the deadline of each audit and required transfer, in order of deadline.
    pub fn spans(&self) -> Vec<(Time, Time)> {
        let audits = self.audits.iter().map(|audit| (audit.invoked, audit.deadline));
        let mut spans = Vec::from_iter(audits.chain(self.required.iter().map(|it| (it.invoked, it.deadline))));
        spans.sort_by_key(|&(_, deadline)| deadline);
        spans
    }

    /// The same problem, in which the calls whose invocation and deadline `is_let_off` picks need not take effect.
    pub fn letting_off(&self, is_let_off: impl Fn(Time, Time) -> bool) -> Problem<'a> {
        let (mut optional, required): (Vec<Transfer>, _) =
            self.required.iter().partition(|transfer| is_let_off(transfer.invoked, transfer.deadline));
        optional.extend(&self.optional);
        optional.sort_by_key(|transfer| transfer.invoked);
        let audits = self.audits.iter().filter(|audit| !is_let_off(audit.invoked, audit.deadline)).copied().collect();
        Problem { audits, required, optional, ..*self }
    }

    /// The problem as it stood at `time`, when the calls still open had no need to take effect yet.
    pub fn up_to(&self, time: Time) -> Problem<'a> {
        let mut problem = self.letting_off(|_, deadline| deadline > time);
        problem.optional.retain(|transfer| transfer.invoked < time);
        problem
    }

    /// What follows the audit `anchor`, whatever came before. If that is refuted, so is the whole.
    pub fn after(&self, anchor: Audit<'a>) -> Problem<'a> {
        let mut problem = self.letting_off(|invoked, _| invoked < anchor.deadline);
        problem.optional.retain(|transfer| transfer.deadline > anchor.invoked);
        Problem { opening: anchor.found, ..problem }
    }

    /// Audits that ended ever longer before `time`: the last, the second last, the fourth last, and so on.
    pub fn anchors_before(&self, time: Time) -> impl Iterator<Item = Audit<'a>> {
        let earlier = self.audits.partition_point(|audit| audit.deadline < time);
        (0..usize::BITS).map_while(move |power| Some(self.audits[earlier.checked_sub(1 << power)?]))
    }
}
