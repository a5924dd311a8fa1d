//! Passes that tested less than they seem to, and what is said of them.

use crate::workspace::{QUIET, Ran, Workspace};

fn run(toml: &str) -> Ran {
    Workspace::new().with("it.toml", format!("system = 'blue'\nseeds = '0..3'\n{toml}")).run("run it.toml")
}

#[test]
fn a_long_pause_between_operations_is_no_stall() {
    run("workload.think = '20s'\nfaults.kinds = []").exits(0);
    run("workload.think = '30s'\nduration = '5s'\ncalm = '1s'\nfaults.kinds = []").exits(0);
}

#[test]
fn keeping_a_node_from_starting_is_no_crash() {
    let never = "faults asked for that never took effect: crash";
    run("step = [{ for = '1ms', fault.crash.target = 'n0' }]").exits(0).says(never).says("step 1 (crash)");
    run("step = [{ for = '90ms', fault.crash.target = 'n0' }, { at = '200ms', for = '9ms', fault.crash.target = 'n1' }]")
        .exits(0)
        .says("never took effect: step 1 (crash, which only kept a node from starting)\n");
    assert!(!run("step = [{ at = '5ms', for = '1ms', fault.crash.target = 'n0' }]").exits(0).out.contains("never"));
}

#[test]
fn an_idle_step_is_named_though_another_of_its_kind_struck() {
    run("step = [
            { at = '10ms', for = '20ms', fault.crash.target = 'n0' },
            { when = { on = 'sync', skip = 100000 }, fault.crash.target = 'actor' },
         ]")
    .exits(0)
    .says("scripted steps that never took effect: step 2 (crash)\n");
}

#[test]
fn liveness_is_not_claimed_with_no_client_left() {
    run("step = [{ at = '100ms', for = 'forever', fault.crash.target = 'clients' }]")
        .exits(0)
        .says("liveness was not checked where no client was left up (3 runs, first seed 0)");
}

#[test]
fn a_missing_calm_phase_is_noted_for_one_scenario_or_several() {
    let space = Workspace::new().with("a.toml", format!("{QUIET}calm = '0ms'\n")).with("b.toml", QUIET);
    space.run("run a.toml").exits(0).says("neither liveness nor any invariant's closing check was tested");
    space.run("run a.toml b.toml").exits(0).says("in 1 scenario with calm = \"0ms\"");
    assert!(!space.run("run b.toml").out.contains("calm"));
}

#[cfg(unix)]
#[test]
fn a_sweep_that_is_stopped_or_killed_leaves_no_green_junit_file() {
    use std::io::{BufRead, BufReader};

    let endless = QUIET.replace("0..6", "0..100000000");
    for signal in ["INT", "KILL"] {
        let space = Workspace::new().with("a.toml", QUIET).with("b.toml", &endless).with("c.toml", QUIET);
        space.run("run a.toml --junit junit.xml").exits(0);
        let mut command = space.command(env!("CARGO_BIN_EXE_faultline"));
        command.args("run a.toml b.toml c.toml --jobs 1 --junit junit.xml".split(' '));
        let mut child = command.stdout(std::process::Stdio::piped()).spawn().unwrap();
        let mut out = BufReader::new(child.stdout.take().unwrap());
        out.read_line(&mut String::new()).unwrap();
        space.shell(&format!("kill -{signal} {}", child.id())).exits(0);
        child.wait().unwrap();

        let xml = space.read("junit.xml");
        assert_eq!(xml.matches("<error ").count(), if signal == "INT" { 2 } else { 3 }, "{xml}");
        assert!(xml.contains("interrupted") && !xml.contains("<skipped"), "{xml}");
    }
}

#[test]
fn an_idle_kind_is_warned_of_only_if_it_was_asked_for() {
    let by_default = run("duration = '2ms'").exits(0).says("default faults that found nothing to act on: ");
    assert!(!by_default.out.contains("asked for") && !by_default.out.contains("warning"), "{}", by_default.out);
    run("duration = '2ms'\nfaults.kinds = ['disk']").exits(0).says("faults asked for that never took effect: disk");
}
