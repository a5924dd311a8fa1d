//! The sizes of cluster and the lengths of run that seeds draw.

use std::collections::BTreeSet;

use faultline_harness::nemesis::fault::Crash;
use faultline_harness::nemesis::{Chaos, Invalid, Step};
use faultline_harness::{Address, Bug, Context, Node, Plan, Scenario, System, Test, TestError, View};

use crate::support::{ms, solo};

fn plans(system: &System, scenario: &Scenario) -> Vec<Plan> {
    (0..1000).map(|seed| scenario.plan(system, seed).unwrap()).collect()
}

fn sizes(system: &System, scenario: &Scenario) -> Vec<usize> {
    BTreeSet::from_iter(plans(system, scenario).iter().map(|plan| plan.nodes)).into_iter().collect()
}

#[test]
fn unusual_sizes_are_drawn_unless_something_rules_them_out() {
    let open = Scenario::of("solo");
    assert_eq!(sizes(&solo(), &open), [2, 3, 4, 5, 7]);
    assert_eq!(sizes(&solo().nodes([3, 6]), &open), [3, 6]);
    let odd = solo().shape(|setup, _| Invalid::unless(setup.nodes() % 2 == 1, "it needs an odd number"));
    assert_eq!(sizes(&odd, &open), [3, 5, 7]);

    let (mut aimed, mut chaos) = (open.clone(), Chaos::default());
    chaos.target = Some("n2".into());
    aimed.faults = Some(chaos);
    assert_eq!(sizes(&solo(), &aimed), [3, 4, 5, 7]);
    let mut scripted = open;
    scripted.steps.push(Step::at(ms(1), Crash::of("n0")));
    assert_eq!(sizes(&solo(), &scripted), [3, 5]);
}

#[test]
fn a_few_runs_are_long_unless_the_duration_is_given() {
    let mut scenario = Scenario::of("solo");
    let long = |scenario: &Scenario| plans(&solo(), scenario).iter().filter(|plan| plan.duration > ms(800)).count();
    assert!((5..60).contains(&long(&scenario)));
    scenario.duration = ms(800).into();
    assert_eq!(long(&scenario), 0);
}

const RACY: Bug = Bug::new("racy", "panic", "Now and then one of four nodes panics.");

/// It has room for five peers.
struct Cramped(usize);

impl Node for Cramped {
    type Message = ();
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, _: Vec<()>) -> Self {
        assert!(cx.setup().nodes() <= 5);
        assert!(!cx.has_bug(RACY) || cx.setup().nodes() != 4 || cx.rng().chance(0.9));
        Self(cx.setup().nodes().div_ceil(2))
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: Address, (): ()) {}
}

#[test]
fn a_system_that_cannot_start_at_a_size_fails_only_if_that_was_asked_for() {
    let system = System::servers::<Cramped>("cramped").always("anything", |_: &View<'_, Cramped>| Ok(()));
    assert!(sizes(&system, &Scenario::of("cramped")).contains(&7));
    Test::new(system.clone()).seeds(0..200).run();
    assert!(matches!(Test::new(system.clone()).nodes(7).try_run(), Err(TestError::Broken { .. })));
    // A size at which it can run is no excuse.
    let racy = Test::new(system.bugs([RACY])).bug(RACY.name).seeds(0..200);
    assert!(matches!(racy.try_run(), Err(TestError::Broken { .. })));
}

#[test]
fn a_wrong_answer_at_an_unusual_size_is_a_failure_and_shrinks_to_two_nodes() {
    let overlap = |view: &View<'_, Cramped>| match view.nodes().all(|(_, node)| node.0 * 2 > view.setup().nodes()) {
        true => Ok(()),
        false => Err("Two quorums need not meet.".to_owned()),
    };
    let error = Test::new(System::servers::<Cramped>("cramped").always("overlap", overlap)).try_run().unwrap_err();
    assert!(error.to_string().contains("cramped: 2 nodes"), "{error}");
}
