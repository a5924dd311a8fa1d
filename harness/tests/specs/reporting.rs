//! What becomes of the steps that nodes report.

use std::time::Duration;

use faultline_harness::nemesis::fault::Crash;
use faultline_harness::nemesis::{Cue, Step, Trigger};
use faultline_harness::spec::Value;
use faultline_harness::{Detail, System, TestError};

use crate::counter::{Counter, async_counters, counters, short};

#[test]
fn a_step_is_not_built_unless_it_is_wanted() {
    for system in [counters(), async_counters()] {
        let eager = short(system).bug("eager");
        let run = eager.trace(0);
        assert!(run.failures.is_empty() && !run.story().detail(Detail::Everything).to_string().contains("Add"));
        assert!(eager.spec_traces(0)[0].steps.is_empty(), "asking for the first step ends the run");
    }
}

#[test]
fn each_instance_has_a_trace_of_its_own() {
    let traces = short(counters()).spec_traces(0);
    let instances: Vec<_> = traces.iter().map(|trace| trace.instance.to_string()).collect();
    assert_eq!(instances, ["\"even\"", "\"odd\""]);
    let told = |taken: &faultline_harness::spec::Taken| {
        format!("{:?} {:?} {}", taken.at, taken.who.node().unwrap(), taken.step)
    };
    let first: Vec<_> = traces[1].steps.iter().take(3).map(told).collect();
    assert_eq!(first, ["10ms n0 Add -> 1", "10ms n1 Add -> 1", "20ms n0 Add -> 2"]);

    let [whole] = &short(async_counters()).spec_traces(0)[..] else { panic!("the hosts name no instance") };
    assert_eq!(whole.instance, Value::Nil);
    assert!(whole.steps.len() >= 8);
}

#[test]
fn a_step_after_a_crash_in_its_handler_is_dropped() {
    let crash = Step::at(Duration::ZERO, Crash::of("n0")).when(Trigger::on(Cue::Probe("between".to_owned())));
    let traces = short(counters()).step(crash).spec_traces(0);
    assert_eq!(traces[0].steps.len(), traces[1].steps.len() + 1);
}

#[test]
fn a_system_with_no_spec_is_told_how_to_name_one() {
    let Err(TestError::Setup(reason)) = short(System::servers::<Counter>("bare")).try_conform() else { panic!() };
    assert_eq!(reason, "the system bare names no spec; give it one with `System::spec`");
}
