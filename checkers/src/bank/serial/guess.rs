//! Guesses a set of transfers that makes up a difference, where there are too many to try them all.
//!
//! Among hundreds of transfers a great many sets fit, but an exhaustive search can spend for ever below one bad choice.
//! This one adds or removes a transfer at a time, always from the set that seems nearest. It can prove nothing absent.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::quota::Quota;
use super::subsets::Candidate;
use crate::meter::Stop;
use crate::table::Numbering;

/// What an account in need adds to a set's distance, and what each average amount that it needs does.
const PER_ACCOUNT: i64 = 64;
const PER_AMOUNT: i64 = 16;
/// Small sets are likelier to have an order, and leave more for later audits.
const PER_TRANSFER: i64 = 2;
/// Sets that are this much further than the nearest so far are forgotten.
const REACH: i64 = 3 * PER_ACCOUNT;
/// After this many sets without a nearer one, a fresh start does better.
const PATIENCE: usize = 20_000;

/// Candidates that make up `needs` together with the `fixed` ones. Each `salt` breaks ties in another way.
pub(super) fn guess(
    needs: &[i64],
    candidates: &[Candidate],
    fixed: &[usize],
    salt: u64,
    quota: &mut Quota<'_, '_>,
) -> Result<Option<Vec<usize>>, Stop> {
    quota.charge(8 * (needs.len() + candidates.len()))?;
    let mut set = Set::new(needs, candidates, fixed, salt);
    // Each set visited is an earlier one with one candidate flipped.
    let mut visited: Vec<(usize, Option<usize>)> = Vec::new();
    let mut seen = Numbering::default();
    let mut queue = BinaryHeap::from([Reverse((0, None))]);
    let (mut nearest, mut nearest_at) = (i64::MAX, 0);
    let mut path = Vec::new();
    while let Some(Reverse((_, link))) = queue.pop().filter(|_| visited.len() < nearest_at + PATIENCE) {
        path.drain(..).for_each(|index| set.flip(index));
        let link: Option<(usize, Option<usize>)> = link;
        let links = std::iter::successors(link, |&(_, parent)| parent.map(|parent| visited[parent]));
        path.extend(links.map(|(index, _)| index));
        path.iter().for_each(|&index| set.flip(index));
        quota.charge(16 + 2 * path.len() + needs.len())?;
        if !seen.insert(set.fingerprint) {
            continue;
        }
        if set.needs.iter().all(|&need| need == 0) {
            return Ok(Some((0..candidates.len()).filter(|&index| set.has[index]).collect()));
        }
        let parent = link.map(|_| visited.len());
        visited.extend(link);
        let size = PER_TRANSFER * path.len() as i64;
        let distance = set.needs.iter().map(|&need| set.distance(need)).sum::<i64>();
        if distance < nearest {
            (nearest, nearest_at) = (distance, visited.len());
        }
        let (mut steps, queued) = (0, queue.len());
        for index in set.neighbours() {
            steps += 2;
            let distance = distance + set.change(index);
            if distance <= nearest + REACH {
                let noise = mix(set.fingerprint ^ index as u64) % 8;
                queue.push(Reverse((distance + size + noise as i64, Some((index, parent)))));
            }
        }
        quota.charge(steps + 8 * (queue.len() - queued))?;
        if queue.len() > 4 * PATIENCE {
            let mut kept = queue.into_vec();
            kept.select_nth_unstable_by_key(PATIENCE, |&Reverse(entry)| entry);
            kept.truncate(PATIENCE);
            queue = kept.into();
        }
        if 64 * (visited.len() + queue.len()) > quota.meter.memory {
            break;
        }
    }
    Ok(None)
}

/// Some of the candidates, and what the accounts still need after them.
struct Set<'a> {
    candidates: &'a [Candidate],
    /// The candidates that touch each account and are not fixed.
    touching: Vec<Vec<usize>>,
    has: Vec<bool>,
    needs: Vec<i64>,
    /// A hash of `needs`, as the sum of each times its account's weight.
    fingerprint: u64,
    weights: Vec<u64>,
    /// [`PER_AMOUNT`] over the average amount.
    per_unit: f64,
}

impl<'a> Set<'a> {
    fn new(needs: &[i64], candidates: &'a [Candidate], fixed: &[usize], salt: u64) -> Set<'a> {
        let total = candidates.iter().map(|candidate| candidate.amount).sum::<i64>().max(1);
        let mut set = Set {
            candidates,
            touching: vec![Vec::new(); needs.len()],
            has: vec![false; candidates.len()],
            needs: needs.to_vec(),
            fingerprint: mix(salt),
            weights: (1..=needs.len() as u64).map(|account| mix(account ^ mix(salt))).collect(),
            per_unit: PER_AMOUNT as f64 * candidates.len() as f64 / total as f64,
        };
        fixed.iter().for_each(|&index| set.flip(index));
        for (index, &Candidate { from, to, .. }) in candidates.iter().enumerate() {
            if !set.has[index] && from != to {
                set.touching[from].push(index);
                set.touching[to].push(index);
            }
        }
        set
    }

    /// The candidates that touch an account in need, each once.
    fn neighbours(&self) -> impl Iterator<Item = usize> {
        (0..self.needs.len()).filter(|&account| self.needs[account] != 0).flat_map(move |account| {
            self.touching[account].iter().copied().filter(move |&index| {
                let from = self.candidates[index].from;
                from == account || self.needs[from] == 0
            })
        })
    }

    fn distance(&self, need: i64) -> i64 {
        if need == 0 { 0 } else { PER_ACCOUNT + (need.abs() as f64 * self.per_unit).min(1e6) as i64 }
    }

    /// The accounts of a candidate, and what flipping it would move between them.
    fn flow(&self, index: usize) -> (usize, usize, i64) {
        let Candidate { from, to, amount, .. } = self.candidates[index];
        (from, to, if self.has[index] { -amount } else { amount })
    }

    /// How much further the set would be with a candidate flipped.
    fn change(&self, index: usize) -> i64 {
        let (from, to, amount) = self.flow(index);
        let (payer, payee) = (self.needs[from], self.needs[to]);
        self.distance(payer + amount) + self.distance(payee - amount) - self.distance(payer) - self.distance(payee)
    }

    fn flip(&mut self, index: usize) {
        let (from, to, amount) = self.flow(index);
        self.has[index] ^= true;
        self.needs[from] += amount;
        self.needs[to] -= amount;
        let weight = self.weights[from].wrapping_sub(self.weights[to]);
        self.fingerprint = self.fingerprint.wrapping_add(weight.wrapping_mul(amount as u64));
    }
}

fn mix(number: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let once = number.wrapping_add(ODD).wrapping_mul(ODD);
    let twice = (once ^ once >> 32).wrapping_mul(ODD);
    twice ^ twice >> 32
}
