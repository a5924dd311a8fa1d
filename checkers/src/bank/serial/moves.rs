//! The ways from one audit to the next, likeliest first.
//!
//! A move picks the next audit, the moment at which it happens, and a set of transfers that explains what it found.
//! Only then are those transfers put in order, so one that timed out costs nothing until an audit calls for it.

use std::rc::Rc;

use super::bits::Bits;
use super::cover::{Batch, Cover, Order};
use super::guess::guess;
use super::position::{Position, Timeline};
use super::problem::{NEVER, Time, Transfer};
use super::quota::{Quota, within_quota};
use super::subsets::{Candidate, Kind, Subsets};
use crate::meter::{Meter, Stop};

/// A position, and the optional transfers that were used to reach it.
#[derive(Clone)]
pub(super) struct State<'a> {
    pub position: Position<'a>,
    pub used: Rc<Bits>,
}

/// How hard to look for moves. Each level allows four times the work and the moves of the one before.
#[derive(Clone, Copy)]
pub(super) struct Effort(pub u32);

impl Effort {
    pub fn factor(self) -> u64 {
        1 << (2 * self.0.min(20))
    }

    fn steps(self) -> u64 {
        4_000 * self.factor()
    }
}

/// Timed-out transfers, by when they were invoked. Most that ever take effect do so at once.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ages {
    None,
    Recent,
    Old,
    All,
}

impl Ages {
    /// A transfer is recent if it was invoked at most this many events before the last audit.
    const RECENT: Time = 32;

    fn has(self, is_recent: bool) -> bool {
        self == Ages::All || self == if is_recent { Ages::Recent } else { Ages::Old }
    }
}

/// One look for sets: which timed-out transfers it offers, which of those it rations, and to how many.
struct Pass {
    offered: Ages,
    rationed: Ages,
    ration: usize,
}

const PASSES: [Pass; 8] = [
    Pass { offered: Ages::None, rationed: Ages::None, ration: Subsets::UNRATIONED },
    Pass { offered: Ages::Recent, rationed: Ages::All, ration: 2 },
    Pass { offered: Ages::Recent, rationed: Ages::None, ration: Subsets::UNRATIONED },
    Pass { offered: Ages::All, rationed: Ages::All, ration: 2 },
    Pass { offered: Ages::All, rationed: Ages::Old, ration: 1 },
    Pass { offered: Ages::All, rationed: Ages::Old, ration: 2 },
    Pass { offered: Ages::All, rationed: Ages::Old, ration: 4 },
    Pass { offered: Ages::All, rationed: Ages::None, ration: Subsets::UNRATIONED },
];

/// An audit, and the moment at which it happens: just before the first deadline that is still to be met after it.
struct Cut<'w> {
    audit: usize,
    time: Time,
    /// The required transfers that must precede it.
    before: &'w [usize],
    /// Those that may, if they were invoked in time.
    open: &'w [usize],
    /// Whether all its moves have been found.
    is_exhausted: bool,
}

/// The search for the moves from one state.
pub(super) struct Moves<'s, 'a> {
    pub timeline: &'s Timeline<'a>,
    pub from: &'s State<'a>,
    pub effort: Effort,
}

