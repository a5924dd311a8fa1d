//! Guided search climbs from one rare event to the next.

use std::time::Duration;

use faultline_harness::checkers::{Budget, CheckError, Checker, History, Verdict, Violation};
use faultline_harness::nemesis::Chaos;
use faultline_harness::{Address, Context, Node, System, Test, TestError, View};

use crate::support::{ms, solo};

const STAGES: [&str; 6] = ["1", "2", "3", "4", "5", "6"];
const COMBINATION: [u128; 6] = [3, 1, 4, 1, 5, 2];

/// A combination lock. It moves on a stage if it restarts in one millisecond of every eight, another for each stage,
/// and a restart at any other time jams it.
struct Lock(usize);

impl Node for Lock {
    type Message = ();
    type Timer = ();
    type Record = bool;
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, turns: Vec<bool>) -> Self {
        let is_right = turns.is_empty() || COMBINATION.get(turns.len() - 1) == Some(&(cx.wall().as_millis() % 8));
        cx.persist(&is_right);
        let stage = if is_right && !turns.contains(&false) { turns.len().min(STAGES.len()) } else { 0 };
        STAGES[..stage].last().into_iter().for_each(|name| cx.probe(name));
        Self(stage)
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: Address, (): ()) {}
}

fn picking() -> Test {
    let is_shut = |view: &View<'_, Lock>| view.nodes().all(|(_, lock)| lock.0 < STAGES.len());
    let system = System::servers::<Lock>("lock")
        .probes(STAGES)
        .always("shut", move |view| is_shut(view).then_some(()).ok_or_else(|| "It is open.".to_owned()));
    Test::new(system).nodes(1).faults(["crash"]).calm(ms(0)).seeds(0..5000).shrink_for(Duration::ZERO)
}

#[test]
fn it_opens_a_lock_that_seeds_alone_do_not_and_says_how_to_do_so_again() {
    picking().run();
    let Err(TestError::Broken { seed, account, .. }) = picking().guided().try_run() else { panic!("it stayed shut") };
    assert!(account.contains(&format!("FAULTLINE_SEED=0..{} cargo test", seed + 1)), "{account}");
    let again = picking().guided().seeds(0..seed + 1).try_run();
    assert!(matches!(again, Err(TestError::Broken { seed: same, .. }) if same == seed));
}

#[test]
fn mutants_keep_to_what_their_scenario_allows() {
    let mut chaos = Chaos::only(["crash"]);
    chaos.intensity = Some(2.0);
    let test = Test::new(solo()).mix([("write", 1)]).chaos(chaos).calm(ms(0)).clients(1).seeds(0..300).guided();
    let counts = test.checker(|_| NoReads).run();
    assert!(counts.faults.len() == 1 && counts.faults["crash"] > 300 * 6, "{counts:?}");
}

struct NoReads;

impl Checker for NoReads {
    fn check(&self, history: &History, _: &Budget) -> Result<Verdict, CheckError> {
        let has_read = history.iter().any(|event| event.f == "read");
        Ok(if has_read { Verdict::Invalid(Violation::new("no-reads", "There is one.")) } else { Verdict::Valid })
    }
}
