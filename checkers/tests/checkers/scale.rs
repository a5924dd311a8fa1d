//! Large histories are decided in a number of steps that is linear in their length.

use faultline_checkers::EventType::{Info, Invoke, Ok};
use faultline_checkers::models::{CasRegister, Kv};
use faultline_checkers::{Bank, Budget, Checker, History, Linearisable, Value};
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use crate::support::{call, event};
use crate::synthetic::Recipe;

#[test]
fn hard_register_shapes_are_decided_with_small_witnesses() {
    for (recipe, steps_per_op) in [
        (Recipe::new(10_000, 10), 50),
        (Recipe::new(2_000, 200), 500),
        (Recipe { crash: 0.05, ..Recipe::new(2_000, 10) }, 500),
        (Recipe { values: 0, crash: 0.02, ..Recipe::new(10_000, 50) }, 1),
        (Recipe { values: 0, keys: 3, crash: 0.3, ..Recipe::new(2_000, 8) }, 1),
        (Recipe { keys: 100, crash: 0.001, ..Recipe::new(10_000, 20) }, 5),
    ] {
        for (seed, stale) in (0..3).flat_map(|seed| [(seed, false), (seed, true)]) {
            let history = Recipe { stale, ..recipe }.history(seed);
            let budget = Budget::steps(steps_per_op * recipe.ops).memory(64 << 20);
            let verdict = Linearisable::new(CasRegister::default()).check(&history, &budget).unwrap();
            assert_eq!(verdict.name(), if stale { "invalid" } else { "valid" }, "{recipe:?}, seed {seed}");
            if let Some(violation) = verdict.violation() {
                assert!(violation.summary.contains("returned -1") && violation.witness.len() == 6, "{violation:?}");
            }
        }
    }
}

#[test]
fn many_concurrent_appends_are_not_tried_in_every_order() {
    let mut suffixes: Vec<String> = (0..30).map(|process| format!("<{process}>")).collect();
    let appends = [Invoke, Ok]
        .map(|kind| (0..).zip(&suffixes).map(move |(process, suffix)| event(process, kind, "append", suffix.as_str())));
    let appends: Vec<_> = appends.into_iter().flatten().collect();
    suffixes.shuffle(&mut SmallRng::seed_from_u64(0));
    for (found, expected) in [(suffixes.concat(), "valid"), (suffixes[1..].concat(), "invalid")] {
        let history = History::from([appends.clone(), call(0, "get", found, Ok)].concat());
        assert_eq!(
            Linearisable::new(Kv::default()).check(&history, &Budget::steps(1_000_000)).unwrap().name(),
            expected
        );
    }
}

#[test]
fn a_bank_copes_with_many_transfers_that_nothing_settles() {
    for seed in 0..5 {
        let mut rng = SmallRng::seed_from_u64(seed);
        let mut balances = [100_i64; 5];
        let mut events = Vec::new();
        for process in 0..1_000 {
            let (from, to, amount) =
                (rng.random_range(0..5_usize), rng.random_range(0..5_usize), rng.random_range(1..20));
            let transfer = Value::map([("from", Value::from(from)), ("to", to.into()), ("amount", amount.into())]);
            let crashed = rng.random_bool(0.2);
            if rng.random_bool(0.3) {
                events.extend(call(process, "read", balances, Ok));
            } else if balances[from] >= amount {
                events.extend(call(process, "transfer", transfer, if crashed { Info } else { Ok }));
                if !crashed || rng.random_bool(0.5) {
                    balances[from] -= amount;
                    balances[to] += amount;
                }
            }
        }
        let bank = Bank::new((0..5).map(|account| (account, 100)));
        assert_eq!(bank.check(&events.into(), &Budget::steps(5_000_000)).unwrap().name(), "valid", "seed {seed}");
    }
}
