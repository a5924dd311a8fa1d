//! How fast simulation is, as ratios taken in one run: `cargo bench --bench simulation [baseline|protocols|growth]`.

mod baseline;
mod echo;

use std::error::Error;
use std::ops::Range;
use std::time::{Duration, Instant};

use faultline_harness::checkers::Budget;
use faultline_harness::{Catalogue, Run, Scenario, System};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The seeds behind each protocol's figures.
const SEEDS: Range<u64> = 0..300;
/// Each figure is the best of this many tries, since noise only ever slows things down.
const TRIES: usize = 5;

/// What some runs did, and how long they took.
#[derive(Clone, Copy, Default)]
struct Work {
    runs: u64,
    messages: u64,
    ok: u64,
    simulated: Duration,
    real: Duration,
    checking: Duration,
}

impl Work {
    fn per_second(self, count: u64) -> f64 {
        count as f64 / self.real.as_secs_f64()
    }

    fn rate(self) -> f64 {
        self.per_second(self.messages)
    }

    fn print(self, name: &str, baseline: Self) {
        println!(
            "{name:22} {:>10.0} {:>8.2}x {:>9.0} {:>7.0} {:>8.0}x {:>8.1}%",
            self.rate(),
            self.rate() / baseline.rate(),
            self.per_second(self.ok),
            self.per_second(self.runs),
            self.simulated.div_duration_f64(self.real),
            100.0 * self.checking.div_duration_f64(self.real),
        );
    }
}

#[expect(clippy::disallowed_methods, reason = "a benchmark is timed")]
fn timed<T>(code: impl FnOnce() -> T) -> (T, Duration) {
    let started: Instant = Instant::now();
    (code(), started.elapsed())
}

fn best(mut measure: impl FnMut() -> Outcome<Work>) -> Outcome<Work> {
    let tries: Vec<Work> = (0..TRIES).map(|_| measure()).collect::<Outcome<_>>()?;
    Ok(tries.into_iter().min_by_key(|work| work.real).unwrap_or_default())
}

/// Plans, runs and checks each seed on this thread. The check is then timed again by itself.
fn simulate(system: &System, scenario: &Scenario, seeds: Range<u64>) -> Outcome<Work> {
    let mut work = Work::default();
    for seed in seeds {
        let (run, real) = timed(|| scenario.plan(system, seed).and_then(|plan| system.run(&plan)));
        let run: Run = run?;
        if !run.failures.is_empty() {
            return Err(format!("seed {seed} failed: {}", run.story().at_most(20)).into());
        }
        let (verdict, checking) = timed(|| system.checker(&run.plan).check(&run.history, &Budget::steps(u64::MAX)));
        verdict?;
        work.runs += 1;
        work.messages += run.counts.messages;
        work.ok += run.counts.ops.ok;
        work.simulated += run.elapsed;
        work.real += real;
        work.checking += checking;
    }
    Ok(work)
}

fn at_five_nodes(catalogue: &Catalogue, system: &System) -> Outcome<Scenario> {
    let mut scenario: Scenario = catalogue.scenario(system.name())?;
    scenario.nodes = 5.into();
    Ok(scenario)
}

fn protocols(catalogue: &Catalogue, baseline: Work) -> Outcome<()> {
    let mut works: Vec<Work> = Vec::new();
    for system in faultline_protocols::systems() {
        let scenario: Scenario = at_five_nodes(catalogue, &system)?;
        let work: Work = best(|| simulate(&system, &scenario, SEEDS))?;
        work.print(system.name(), baseline);
        works.push(work);
    }
    works.sort_by(|a, b| a.rate().total_cmp(&b.rate()));
    works[works.len() / 2].print("median protocol", baseline);
    Ok(())
}

/// What a message costs in a large run against a small one, and how much faster a sweep goes on two threads.
fn growth(catalogue: &Catalogue) -> Outcome<()> {
    println!(
        "\n{:22} {:>14} {:>14} {:>14} {:>14}",
        "cost of a message", "25 / 3 nodes", "60 s / 6 s", "30 / 3 clients", "2 jobs: speed"
    );
    for system in faultline_protocols::systems() {
        let usual = at_five_nodes(catalogue, &system)?;
        // Both sizes run the same seeds, and so draw the same settings and kinds of fault.
        let ratio = |seeds: u64, edit: &dyn Fn(&mut Scenario, bool)| -> Outcome<f64> {
            let [small, large] = [false, true].map(|large| {
                let mut scenario = usual.clone();
                edit(&mut scenario, large);
                best(|| simulate(&system, &scenario, 0..seeds))
            });
            Ok(small?.rate() / large?.rate())
        };
        let nodes = ratio(30, &|it, large| it.nodes = if large { 25 } else { 3 }.into())?;
        let duration = ratio(10, &|it, large| it.duration = Duration::from_secs(if large { 60 } else { 6 }).into())?;
        let clients = ratio(30, &|it, large| it.clients = if large { 30 } else { 3 }.into())?;
        let on_jobs = |jobs| best(|| Ok(Work { real: sweep_time(system.name(), jobs)?, ..Work::default() }));
        let jobs = on_jobs(1)?.real.div_duration_f64(on_jobs(2)?.real);
        println!("{:22} {nodes:>13.2}x {duration:>13.2}x {clients:>13.2}x {jobs:>13.2}x", system.name());
    }
    Ok(())
}

/// How long the binary takes over a system's default scenario.
fn sweep_time(system: &str, jobs: usize) -> Outcome<Duration> {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_faultline"));
    command.args(["run", system, "--seeds", "0..500", "--json", "--jobs", &jobs.to_string()]);
    let (output, real) = timed(|| command.output());
    if output?.status.success() { Ok(real) } else { Err(format!("the sweep of {system} failed").into()) }
}

fn main() -> Outcome<()> {
    let parts: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let wanted = |part: &str| -> bool { parts.is_empty() || parts.iter().any(|each| each == part) };
    let catalogue: Catalogue = faultline::catalogue();

    println!(
        "{:22} {:>10} {:>9} {:>9} {:>7} {:>9} {:>9}",
        "on one core", "messages/s", "baseline", "ok ops/s", "runs/s", "sim/real", "checking"
    );
    let baseline: Work = best(baseline::echo)?;
    baseline.print("plain turmoil echo", baseline);
    best(|| simulate(&echo::system(), &echo::scenario()?, 0..1))?.print("harness echo", baseline);
    if wanted("protocols") {
        protocols(&catalogue, baseline)?;
    }
    if wanted("growth") {
        growth(&catalogue)?;
    }
    Ok(())
}
