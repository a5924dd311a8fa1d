//! A test's runs are the same whatever else its process is doing.

use std::process::Command;
use std::{env, thread};

use faultline_harness::Test;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use sealing::sources::{Machine, hosts, machines};

/// Runs some of this binary's tests, and gives what they print and what they write to standard error.
fn run_tests(args: &[&str]) -> (Vec<String>, String) {
    let output = Command::new(env::current_exe().unwrap()).args(args).args(["--show-output"]).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{out}\n{err}");
    (out.lines().filter(|line| line.starts_with("digest ")).map(str::to_owned).collect(), err)
}

#[test]
fn shown_digests_differ_between_seeds() {
    // These settle seeds for the whole process, which runs then inherit.
    drop((ahash::AHashSet::<u8>::from_iter(0..2), hashbrown::HashSet::<u8>::from_iter(0..2), rand::random::<u8>()));
    for system in [machines(), hosts()] {
        let digests = [0, 1].map(|seed| Test::new(system.clone()).trace(seed).digest);
        println!("digest {digests:?}");
        assert_ne!(digests[0], digests[1]);
    }
}

#[test]
fn beside_tests_that_use_up_tokios_seeds() {
    let run =
        || tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async { rand::random::<u64>() });
    assert_ne!(run(), run());
}

#[test]
fn a_test_gives_the_same_alone_and_in_company() {
    let (alone, warnings) = run_tests(&["shown_digests"]);
    assert_eq!((alone.len(), &*warnings), (2, ""));
    for threads in ["--test-threads=1", "--test-threads=4"] {
        assert_eq!(
            run_tests(&["shown_digests", "beside_tests", "without_sealing", threads]),
            (alone.clone(), warnings.clone())
        );
    }
}

/// The copy has to be given each result, or it would go another way than the test.
#[test]
fn later_calls_may_depend_on_earlier_results() {
    let system = hosts();
    let run = Test::new(system.clone()).trace(7);
    assert_eq!(system.run(&run.plan).unwrap().digest, run.digest);
    assert_eq!(system.check_determinism(&run.plan).unwrap(), None);
    assert!(Test::new(system.clone()).nodes(0).try_run().is_err());
    assert_eq!(system.trace(&run.plan).unwrap().story().to_string(), run.story().to_string());
}

#[test]
fn what_a_test_draws_at_random_is_what_its_runs_get() {
    for seed in 0..3 {
        let drawn = StdRng::from_os_rng().random::<u64>();
        let system = machines().always::<Machine>("drawn", move |_| Err(drawn.to_string()));
        assert_eq!(Test::new(system).trace(seed).failure("drawn").unwrap().violation.summary, drawn.to_string());
    }
}

#[test]
fn a_lock_on_standard_output_may_be_held() {
    let _held = std::io::stdout().lock();
    assert!(Test::new(machines()).trace(0).failures.is_empty());
}

#[test]
fn runs_from_another_thread_agree_with_one_another() {
    thread::spawn(|| Test::new(hosts()).seeds(0..5).replays(5).run()).join().unwrap();
}

#[test]
fn only_those_are_warned_of() {
    assert!(run_tests(&["runs_from_another_thread"]).1.starts_with("warning: runs are only partly sealed"));
    assert_eq!(run_tests(&["later_calls"]).1, "");
}
