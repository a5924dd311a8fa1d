use std::collections::BTreeSet;

use faultline_harness::checkers::{EventType, Process};
use faultline_harness::nemesis::{Effect, Injection};

use crate::spy::{Seen, Sight, pings, sent, starts, strikes, system, watch, watch_on};

#[test]
fn a_crash_loses_the_unsynced_write_and_keeps_the_synced_ones() {
    let (run, seen) = watch("[[step]]\nat = '35ms'\nfor = '20ms'\nfault.crash.target = 'n0'");
    assert_eq!(starts(&seen, 0), [(0, vec![]), (55, vec![1, 2])]);
    assert_eq!(sent(&seen, 0, 1), [10, 20, 30, 65, 75, 85, 95]);
    assert_eq!(sent(&seen, 1, 0), [10, 20, 30, 60, 70, 80, 90]);
    assert_eq!(strikes(&run, "crash"), 1);
}

#[test]
fn a_crash_just_before_a_sync_loses_that_write_and_all_that_the_handler_does_next() {
    let (run, seen) =
        watch("[[step]]\nat = '25ms'\nfor = '5ms'\nwhen = { on = 'sync', by = 'n0' }\nfault.disk.target = 'actor'");
    assert_eq!(starts(&seen, 0)[1], (45, vec![1, 2]));
    assert!(!sent(&seen, 0, 1).contains(&40));
    assert_eq!(strikes(&run, "disk"), 1);
}

#[test]
fn a_torn_write_leaves_any_whole_prefix_and_a_log_that_still_works() {
    let toml = "step = [
        { at = '25ms', for = '5ms', when = { on = 'sync', by = 'n0' }, fault.disk = { target = 'actor', tear = true } },
        { at = '90ms', for = '5ms', fault.crash.target = 'n0' },
    ]";
    let mut survivors = BTreeSet::new();
    for seed in 0..40 {
        let starts = starts(&watch_on(&system(), seed, toml).1, 0);
        survivors.insert(starts[1].1.clone());
        assert!(starts[2].1.len() >= 6 && starts[2].1.iter().copied().eq(1..=starts[2].1.len() as u32), "{starts:?}");
    }
    assert_eq!(survivors, [vec![1, 2], vec![1, 2, 3], vec![1, 2, 3, 4]].into());
}

#[test]
fn a_compacted_log_survives_a_crash() {
    let (_, seen) =
        watch("settings.vice = 'compact'\nstep = [{ at = '75ms', for = '5ms', fault.crash.target = 'n2' }]");
    assert_eq!(starts(&seen, 2)[1].1, [40, 5, 6]);
}

#[test]
fn a_crash_can_land_midway_through_a_broadcast() {
    let (_, seen) =
        watch("[[step]]\nat = '15ms'\nwhen = { on.sent = 'Ping', by = 'n0' }\nfault.crash.target = 'actor'");
    assert_eq!((sent(&seen, 0, 1), sent(&seen, 0, 2)), (vec![10, 20], vec![10]));
}

#[test]
fn a_probe_can_trigger_a_fault() {
    let (_, seen) = watch(
        "[[step]]\nfor = '3ms'\nwhen = { on.probe = 'synced', by = 'n2', skip = 1 }\nfault.crash.target = 'actor'",
    );
    assert_eq!(starts(&seen, 2)[1], (43, vec![1, 2, 3, 4]));
}

#[test]
fn all_can_crash_at_once_and_a_minority_can_stay_down_through_the_calm() {
    let (_, seen) = watch(
        "nodes = 5\ncalm = '1s'
         step = [{ at = '25ms', fault.crash.target = 'servers' }, { at = '30ms', for = 'forever', fault.crash.target = ['n3', 'n4'] }]",
    );
    assert_eq!([0, 1, 2, 3, 4].map(|node| starts(&seen, node).len()), [2, 2, 2, 1, 1]);
}

