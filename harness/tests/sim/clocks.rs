use std::time::Duration;

use crate::spy::{Seen, Sight, pings, scenario, strikes, system, watch};

fn ticks(seen: &[Seen], node: u8) -> Vec<(i64, Duration)> {
    let tick = |seen: &Seen| if let Sight::Tick { monotonic } = seen.sight { Some((seen.at, monotonic)) } else { None };
    seen.iter().filter(|seen| seen.node == node).filter_map(tick).collect()
}

#[test]
fn drift_changes_the_rate_of_a_clock_and_its_timers_until_it_heals() {
    let (run, seen) = watch("[[step]]\nfor = '60ms'\nfault.clock = { target = 'n0', drift = -0.5, past_bound = true }");
    let ticks = ticks(&seen, 0);
    assert_eq!(ticks.iter().map(|(at, _)| *at).collect::<Vec<_>>(), [20, 40, 60, 70, 80, 90, 100]);
    assert!(ticks.windows(2).all(|pair| pair[1].1 - pair[0].1 == Duration::from_millis(10)));
    assert_eq!(strikes(&run, "clock"), 1);
}

#[test]
fn a_jump_moves_the_wall_clock_there_and_back_but_not_the_timers() {
    let (_, seen) = watch("[[step]]\nat = '15ms'\nfor = '20ms'\nfault.clock = { target = 'n0', offset = '-2s' }");
    assert_eq!(pings(&seen, 0, 1)[..4], [(10, 11), (-1980, 21), (-1970, 31), (40, 41)]);
}

#[test]
fn going_past_the_declared_bound_must_be_asked_for() {
    let error = scenario("[[step]]\nfault.clock = { target = 'n0', drift = 0.5 }").plan(&system(), 0).unwrap_err();
    assert_eq!(error.key, "step.0");
    assert!(error.to_string().contains("past_bound"), "{error}");
}

#[test]
fn random_clock_faults_never_add_up_past_the_bound() {
    for seed in 0..20 {
        let toml = "duration = '500ms'\nfaults = { kinds = ['clock'], intensity = 5.0 }";
        let (_, seen) = crate::spy::watch_on(&system(), seed, toml);
        for node in 0..3 {
            // A period of 10 ms lasts from 8.3 to 12.5 ms, rounded up to a tick.
            assert!((38..=56).contains(&ticks(&seen, node).len()), "seed {seed}");
        }
        assert!(seen.iter().all(|seen| (-3000..=3500).contains(&seen.at)), "seed {seed}");
    }
}
