//! Finds the sets of transfers that make up a difference in every account.
//!
//! An account that needs more money must get one of the transfers into it, and likewise for less. So the search
//! branches on the account that has fewest left, and never looks at transfers that nothing calls for.

use super::problem::Time;
use super::quota::Quota;
use crate::meter::Stop;

/// A transfer that a set may include.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub from: usize,
    pub to: usize,
    pub amount: i64,
    pub invoked: Time,
    /// Candidates of one kind can stand in for each other.
    pub kind: Kind,
    /// Whether it counts against the set's ration.
    pub is_rationed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// The required transfer with this index.
    Required(usize),
    /// The optional transfer with this index, or a later one just like it.
    Optional(usize),
}

/// Is shown each set that fits, and names the candidates of which a larger set needs one to be worth showing.
pub(super) type Judge<'j> = dyn FnMut(&[usize], &mut Quota<'_, '_>) -> Result<Vec<usize>, Stop> + 'j;

/// What an account needs, and what the undecided candidates offer it. Pairs are without and with the rationed ones.
#[derive(Clone, Default)]
struct Tally {
    need: i64,
    candidates: Vec<usize>,
    undecided: [usize; 2],
    inflow: [i64; 2],
    outflow: [i64; 2],
    /// The changes that they can add up to, modulo 128, as bits. Worked out when asked for.
    sums: Option<[u128; 2]>,
}

/// The search, whose buffers serve one difference after another.
#[derive(Default)]
pub(super) struct Subsets {
    candidates: Vec<Candidate>,
    is_decided: Vec<bool>,
    tallies: Vec<Tally>,
    chosen: Vec<usize>,
    /// The branches of every level of the recursion.
    branches: Vec<usize>,
    is_exhaustive: bool,
}

impl Subsets {
    pub const UNRATIONED: usize = usize::MAX / 2;
    /// Bounds the recursion.
    const LARGEST_SET: usize = 1_000;
    /// More candidates than this reach almost every sum.
    const MOST_SUMMED: usize = 9;

    /// Shows `judge` the sets that add up to `needs` with at most `ration` rationed candidates. Earlier candidates are
    /// preferred. Says whether there would be no others without the ration.
    pub fn search(
        &mut self,
        needs: &[i64],
        candidates: &[Candidate],
        ration: usize,
        quota: &mut Quota<'_, '_>,
        judge: &mut Judge<'_>,
    ) -> Result<bool, Stop> {
        quota.meter.charge(2 * needs.len() + 4 * candidates.len())?;
        self.tallies.resize_with(needs.len(), Tally::default);
        for (tally, &need) in self.tallies.iter_mut().zip(needs) {
            tally.candidates.clear();
            *tally = Tally { need, candidates: std::mem::take(&mut tally.candidates), ..Tally::default() };
        }
        candidates.clone_into(&mut self.candidates);
        self.is_decided.resize(candidates.len(), false);
        for (index, &Candidate { from, to, .. }) in candidates.iter().enumerate() {
            self.set_decided(index, false);
            if from != to {
                self.tallies[from].candidates.push(index);
                self.tallies[to].candidates.push(index);
            }
        }
        self.chosen.clear();
        self.branches.clear();
        self.is_exhaustive = true;
        self.descend(ration, quota, judge)?;
        Ok(self.is_exhaustive)
    }

    fn descend(&mut self, ration: usize, quota: &mut Quota<'_, '_>, judge: &mut Judge<'_>) -> Result<(), Stop> {
        let start = self.branches.len();
        let mut steps = 8 + self.tallies.len() / 2;
        match self.tightest(ration, &mut steps) {
            Err(DeadEnd) => {}
            Ok(Some(account)) => steps += self.branch_on(account),
            Ok(None) => {
                self.branches.extend(judge(&self.chosen, quota)?.into_iter().filter(|&it| !self.is_decided[it]))
            }
        }
        let end = self.branches.len();
        quota.charge(steps + (end - start) * (8 + (end - start) / 8))?;
        for position in start..end {
            let index = self.branches[position];
            let Candidate { kind, is_rationed, .. } = self.candidates[index];
            self.set_decided(index, true);
            if self.branches[start..position].iter().any(|&tried| self.candidates[tried].kind == kind) {
                continue;
            }
            match ration.checked_sub(is_rationed.into()).filter(|_| self.chosen.len() < Self::LARGEST_SET) {
                Some(ration) => {
                    self.chosen.push(index);
                    self.shift(index, 1);
                    self.descend(ration, quota, judge)?;
                    self.shift(index, -1);
                    self.chosen.pop();
                }
                None => self.is_exhaustive = false,
            }
        }
        (start..end).for_each(|position| self.set_decided(self.branches[position], false));
        self.branches.truncate(start);
        Ok(())
    }

