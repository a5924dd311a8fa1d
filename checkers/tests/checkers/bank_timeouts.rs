//! Banks whose timed-out transfers nothing settles.

use std::collections::BTreeSet;

use faultline_checkers::EventType::{Info, Ok};
use faultline_checkers::commit::{Decision, decide};
use faultline_checkers::{Bank, Budget, Checker, Event, History, Outcome, Value, Verdict};
use proptest::prelude::{Strategy, any, prop, prop_assert, proptest};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::bank_recipe::{Recipe, Transfer};
use crate::support::{call, verdict, violation};

/// Tries every order of the operations as they stood at the event `end`.
struct BruteForce {
    calls: Vec<Call>,
    allows_overdrafts: bool,
    seen: BTreeSet<u32>,
}

struct Call {
    action: Result<Transfer, Vec<i64>>,
    invoked: usize,
    deadline: Option<usize>,
}

impl BruteForce {
    fn accepts(recipe: &Recipe, history: &History, end: usize) -> bool {
        let mut calls = Vec::new();
        for operation in history.operations().unwrap().into_iter().filter(|operation| operation.invoked <= end) {
            let field = |name| operation.input.get(name).and_then(Value::as_int).unwrap();
            let action = match (operation.f, operation.outcome) {
                (_, Outcome::Fail(_)) => continue,
                ("audit", Outcome::Ok(Value::List(found))) => Err(found.iter().flat_map(Value::as_int).collect()),
                _ => Result::Ok(Transfer { from: field("from") as _, to: field("to") as _, amount: field("amount") }),
            };
            let deadline = operation.completed.filter(|&at| at <= end && operation.outcome != Outcome::Info);
            calls.push(Call { action, invoked: operation.invoked, deadline });
        }
        let mut search = BruteForce { calls, allows_overdrafts: recipe.allows_overdrafts, seen: BTreeSet::new() };
        search.extends(0, &vec![recipe.opening; recipe.accounts])
    }

    fn extends(&mut self, done: u32, balances: &[i64]) -> bool {
        let waiting = Vec::from_iter((0..self.calls.len()).filter(|index| done >> index & 1 == 0));
        let Some(due) = waiting.iter().filter_map(|&index| self.calls[index].deadline).min() else { return true };
        self.seen.insert(done)
            && waiting.into_iter().any(|index| {
                let mut next = balances.to_vec();
                let is_legal = match &self.calls[index].action {
                    Result::Ok(transfer) => transfer.apply(&mut next, self.allows_overdrafts),
                    Err(found) => found == balances,
                };
                is_legal && self.calls[index].invoked < due && self.extends(done | 1 << index, &next)
            })
    }
}

fn small_recipes() -> impl Strategy<Value = Recipe> {
    let sizes = (2..5_usize, prop::sample::select(&[2, 4, 10, 200]), 1..6_usize, 4..22_usize);
    (sizes, 0.0..0.6, 0.1..0.7, any::<bool>(), 0.0..0.5).prop_map(
        |((accounts, opening, clients, ops), audits, timeouts, allows_overdrafts, faults)| Recipe {
            opening,
            clients,
            allows_overdrafts,
            faults,
            ..Recipe::new(accounts, ops, audits, timeouts)
        },
    )
}

proptest! {
    #[test]
    fn verdicts_and_culprits_agree_with_brute_force(recipe in small_recipes(), seeds in any::<[u64; 8]>()) {
        for history in seeds.map(|seed| recipe.history(seed)) {
            let accepts = |history: &History, end| BruteForce::accepts(&recipe, history, end);
            match verdict(&recipe.bank(), history.clone()) {
                Verdict::Invalid(violation) => {
                    let culprit = violation.culprit.unwrap();
                    prop_assert!(!accepts(&history, culprit) && accepts(&history, culprit - 1), "{violation:?}");
                    prop_assert!(!accepts(&history.select(&violation.witness), usize::MAX), "{violation:?}");
                }
                verdict => prop_assert!(verdict == Verdict::Valid && accepts(&history, usize::MAX), "{verdict:?}"),
            }
        }
    }
}

fn transfer(from: i64, to: i64, amount: i64, end: faultline_checkers::EventType) -> Vec<Event> {
    call(1, "transfer", Value::map([("from", from), ("to", to), ("amount", amount)]), end)
}

#[test]
fn a_short_history_that_is_mostly_timeouts_takes_few_steps() {
    for (accounts, seed) in [2, 3, 4, 8, 16, 32].into_iter().flat_map(|it| (0..10).map(move |seed| (it, seed))) {
        let recipe = Recipe::new(accounts, 46, 0.1, 0.7);
        let check = |recipe: Recipe| recipe.bank().check(&recipe.history(seed), &Budget::steps(20_000_000)).unwrap();
        assert_eq!(check(recipe), Verdict::Valid, "{accounts} accounts, seed {seed}");
        assert_ne!(check(Recipe { faults: 0.2, ..recipe }).name(), "unknown", "{accounts} accounts, seed {seed}");
    }
}

