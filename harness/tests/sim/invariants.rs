use faultline_harness::checkers::History;
use faultline_harness::run::Source;
use faultline_harness::{Address, Invariant, NodeId, View};

use crate::spy::{Spy, system, watch_on};

struct NoFactAbove(u32);

impl Invariant for NoFactAbove {
    type Node = Spy;

    fn on_fact(&mut self, from: Address, count: &u32) -> Result<(), String> {
        if *count > self.0 { Err(format!("{from} counted {count}")) } else { Ok(()) }
    }
}

struct Reaches(u32);

impl Invariant for Reaches {
    type Node = Spy;

    fn eventually(&mut self, view: &View<'_, Spy>) -> Result<(), String> {
        if view.node(NodeId(0)).unwrap().count >= self.0 { Ok(()) } else { Err("n0 is still counting".to_owned()) }
    }

    fn at_end(&mut self, _: &View<'_, Spy>, history: &History) -> Result<(), String> {
        Err(format!("{} events", history.len()))
    }
}

/// Runs another's default check, and has one of its own.
struct Wrapper(NoFactAbove);

impl Invariant for Wrapper {
    type Node = Spy;

    fn after_step(&mut self, view: &View<'_, Spy>) -> Result<(), String> {
        self.0.after_step(view)?;
        if view.nodes().all(|(_, spy)| spy.count < 5) { Ok(()) } else { Err("five".to_owned()) }
    }
}

#[test]
fn an_invariant_that_wraps_one_with_no_check_of_steps_keeps_its_own() {
    let system = system().invariant("small", |_| NoFactAbove(2)).invariant("wrapper", |_| Wrapper(NoFactAbove(9)));
    let (run, _) = watch_on(&system, 0, "");
    assert_eq!(run.failure("wrapper").unwrap().at.as_millis(), 50);
}

#[test]
fn each_invariant_fires_once_and_the_run_goes_on() {
    let system = system().invariant("small", |_| NoFactAbove(2)).always("all-up", |view: &View<'_, Spy>| {
        if view.nodes().count() == 3 { Ok(()) } else { Err("someone is down".to_owned()) }
    });
    let toml = "step = [{ at = '55ms', fault.crash.target = 'n1' }]";
    let (run, _) = watch_on(&system, 0, toml);
    let failures = run.failures.iter().map(|it| (it.violation.summary.as_str(), it.at.as_millis(), it.source));
    assert!(failures.eq([("n0 counted 3", 30, Source::Invariant), ("someone is down", 55, Source::Invariant)]));
    assert_eq!(run.elapsed.as_millis(), 100);
    assert!(watch_on(&system, 0, &format!("monitors = false\n{toml}")).0.failures.is_empty());
}

#[test]
fn the_calm_phase_waits_for_what_must_come_about() {
    let (run, _) = watch_on(&system().invariant("counts", |_| Reaches(30)), 0, "clients = 1\ncalm = '1s'");
    let failure = run.failure("counts").unwrap();
    assert_eq!((failure.violation.summary.as_str(), failure.at.as_millis()), ("4 events", 300));

    let (run, _) = watch_on(&system().invariant("counts", |_| Reaches(300)), 0, "calm = '1s'");
    let failure = run.failure("counts").unwrap();
    assert_eq!(failure.source, Source::Stall);
    assert!(failure.violation.summary.starts_with("After 1s of calm, n0 is still counting."));
}

#[test]
fn a_panic_in_an_invariant_is_a_failure_too() {
    let system = system().always("fragile", |_: &View<'_, Spy>| panic!("oops"));
    assert!(watch_on(&system, 0, "").0.failure("panic").unwrap().violation.summary.contains("oops"));
}