    /// The account in need that has fewest candidates left, if any is in need.
    fn tightest(&mut self, ration: usize, steps: &mut usize) -> Result<Option<usize>, DeadEnd> {
        let (mut tightest, mut fewest, mut need_rationed) = (None, usize::MAX, 0_usize);
        for account in 0..self.tallies.len() {
            if self.tallies[account].need == 0 {
                continue;
            }
            let sums = self.sums(account, steps);
            let Tally { need, undecided, inflow, outflow, .. } = self.tallies[account];
            let can_meet =
                |with: usize| (-outflow[with]..=inflow[with]).contains(&need) && sums[with] >> bit(need) & 1 == 1;
            if !can_meet(1) {
                return Err(DeadEnd);
            }
            need_rationed += usize::from(!can_meet(0));
            let choices = undecided[usize::from(ration > 0)];
            if choices < fewest {
                (tightest, fewest) = (Some(account), choices);
            }
        }
        // A transfer serves two accounts.
        if need_rationed.div_ceil(2) > ration {
            self.is_exhaustive = false;
            return Err(DeadEnd);
        }
        Ok(tightest)
    }

    fn sums(&mut self, account: usize, steps: &mut usize) -> [u128; 2] {
        let tally = &mut self.tallies[account];
        *steps += 2;
        *tally.sums.get_or_insert_with(|| {
            let mut sums = tally.undecided.map(|count| if count > Self::MOST_SUMMED { u128::MAX } else { 1 });
            if sums[0] == 1 {
                *steps += tally.candidates.len();
                for &index in tally.candidates.iter().filter(|&&index| !self.is_decided[index]) {
                    let Candidate { to, amount, is_rationed, .. } = self.candidates[index];
                    let change = bit(if to == account { amount } else { -amount });
                    sums[is_rationed.into()..].iter_mut().for_each(|sums| *sums |= sums.rotate_left(change));
                }
            }
            sums
        })
    }

    /// Adds the candidates that go the way that `account` needs, first those that leave fewest accounts in need.
    /// Gives the steps taken.
    fn branch_on(&mut self, account: usize) -> usize {
        let Subsets { candidates, is_decided, tallies, branches, .. } = self;
        let (start, tally) = (branches.len(), &tallies[account]);
        let helps = |&&index: &&usize| !is_decided[index] && (candidates[index].to == account) == (tally.need > 0);
        branches.extend(tally.candidates.iter().filter(helps));
        branches[start..].sort_by_key(|&index| {
            let Candidate { from, to, amount, .. } = candidates[index];
            let effect = |need: i64, change: i64| i8::from(need == 0) - i8::from(need == change);
            effect(tallies[from].need, -amount) + effect(tallies[to].need, amount)
        });
        tally.candidates.len()
    }

    fn shift(&mut self, index: usize, sign: i64) {
        let Candidate { from, to, amount, .. } = self.candidates[index];
        self.tallies[from].need += sign * amount;
        self.tallies[to].need -= sign * amount;
    }

    fn set_decided(&mut self, index: usize, is_decided: bool) {
        self.is_decided[index] = is_decided;
        let Candidate { from, to, amount, is_rationed, .. } = self.candidates[index];
        let Ok([payer, payee]) = self.tallies.get_disjoint_mut([from, to]) else { return };
        let (count, amount) = if is_decided { (-1, -amount) } else { (1, amount) };
        for with in usize::from(is_rationed)..2 {
            payer.outflow[with] += amount;
            payee.inflow[with] += amount;
            payer.undecided[with] = payer.undecided[with].wrapping_add_signed(count);
            payee.undecided[with] = payee.undecided[with].wrapping_add_signed(count);
        }
        (payer.sums, payee.sums) = (None, None);
    }
}

struct DeadEnd;

fn bit(change: i64) -> u32 {
    change.rem_euclid(u128::BITS.into()) as u32
}
