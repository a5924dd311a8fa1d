//! Messages that wait for their receiver to move on.

use std::time::Duration;

use faultline_harness::{NodeId, View};

use crate::spy::{EVERY_PING, Spy, pings, scenario, sent, strikes, system, watch, watch_on};

/// `n1` is down from 45 ms to 65 ms.
const CRASH: &str = "[[step]]\nat = '45ms'\nfor = '20ms'\nfault.crash = { target = 'n1' }\n";

/// A fault of this kind on `n0`'s first two pings to `n1`.
fn keeping(kind: &str, fields: &str) -> String {
    format!("[[step]]\nfor = '25ms'\nfault.{kind} = {{ of = {{ from = 'n0', to = 'n1' }}, {fields} }}\n")
}

#[test]
fn a_message_waits_for_its_receiver_to_restart_though_the_fault_has_healed() {
    let (run, seen) = watch(&(keeping("delay", "until = 'restart'") + CRASH));
    assert_eq!(pings(&seen, 0, 1)[..5], [(30, 31), (40, 41), (10, 66), (20, 66), (70, 71)]);
    assert_eq!(strikes(&run, "delay"), 1);
    assert_eq!(run.episodes[0].summary, "messages from n0 to n1 are kept until their receiver restarts");
}

#[test]
fn a_copy_waits_for_its_receiver_to_regain_a_role() {
    let (_, seen) = watch(&(keeping("duplicate", "until = { became = 'chief' }") + CRASH));
    assert_eq!(sent(&seen, 0, 1), [10, 20, 30, 40, 10, 20, 70, 80, 90]);
}

#[test]
fn another_party_s_cue_releases_nothing() {
    let (_, seen) = watch(&(keeping("delay", "until = 'restart'") + &CRASH.replace("n1", "n2")));
    assert_eq!(sent(&seen, 0, 1), EVERY_PING[2..]);
}

#[test]
fn a_server_begins_another_request_by_sending_what_it_last_sent_to_that_peer() {
    let (_, seen) = watch(&keeping("delay", "until = 'request', by = '15ms'").replace("for =", "at = '15ms'\nfor ="));
    assert_eq!(pings(&seen, 0, 1)[..5], [(10, 11), (40, 41), (20, 41), (50, 51), (30, 51)]);
}

#[test]
fn a_client_begins_another_request_with_its_next_operation() {
    let keep = "[[step]]\nfor = '15ms'\nfault.duplicate = { of = { to = 'c0' }, until = 'request' }\n";
    let read = |at| format!("[[op]]\nat = '{at}ms'\nclient = 'c0'\nop.read = {{ key = 0 }}\n");
    let (run, _) = watch(&format!("{keep}{}{}", read(5), read(50)));
    let copies = run.trace.unwrap().flights.into_iter().filter(|flight| flight.duplicate);
    assert_eq!(Vec::from_iter(copies.map(|copy| copy.landed)), [Some(Duration::from_millis(51))]);
}

#[test]
fn messages_are_spread_out_after_their_cue() {
    let (_, seen) = watch(&(keeping("delay", "until = 'restart', up_to = '32ms'") + CRASH));
    let arrivals = Vec::from_iter(pings(&seen, 0, 1).into_iter().filter(|(sent, _)| *sent <= 20).map(|(_, came)| came));
    assert!(arrivals.len() == 2 && arrivals.iter().all(|came| (67..=97).contains(came)), "{arrivals:?}");
}

#[test]
fn the_calm_phase_releases_whatever_is_left_and_an_ordered_link_waits_in_order() {
    for (ordered, first) in [(false, 30), (true, 10)] {
        let toml = format!("calm = '1s'\nnetwork.ordered = {ordered}\n{}", keeping("delay", "until = 'restart'"));
        let pings = pings(&watch(&toml).1, 0, 1);
        assert!(pings[0].0 == first && pings.contains(&(10, 100)), "{pings:?}");
    }
}

#[test]
fn a_cue_that_never_comes_is_no_flood() {
    let (run, seen) = watch("duration = '12s'\n[[step]]\nfault.delay = { of = { from = 'n0' }, until = 'restart' }");
    assert!(run.failures.is_empty());
    assert_eq!(sent(&seen, 0, 1)[0], 5130);
    let large =
        "settings.vice = 'stream'\nduration = '800ms'\n[[step]]\nfault.duplicate = { of = {}, until = 'restart' }";
    assert!(watch(large).0.failures.is_empty());
}

#[test]
fn a_kept_message_disturbs_its_link_as_it_arrives_and_while_it_blocks_a_stream() {
    let watched = system().always("quiet", |view: &View<'_, Spy>| {
        if view.undisturbed_for(NodeId(0), NodeId(1)) < Duration::from_millis(20) { Ok(()) } else { Err(String::new()) }
    });
    let quiet_at = |toml: String| watch_on(&watched, 0, &toml).0.failure("quiet").map(|it| it.at.as_millis());
    assert_eq!(quiet_at(keeping("delay", "until = { probe = 'synced' }, by = '15ms'")), Some(60));
    assert_eq!(quiet_at(keeping("delay", "until = 'restart'")), Some(50));
    assert_eq!(quiet_at(format!("network.ordered = true\n{}", keeping("delay", "until = 'restart'"))), None);
}

#[test]
fn a_cue_that_makes_no_sense_is_refused() {
    for (fields, reason) in [
        ("until = { became = 'cheif' }", "did you mean `chief`"),
        ("until = 'restart', hold = true", "or else `until`"),
    ] {
        let error = scenario(&keeping("delay", fields)).check(&system()).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}
