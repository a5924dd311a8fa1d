//! What sealing costs async hosts: the same seeds on every core, sealed and not, by turns.
//!
//! Each sweep is a process of its own, so that starting the program's copy counts too.

#[allow(dead_code, unused_imports, reason = "neither its `main` nor its tests are needed")]
#[path = "../../../kv/main.rs"]
mod kv;

use std::env;
use std::process::{Command, ExitCode};
use std::time::Instant;

use faultline_harness::Catalogue;

const ROUNDS: usize = 9;
const COST_MAX: f64 = 1.15;

fn seconds(system: &str, seeds: &str, sealed: &str) -> f64 {
    let mut sweep = Command::new(env::current_exe().expect("it is running"));
    // These faults mean the same to code whose std clocks are real.
    sweep.args(["run", system, "--seeds", seeds, "--faults", "loss,delay", "--replays", "0"]);
    let started = Instant::now();
    let output = sweep.env("FAULTLINE_SEALED", sealed).output().expect("it can be started again");
    assert!(output.status.success(), "{output:?}");
    started.elapsed().as_secs_f64()
}

fn main() -> ExitCode {
    if env::args().nth(1).is_some_and(|command| command == "run") {
        return Catalogue::default().with_system(kv::kv()).with_system(openraft_store::system()).main();
    }
    // `kv` replays without sealing, so it makes the very same runs. They are short, which is the worst case.
    for (system, seeds) in [("kv", "0..100"), ("openraft", "0..20")] {
        let mut ratios = Vec::from_iter((0..ROUNDS).map(|_| seconds(system, seeds, "1") / seconds(system, seeds, "0")));
        ratios.sort_by(f64::total_cmp);
        let (least, median, most) = (ratios[0], ratios[ROUNDS / 2], ratios[ROUNDS - 1]);
        let verdict = if median <= COST_MAX { "met" } else { "MISSED" };
        println!("{system}: sealed takes {median:.2} times as long ({least:.2} to {most:.2}); {COST_MAX} is {verdict}");
    }
    ExitCode::SUCCESS
}