impl<'a> Moves<'_, 'a> {
    /// Orders the transfers that are left after the last audit.
    pub fn finish(&self, meter: &mut Meter<'_>) -> Result<Cover, Stop> {
        let (problem, State { position, used }) = (self.timeline.problem, self.from);
        let required = self.timeline.transfers_before(position, NEVER).map(|index| problem.required[index]);
        if problem.allows_overdrafts {
            let mut closing = position.balances.to_vec();
            required.for_each(|transfer| transfer.apply(&mut closing));
            return Ok(Cover::Found(Order { closing, extras: Vec::new() }));
        }
        let spare = (0..problem.optional.len())
            .filter(|&index| !used.has(index) && problem.optional[index].deadline > position.since)
            .map(|index| self.optional(index));
        let batch = Batch { opening: position.balances, transfers: required.chain(spare).collect(), needs_all: false };
        batch.order(meter, self.effort.steps())
    }

    /// Adds the states that can follow to `found`. Says whether every other is no better than one of them.
    pub fn find(&self, subsets: &mut Subsets, meter: &mut Meter<'_>, found: &mut Vec<State<'a>>) -> Result<bool, Stop> {
        let (timeline, position) = (self.timeline, &self.from.position);
        let (problem, horizon) = (timeline.problem, timeline.horizon(position));
        let mut waiting = Vec::from_iter(timeline.transfers_before(position, horizon));
        waiting.sort_by_key(|&index| problem.required[index].deadline);
        let due_by = |time: Time| waiting.partition_point(|&index| problem.required[index].deadline < time);
        let (mut cuts, last) = (Vec::new(), due_by(horizon));
        for audit in timeline.audits_before(position, horizon) {
            let first = due_by(problem.audits[audit].invoked);
            meter.charge(size_of::<Cut<'_>>() * (last + 1 - first))?;
            cuts.extend((first..=last).map(|count| {
                let (before, rest) = waiting.split_at(count);
                let (time, open) =
                    if count < last { (problem.required[rest[0]].deadline, &rest[1..]) } else { (horizon, rest) };
                Cut { audit, time, before, open, is_exhausted: false }
            }));
        }
        meter.charge(8 * waiting.len())?;
        let (mut needs, mut candidates) = (Vec::new(), Vec::new());
        for pass in &PASSES {
            for cut in cuts.iter_mut().filter(|cut| !cut.is_exhausted) {
                needs.clear();
                needs.extend(problem.audits[cut.audit].found.iter().zip(position.balances).map(|(to, from)| to - from));
                cut.before.iter().for_each(|&index| problem.required[index].undo(&mut needs));
                let mut is_complete = self.offer(cut, pass, &mut candidates, meter)?;
                if is_complete && self.effort.0 > 0 && self.is_short(cut, &candidates, meter)? {
                    cut.is_exhausted = true;
                    continue;
                }
                let had = found.len();
                let mut judge = |chosen: &[usize], quota: &mut Quota<'_, '_>| {
                    self.judge(cut, &candidates, chosen, None, quota, found).map(|(worth_adding, is_decided)| {
                        is_complete &= is_decided;
                        worth_adding
                    })
                };
                let mut quota = Quota::new(meter, self.effort.steps());
                let searched = within_quota(subsets.search(&needs, &candidates, pass.ration, &mut quota, &mut judge))?;
                if searched.is_none() && pass.rationed == Ages::None && found.len() == had {
                    let mut quota = Quota::new(meter, 8 * self.effort.steps());
                    within_quota(self.guess(cut, &needs, &candidates, &mut quota, found))?;
                }
                if self.has_enough(found) {
                    return Ok(false);
                }
                cut.is_exhausted = is_complete && searched == Some(true);
            }
        }
        Ok(cuts.iter().all(|cut| cut.is_exhausted))
    }

    /// Guesses sets until one has an order. Every other guess starts from transfers that give the required ones cover.
    fn guess(
        &self,
        cut: &Cut<'_>,
        needs: &[i64],
        candidates: &[Candidate],
        quota: &mut Quota<'_, '_>,
        found: &mut Vec<State<'a>>,
    ) -> Result<(), Stop> {
        let (problem, had) = (self.timeline.problem, found.len());
        let mut cover = Vec::new();
        if !problem.allows_overdrafts {
            let spare = candidates.iter().map(|it| Transfer { invoked: it.invoked, ..self.earliest(it.kind) });
            let transfers = cut.before.iter().map(|&index| problem.required[index]).chain(spare).collect();
            let batch = Batch { opening: self.from.position.balances, transfers, needs_all: false };
            if let Cover::Found(Order { extras, .. }) = batch.order(quota.meter, self.effort.steps())? {
                cover.extend((0..candidates.len()).filter(|&it| extras.binary_search(&candidates[it].invoked).is_ok()));
            }
        }
        let mut salt = self.effort.factor() << 20;
        while found.len() == had {
            let fixed = if salt.is_multiple_of(2) { &cover[..] } else { &[] };
            if let Some(chosen) = guess(needs, candidates, fixed, salt, quota)? {
                if !fixed.is_empty() {
                    self.judge(cut, candidates, &chosen, Some(fixed), quota, found)?;
                }
                if found.len() == had {
                    self.judge(cut, candidates, &chosen, None, quota, found)?;
                }
            }
            salt += 1;
        }
        Ok(())
    }

    fn has_enough(&self, found: &[State<'_>]) -> bool {
        found.len() as u64 >= self.effort.factor()
    }

    /// Lists the transfers that `pass` offers for `cut`, likeliest first. Says whether there are no others.
    fn offer(&self, cut: &Cut<'_>, pass: &Pass, out: &mut Vec<Candidate>, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        let (Timeline { problem, let_off, first_twin, .. }, State { position, used }) = (self.timeline, self.from);
        let candidate = |Transfer { from, to, amount, invoked, .. }, kind, is_rationed| Candidate {
            from,
            to,
            amount,
            invoked,
            kind,
            is_rationed,
        };
        out.clear();
        for &index in cut.open.iter().filter(|&&index| problem.required[index].invoked < cut.time) {
            out.push(candidate(problem.required[index], Kind::Required(index), false));
        }
        for &index in let_off {
            let transfer = problem.optional[index];
            if transfer.invoked < cut.time && transfer.deadline > position.since && !used.has(index) {
                out.push(candidate(transfer, Kind::Optional(first_twin[index]), false));
            }
        }
        let begun = problem.optional.partition_point(|transfer| transfer.invoked < cut.time);
        let (mut is_complete, mut steps) = (true, 16 + cut.before.len() + cut.open.len() + let_off.len());
        for (index, &transfer) in problem.optional[..begun].iter().enumerate().rev() {
            steps += 1;
            if transfer.deadline != NEVER || used.has(index) {
                continue;
            }
            let is_recent = transfer.invoked + Ages::RECENT >= position.since;
            if !pass.offered.has(is_recent) {
                is_complete = false;
                break;
            }
            out.push(candidate(transfer, Kind::Optional(first_twin[index]), pass.rationed.has(is_recent)));
        }
        meter.charge(steps).map(|()| is_complete)
    }

    /// Whether a transfer that must precede `cut` lacks cover, whichever of the `candidates` happen.
    fn is_short(&self, cut: &Cut<'_>, candidates: &[Candidate], meter: &mut Meter<'_>) -> Result<bool, Stop> {
        if self.timeline.problem.allows_overdrafts || cut.before.is_empty() {
            return Ok(false);
        }
        let before = cut.before.iter().map(|&index| self.timeline.problem.required[index]);
        let transfers = Vec::from_iter(before.chain(candidates.iter().map(|it| self.earliest(it.kind))));
        meter.charge(16 * transfers.len())?;
        Ok(Batch { opening: self.from.position.balances, transfers, needs_all: false }.is_short())
    }

    /// Adds the move that the `chosen` candidates make to `found`, if they have an order. Gives the candidates of
    /// which a larger set needs one, and whether it could tell if there is an order.
    ///
    /// If some are known to give the required transfers cover, they go `first` and the other optional ones last.
    fn judge(
        &self,
        cut: &Cut<'_>,
        candidates: &[Candidate],
        chosen: &[usize],
        first: Option<&[usize]>,
        quota: &mut Quota<'_, '_>,
        found: &mut Vec<State<'a>>,
    ) -> Result<(Vec<usize>, bool), Stop> {
        let (problem, from) = (self.timeline.problem, self.from);
        quota.meter.charge(64 + candidates.len() + from.used.words() + 8 * (cut.before.len() + chosen.len()))?;
        let (mut required, mut transfers, mut used) = (cut.before.to_vec(), Vec::new(), Rc::clone(&from.used));
        for &index in chosen {
            let goes_last = first.is_some_and(|first| !first.contains(&index));
            match candidates[index].kind {
                Kind::Required(index) => required.push(index),
                Kind::Optional(mut index) => {
                    // The earliest twin can go wherever a later one can.
                    while used.has(index) {
                        index = self.timeline.next_twin[index];
                        quota.meter.charge(1)?;
                    }
                    Rc::make_mut(&mut used).flip(index);
                    let transfer = self.optional(index);
                    transfers.push(if goes_last { Transfer { invoked: cut.time - 1, ..transfer } } else { transfer });
                }
            }
        }
        required.sort_unstable();
        let cover = if problem.allows_overdrafts {
            Cover::Found(Order::default())
        } else {
            transfers.extend(required.iter().map(|&index| problem.required[index]));
            let batch = Batch { opening: from.position.balances, transfers, needs_all: true };
            batch.order(quota.meter, self.effort.steps() / 4)?
        };
        if let Cover::Found(_) = cover {
            let bytes = 2 * size_of::<State<'_>>() + 8 * used.words();
            quota.meter.charge(bytes)?;
            if bytes * found.len() > quota.meter.memory {
                return Err(Stop::Memory);
            }
            found.push(State { position: self.timeline.advance(&from.position, &required, cut.audit), used });
            if self.has_enough(found) {
                return Err(Stop::Allowance);
            }
        }
        let is_worth_adding = |&index: &usize| match (&cover, candidates[index]) {
            // To use more optional transfers for the same position gains nothing.
            (Cover::Found(_), Candidate { kind, .. }) => matches!(kind, Kind::Required(_)),
            (Cover::Short(short), it) => it.to == short.from && self.earliest(it.kind).invoked < short.deadline,
            (Cover::Impossible | Cover::Undecided, _) => true,
        };
        Ok(((0..candidates.len()).filter(is_worth_adding).collect(), !matches!(cover, Cover::Undecided)))
    }

    fn optional(&self, index: usize) -> Transfer {
        Transfer { deadline: NEVER, ..self.timeline.problem.optional[index] }
    }

    /// The first transfer of a kind, without its deadline.
    fn earliest(&self, kind: Kind) -> Transfer {
        match kind {
            Kind::Required(index) => Transfer { deadline: NEVER, ..self.timeline.problem.required[index] },
            Kind::Optional(index) => self.optional(index),
        }
    }
}
