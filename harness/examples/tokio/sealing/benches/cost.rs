//! What sealing costs async hosts: the same seeds on every core, sealed and not, by turns.

#[allow(dead_code, unused_imports, reason = "neither its `main` nor its tests are needed")]
#[path = "../../../kv/main.rs"]
mod kv;

use std::time::Instant;

use faultline_harness::{System, Test};

const ROUNDS: usize = 9;
const COST_MAX: f64 = 1.15;

fn seconds(system: System, seeds: u64) -> f64 {
    let started = Instant::now();
    // These faults mean the same to code whose std clocks are real.
    Test::new(system).faults(["loss", "delay"]).seeds(0..seeds).replays(0).run();
    started.elapsed().as_secs_f64()
}

fn main() {
    // `kv` replays without sealing, so it makes the very same runs. They are short, which is the worst case.
    let costs = [(kv::kv(), 400), (openraft_store::system(), 40)].map(|(system, seeds)| {
        let round = |_| seconds(system.clone(), seeds) / seconds(system.clone().unsealed(), seeds);
        let mut ratios = Vec::from_iter((0..ROUNDS).map(round));
        ratios.sort_by(f64::total_cmp);
        (system.name().to_owned(), ratios)
    });
    for (name, ratios) in costs {
        let (least, median, most) = (ratios[0], ratios[ROUNDS / 2], ratios[ROUNDS - 1]);
        let verdict = if median <= COST_MAX { "met" } else { "MISSED" };
        println!("{name}: sealed takes {median:.2} times as long ({least:.2} to {most:.2}); {COST_MAX} is {verdict}");
    }
}