#[test]
fn a_client_that_crashes_leaves_its_operation_open_and_takes_a_new_process() {
    let (run, _) = watch(
        "op = [{ at = '5ms', client = 'c0', op.write = { key = 0, value = 7 } }, { client = 'c0', at = '20ms', op.read.key = 0 }]
         step = [{ when.on.sent = 'Ask', for = '1ms', fault.crash.target = 'actor' }]",
    );
    let ends = run
        .history
        .events()
        .iter()
        .filter(|event| event.kind != EventType::Invoke && event.process != Process::Nemesis);
    let ends: Vec<_> = ends.map(|event| (event.process.clone(), event.kind, event.value.as_int())).collect();
    assert_eq!(ends, [(Process::Client(0), EventType::Info, Some(7)), (Process::Client(1), EventType::Ok, Some(7))]);
    assert!(run.failures.is_empty());
}

#[test]
fn during_a_pause_messages_and_timers_pile_up_while_the_clock_runs_on() {
    let (run, seen) = watch("[[step]]\nat = '15ms'\nfor = '40ms'\nfault.pause.target = 'n0'");
    assert!(!seen.iter().any(|seen| seen.node == 0 && (15..55).contains(&seen.at)));
    assert_eq!(pings(&seen, 1, 0)[..6], [(10, 11), (20, 55), (30, 55), (40, 55), (50, 55), (60, 61)]);
    assert_eq!(sent(&seen, 0, 1)[..3], [10, 55, 65]);
    assert_eq!(strikes(&run, "pause"), 1);
}

#[test]
fn a_crash_during_a_pause_loses_what_piled_up() {
    let (_, seen) = watch(
        "step = [{ at = '15ms', for = '40ms', fault.pause.target = 'n0' }, { at = '45ms', for = '1ms', fault.crash.target = 'n0' }]",
    );
    assert_eq!(sent(&seen, 1, 0), [10, 60, 70, 80, 90]);
}

#[test]
fn a_false_report_reaches_only_those_told_while_the_peer_runs_on() {
    let (run, seen) =
        watch("[[step]]\nat = '15ms'\nfault.false-death = { about = 'role:chief', to = 'n2', mutual = true }");
    let reports: Vec<_> = seen.iter().filter(|seen| matches!(seen.sight, Sight::Dead(_))).cloned().collect();
    assert_eq!(
        reports,
        [Seen { node: 1, at: 15, sight: Sight::Dead(2) }, Seen { node: 2, at: 15, sight: Sight::Dead(1) }]
    );
    assert_eq!(sent(&seen, 1, 2).len(), 9);
    assert_eq!(strikes(&run, "false-death"), 1);
}

#[test]
fn a_system_can_have_a_fault_of_its_own() {
    let system = system().fault("amnesia", |victims, _, _| {
        let node = victims.first()?.node()?;
        Some(Injection::instant(format!("{node} forgets"), vec![Effect::Signal { node, name: "amnesia".to_owned() }]))
    });
    let (run, seen) =
        watch_on(&system, 0, "step = [{ at = '7ms', fault.custom = { name = 'amnesia', target = 'n2' } }]");
    assert!(seen.contains(&Seen { node: 2, at: 7, sight: Sight::Fault("amnesia".to_owned()) }));
    assert_eq!(strikes(&run, "amnesia"), 1);
}

#[test]
fn the_replica_that_has_heard_least_is_behind() {
    for deaf in ["n0", "n1", "n2"] {
        let loss = format!("[[step]]\nfor = '50ms'\nfault.loss = {{ of = {{ to = '{deaf}' }} }}");
        let (run, _) = watch(&format!("{loss}\n[[step]]\nat = '80ms'\nfault.crash = {{ target = 'replica:behind' }}"));
        assert_eq!(run.episodes[1].summary, format!("{deaf} crashes"));
    }
}

#[test]
fn a_restart_can_trigger_another_crash() {
    let again = "[[step]]\nwhen.on = 'restart'\nfor = '10ms'\nfault.crash = { target = 'actor' }";
    let (run, _) = watch(&format!("[[step]]\nat = '25ms'\nfor = '10ms'\nfault.crash = {{ target = 'n1' }}\n{again}"));
    assert_eq!(run.episodes[1].summary, "n1 crashes, just as n1 restarted");
    assert_eq!(run.episodes[1].from.as_millis(), 35);
}
