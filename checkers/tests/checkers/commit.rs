//! Each rule of atomic commit, kept and broken.

use faultline_checkers::EventType::{self, Fail, Info, Invoke, Ok};
use faultline_checkers::commit::Decision::{Abort, Commit};
use faultline_checkers::commit::Vote::{self, Aborted, Prepared};
use faultline_checkers::commit::{self, decide};
use faultline_checkers::{CommitAgreement, Event, History, Value, Verdict};

use crate::support::{error, event, verdict, violation};

fn client(kind: EventType) -> Event {
    event(0, kind, "transfer", ()).with_key(7)
}

fn vote(server: &str, vote: Vote) -> Event {
    commit::vote(server, 7, vote, ["a", "b"])
}

fn prepared_then(rest: impl IntoIterator<Item = Event>) -> Vec<Event> {
    [client(Invoke), vote("a", Prepared), vote("b", Prepared)].into_iter().chain(rest).collect()
}

#[test]
fn sound_runs_are_valid() {
    for events in [
        prepared_then([decide("n", 7, Commit), client(Ok), decide("a", 7, Commit), vote("a", Prepared)]),
        prepared_then([decide("n", 7, Abort), client(Fail), decide("a", 7, Abort), vote("a", Aborted)]),
        prepared_then([client(Info), decide("n", 7, Commit), decide("n", 8, Abort)]),
        vec![client(Invoke), vote("a", Aborted), vote("b", Prepared), client(Fail)],
    ] {
        assert_eq!(verdict(&CommitAgreement, events), Verdict::Valid);
    }
}

#[test]
fn every_rule_fires() {
    for (events, culprit, summary) in [
        (
            prepared_then([decide("a", 7, Commit), decide("b", 7, Abort)]),
            4,
            "both committed and aborted: a decided to commit, then b decided to abort",
        ),
        (
            prepared_then([decide("a", 7, Abort), decide("a", 7, Commit)]),
            4,
            "both committed and aborted: a decided to abort, then a decided to commit",
        ),
        (
            prepared_then([client(Fail), decide("n", 7, Commit)]),
            4,
            "both committed and aborted: the client was told that it aborted, then n decided to commit",
        ),
        (
            prepared_then([decide("n", 7, Abort), client(Ok)]),
            4,
            "both committed and aborted: n decided to abort, then the client was told that it committed",
        ),
        (
            vec![vote("a", Prepared), vote("b", Aborted), decide("n", 7, Commit)],
            2,
            "both committed and aborted: b voted to abort, then n decided to commit",
        ),
        (
            vec![vote("a", Prepared), decide("n", 7, Commit), vote("b", Prepared)],
            1,
            "committed although b had not prepared: n decided to commit",
        ),
        (
            vec![client(Invoke), client(Ok)],
            1,
            "committed although no participant had prepared: the client was told that it committed",
        ),
        (prepared_then([vote("a", Aborted)]), 3, "was prepared at a, which then voted to abort it"),
        (vec![decide("a", 7, Abort), vote("a", Prepared)], 1, "was aborted at a, which then prepared it"),
        (prepared_then([decide("a", 7, Abort), vote("a", Prepared)]), 4, "was aborted at a, which then prepared it"),
    ] {
        let violation = violation(&CommitAgreement, events);
        assert_eq!(violation.summary, format!("Transaction 7 {summary}."));
        assert_eq!((violation.property.as_str(), violation.culprit), ("commit-agreement", Some(culprit)));
    }
}

#[test]
fn the_id_may_be_in_the_value() {
    let value = Value::map([("txn", 7)]);
    let events = vec![event(0, Invoke, "transfer", value), decide("n", 7, Abort), event(0, Ok, "transfer", ())];
    assert_eq!(violation(&CommitAgreement, events).witness, [0, 1, 2]);
}

#[test]
fn malformed_events_are_errors() {
    assert!(error(&CommitAgreement, vec![event(0, Invoke, "read", ())]).contains("names no transaction"));
    assert!(error(&CommitAgreement, vec![Event { key: None, ..vote("a", Prepared) }]).contains("id as `key`"));
    let undecided = Event { value: "maybe".into(), ..decide("a", 7, Abort) };
    assert!(error(&CommitAgreement, vec![undecided]).contains("commit or abort"));
}

#[test]
fn transactions_list_each_servers_part() {
    let history = History::from(vec![client(Invoke), vote("a", Prepared), vote("a", Prepared), decide("n", 7, Abort)]);
    let [transaction] = &commit::transactions(&history).unwrap()[..] else { panic!("one transaction") };
    let parts: Vec<_> = (transaction.servers.iter())
        .map(|(name, part)| (name.as_str(), part.participant, part.votes.len(), part.decisions.len()))
        .collect();
    assert_eq!(parts, [("a", true, 1, 0), ("b", true, 0, 0), ("n", false, 0, 1)]);
    assert_eq!(transaction.decision().map(|decision| (decision.what, decision.event)), Some((Abort, 3)));
}
