//! When a test passes, and what it says when it does not.

use std::process::Command;

use faultline_harness::checkers::{Budget, CheckError, Checker, History, Verdict};
use faultline_harness::{Scenario, Test, TestError};

use crate::support::{FORGETFUL, MUTE, ms, solo};

#[test]
fn a_sound_system_passes_under_every_fault() {
    let counts = Test::new(solo()).seeds(0..40).run();
    assert!(counts.ops.ok > 1000 && counts.faults.contains_key("crash") && counts.faults.contains_key("duplicate"));
}

#[test]
fn it_runs_what_it_is_told_to() {
    let run = Test::new(solo()).nodes(2).clients(4).keys(3).mix([("write", 1)]).faults(["loss"]).calm(ms(0)).trace(1);
    assert_eq!((run.plan.nodes, run.plan.clients, run.plan.workload.keys), (2, 4, 3));
    assert!(run.history.events().iter().all(|event| ["write", "start-loss", "stop-loss"].contains(&&*event.f)));
}

#[test]
fn a_failure_is_shrunk_and_saved_and_says_how_to_run_it_again() {
    let out = tempfile::tempdir().unwrap();
    let error = Test::new(solo()).bug(FORGETFUL.name).out(out.path()).try_run().unwrap_err();
    let TestError::Broken { seed, property, account, .. } = error else { panic!("{error}") };
    assert!(account.contains(&format!("{property} is broken")) && account.contains("Shrunk to"), "{account}");
    assert!(account.contains(&format!("FAULTLINE_SEED={seed} cargo test builder::a_failure_is")), "{account}");
    assert_eq!(out.path().read_dir().unwrap().count(), 1);
}

#[test]
#[should_panic(expected = "liveness is broken")]
fn a_failure_panics() {
    Test::new(solo()).bug(MUTE.name).seeds(0..1).run();
}

#[test]
fn the_environment_chooses_the_seed() {
    let output = |seed: &str| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", "builder::a_failure_panics", "--nocapture"]).env("FAULTLINE_SEED", seed);
        String::from_utf8(command.output().unwrap().stderr).unwrap()
    };
    assert!(output("77").contains("solo failed on seed 77"));
    assert!(output("30..40").contains("solo failed on seed 30"));
    assert!(output("soon").contains("FAULTLINE_SEED takes a seed or a range"));
}

#[test]
#[should_panic(expected = "No fault took effect")]
fn faults_without_effect_panic() {
    Test::new(solo()).faults(["false-death"]).seeds(0..2).run();
}

fn scripted(steps: &str) -> Test {
    let scenario = Scenario::from_toml("script", &format!("system = 'solo'\nnodes = 2\nstep = [{steps}]")).unwrap();
    Test::new(solo()).scenario(scenario).seeds(0..2)
}

#[test]
fn an_idle_step_passes() {
    let idle = "{ fault.false-death = { about = 'n1', to = 'n0' } }";
    scripted(&format!("{{ at = '5ms', for = '5ms', fault.crash.target = 'n0' }}, {idle}")).run();
}

#[test]
fn a_script_may_only_start_a_node_late() {
    scripted("{ for = '90ms', fault.crash.target = 'n0' }").run();
}

/// What one of these tests writes to standard error, and whether it passes, with these seeds in the environment.
fn in_a_process(test: &str, seeds: &str) -> (String, bool) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args(["--exact", test]).env("FAULTLINE_SEED", seeds).output().unwrap();
    (String::from_utf8(output.stderr).unwrap(), output.status.success())
}

#[test]
fn only_a_single_seed_from_the_environment_may_meet_no_fault() {
    assert!(in_a_process("builder::faults_without_effect_panic", "5..9").1);
    assert!(!in_a_process("builder::faults_without_effect_panic", "5").1);
}

#[test]
fn a_passing_test_warns_of_an_idle_step_though_its_output_is_captured() {
    let (said, passed) = in_a_process("builder::an_idle_step_passes", "");
    assert!(passed && said.contains("scripted steps that never took effect: step 2 (false-death)"), "{said}");
}

#[test]
fn a_sweep_that_shows_nothing_does_not_pass() {
    struct Undecided;
    impl Checker for Undecided {
        fn check(&self, _history: &History, _budget: &Budget) -> Result<Verdict, CheckError> {
            Ok(Verdict::Unknown("it is too hard".to_owned()))
        }
    }
    let test = || Test::new(solo()).seeds(0..3);
    for (test, why) in [
        (test().checker(|_| Undecided), "it is too hard"),
        (test().bug(MUTE.name).calm(ms(0)), "no operation succeeded"),
        (test().faults(["false-death"]), "No fault took effect"),
        (scripted("{ at = '5ms', for = '50ms', fault.disk.target = 'n0' }"), "No fault took effect"),
        (scripted("{ for = '1ms', fault.crash.target = 'n0' }"), "No fault took effect"),
        (test().expect("liveness"), "no run broke it"),
    ] {
        assert!(matches!(test.try_run(), Err(TestError::Inconclusive(account)) if account.contains(why)), "{why}");
    }
}

#[test]
fn a_mistake_in_the_test_is_named() {
    let test = || Test::new(solo());
    for (test, cause) in [
        (test().seeds(5..5), "holds no seeds"),
        (test().faults(["crush"]), "did you mean `crash`"),
        (test().mix([("append", 1)]), "unknown operation `append`"),
        (test().nodes(0), "`nodes` must be from 1"),
        (test().setting("lease", true), "unknown setting `lease`"),
        (test().op(ms(0), "c0", "jump"), "jump"),
    ] {
        assert!(matches!(test.try_run(), Err(TestError::Setup(said)) if said.contains(cause)), "{cause}");
    }
}