#[test]
fn long_histories_are_decided() {
    for (accounts, audits) in [2, 4, 8, 32].into_iter().flat_map(|it| [0.1, 0.5, 0.9].map(|audits| (it, audits))) {
        let recipe = Recipe::new(accounts, 3_000, audits, 0.06);
        assert_eq!(verdict(&recipe.bank(), recipe.history(0)), Verdict::Valid, "{recipe:?}");
    }
}

#[test]
fn a_few_transfers_are_found_among_hundreds_that_never_happened() {
    for accounts in [8, 16] {
        let rng = &mut SmallRng::seed_from_u64(0);
        let (mut balances, mut events) = (vec![100; accounts], Vec::new());
        for _ in 0..300 {
            let (from, to) = (rng.random_range(0..accounts), rng.random_range(0..accounts));
            let amount = rng.random_range(1..=100);
            events.extend(transfer(from as i64, to as i64, amount, Info));
            if rng.random_bool(0.06) {
                Transfer { from, to, amount }.apply(&mut balances, false);
            }
        }
        events.extend(call(0, "read", balances, Ok));
        assert_eq!(verdict(&Recipe::new(accounts, 0, 0.0, 0.0).bank(), events), Verdict::Valid);
    }
}

#[test]
fn timed_out_transfers_may_have_had_cover_only_before_one_that_succeeded() {
    let bank = Bank::new([(0, 10), (1, 1), (2, 0)]);
    let start = [transfer(0, 1, 10, Info), transfer(1, 0, 11, Info), transfer(0, 2, 10, Ok)].concat();
    for end in [call(0, "read", [1, 0, 10], Ok), transfer(0, 2, 1, Ok)] {
        assert_eq!(verdict(&bank, [start.clone(), end].concat()), Verdict::Valid);
    }
}

#[test]
fn transfers_that_overlap_an_audit_can_follow_it_although_the_next_finds_the_same() {
    let recipe = Recipe { opening: 4, faults: 0.263, ..Recipe::new(2, 13, 0.410, 0.175) };
    assert_eq!(violation(&recipe.bank(), recipe.history(15_949_008_263_208_412_673)).culprit, Some(25));
}

#[test]
fn a_lost_transfer_has_a_short_witness_among_many_timeouts() {
    let noise = (0..40).flat_map(|index| transfer(index % 2, 1 - index % 2, 2 + 2 * index, Info)).collect();
    let audit = || call(0, "read", [100, 100, 100], Ok);
    let events = [noise, audit(), transfer(0, 2, 7, Ok), audit()].concat();
    let violation = violation(&Recipe::new(3, 0, 0.0, 0.0).bank(), events);
    assert_eq!(
        violation.summary,
        "Process 0's read returned [100 100 100], which is impossible. \
         It could have returned, for example, {0 93, 1 100, 2 107}."
    );
    assert_eq!(violation.witness, [80, 81, 82, 83, 84, 85]);
}

/// A subset sum that has no solution, for a reason that the search cannot see: every amount is a multiple of 3.
fn hopeless() -> (Bank, Vec<Event>) {
    let transfers = (0..80).flat_map(|index| transfer(index % 2, 1 - index % 2, 3 * (1_000 + index * index), Info));
    let events = transfers.chain(call(0, "read", [999_999, 1_000_001], Ok)).collect();
    (Bank::new([(0, 1_000_000), (1, 1_000_000)]), events)
}

#[test]
fn the_budget_ends_a_hopeless_search() {
    let (bank, events) = hopeless();
    let decided = [vec![decide("n", 0, Decision::Abort)], events.clone()].concat();
    for events in [events, decided] {
        let reason = "the search ran out of steps while working out which of 80 timed-out transfers took effect";
        assert_eq!(bank.check(&events.into(), &Budget::steps(300_000)).unwrap(), Verdict::Unknown(reason.into()));
    }
    let recipe = Recipe::new(4, 500, 0.5, 0.2);
    let starved = recipe.bank().check(&recipe.history(0), &Budget::steps(u64::MAX).memory(10_000)).unwrap();
    assert!(matches!(&starved, Verdict::Unknown(why) if why.contains("ran out of memory")), "{starved:?}");
}

#[test]
fn amounts_too_large_to_add_up_are_still_decided() {
    let bank = Bank::new([(0, i64::MAX), (1, 0)]);
    let start = [transfer(0, 1, i64::MAX, Info), transfer(0, 1, i64::MAX, Info)].concat();
    for (found, expected) in [([0, i64::MAX], "valid"), ([1, i64::MAX - 1], "invalid")] {
        assert_eq!(verdict(&bank, [start.clone(), call(0, "read", found, Ok)].concat()).name(), expected);
    }
}
