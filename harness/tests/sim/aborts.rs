use faultline_harness::run::{Judgement, Source};

use crate::spy::watch;

#[test]
fn a_panic_fails_the_run_with_its_node_and_message() {
    let (run, _) = watch("settings.vice = 'panic'");
    let failure = run.failure("panic").unwrap();
    assert_eq!((failure.source, failure.at.as_millis()), (Source::Abort, 40));
    assert!(failure.violation.summary.starts_with("n2 panicked: four is"), "{failure:?}");
    assert!(!run.story().to_string().contains('\u{1b}'));
    assert_eq!(watch("").0.verdict(), Judgement::Valid);
}

#[test]
fn sending_without_end_fails_the_run() {
    let system = crate::spy::system();
    let run = system.run(&crate::spy::scenario("settings.vice = 'flood'").plan(&system, 0).unwrap()).unwrap();
    assert_eq!(run.failures.len(), 1);
    assert!(run.failure("flood").unwrap().violation.summary.starts_with("n2 is still sending"));
}

#[test]
fn sending_to_a_stranger_is_named_as_such() {
    let (run, _) = watch("settings.vice = 'stranger'");
    assert!(run.failure("panic").unwrap().violation.summary.contains("n77, which is not in the cluster"));
}

#[test]
fn a_stuck_run_says_who_waits_for_what() {
    let (run, _) = watch("clients = 1\ncalm = '2s'\nstep = [{ for = 'forever', fault.crash.target = 'n0' }]");
    let failure = run.failure("liveness").unwrap();
    assert_eq!(
        failure.violation.summary,
        "After 2s of calm, c0 waits for read k0, after 2 attempts (timed out), and last sent Ask to n0.\n\
         n0: down\nn1: spying\nn2: spying"
    );
}

#[test]
fn the_calm_phase_heals_and_then_has_every_client_finish() {
    let (run, _) = watch("clients = 4\ncalm = '2s'\nstep = [{ fault.partition.target = 'n0' }]");
    assert_eq!((run.verdict(), run.counts.ops.ok), (Judgement::Valid, 8));
}

#[test]
fn the_closing_reads_show_a_lost_write() {
    let (run, _) = watch(
        "calm = '2s'
         op = [{ client = 'c0', op.write = { key = 0, value = 1 } }]
         step = [{ at = '50ms', fault.crash.target = 'n0' }]",
    );
    assert_eq!(run.failure("linearisability").unwrap().source, Source::History);
}
