//! Each rule of the bank, kept and broken.

use faultline_checkers::EventType::{self, Fail, Info, Invoke, Ok};
use faultline_checkers::commit::Decision::{Abort, Commit};
use faultline_checkers::commit::decide;
use faultline_checkers::{Bank, BankTotals, CommitAgreement, Event, History, Value, Verdict};

use crate::support::{builtin, error, event, verdict, violation};

fn bank() -> Bank {
    Bank::new([(0, 10), (1, 10)])
}

fn transfer(id: u64, amount: i64, end: EventType) -> Vec<Event> {
    let value = Value::map([("from", 0), ("to", 1), ("amount", amount)]);
    [Invoke, end].map(|kind| event(id, kind, "transfer", value.clone()).with_key(id)).into()
}

fn audit(balances: impl Into<Value>) -> Vec<Event> {
    vec![event(0, Invoke, "read", ()), event(0, Ok, "read", balances)]
}

#[test]
fn totals_follow_the_first_read() {
    let totals = BankTotals::default();
    assert_eq!(verdict(&totals, [audit([3, 4]), audit(Value::map([(0, 7), (1, 0)]))].concat()), Verdict::Valid);
    let wrong = violation(&totals, [audit([3, 4]), audit([4, 4])].concat());
    assert_eq!(
        wrong.to_string(),
        "audit-total: Process 0's read returned [4 4], a total of 8, but the first read found 7."
    );
    assert_eq!(wrong.witness, [0, 1, 2, 3]);
    assert_eq!(violation(&totals, audit([-1, 8])).property, "no-overdraft");
    assert_eq!(violation(&totals, audit([None, Some(8)])).property, "audit-total");
    assert_eq!(violation(&bank(), audit([3, 4])).property, "audit-total");
    assert!(error(&totals, audit(3)).contains("a map or a list"));
    assert!(error(&totals, audit(["a"])).contains("whole number"));
}

#[test]
fn an_audit_sees_exactly_the_transfers_before_it() {
    assert_eq!(verdict(&bank(), [transfer(1, 3, Ok), transfer(2, 4, Fail), audit([7, 13])].concat()), Verdict::Valid);
    for found in [[10, 10], [4, 16], [3, 17]] {
        let events = [transfer(1, 3, Ok), transfer(2, 4, Fail), audit(found)].concat();
        assert_eq!(violation(&bank(), events).property, "strict-serialisability");
    }
}

#[test]
fn a_transfer_cannot_overdraw_unseen() {
    assert_eq!(violation(&bank(), [transfer(1, 6, Ok), transfer(2, 6, Ok)].concat()).culprit, Some(3));
}

#[test]
fn decisions_settle_transfers_that_timed_out() {
    for (decision, found, expected) in [
        (None, [10, 10], "valid"),
        (None, [7, 13], "valid"),
        (None, [4, 16], "invalid"),
        (Some(Commit), [7, 13], "valid"),
        (Some(Commit), [10, 10], "invalid"),
        (Some(Abort), [10, 10], "valid"),
        (Some(Abort), [7, 13], "invalid"),
    ] {
        let decided = decision.map(|decision| decide("n", 1, decision)).into_iter().collect();
        let events = [transfer(1, 3, Info), decided, audit(found)].concat();
        assert_eq!(verdict(&bank(), events).name(), expected, "{decision:?} {found:?}");
    }
}

#[test]
fn money_stays_in_accounts_that_exist() {
    let moved = audit(Value::map([(0, 10), (7, 10)]));
    let astray = Value::map([("from", 0), ("to", 7), ("amount", 10)]);
    let astray = [Invoke, Ok].map(|kind| event(1, kind, "transfer", astray.clone())).to_vec();
    for model in ["bank", "strict-bank"] {
        for events in [moved.clone(), astray.clone()] {
            let violation = violation(&builtin(model, Some("[10,10]")), events);
            assert_eq!(violation.property, "known-accounts");
            assert!(violation.summary.ends_with("but the bank has no account 7."), "{violation}");
        }
    }
    let totals = BankTotals::default();
    assert_eq!(violation(&totals, [audit([10, 10]), moved.clone()].concat()).property, "known-accounts");
    // A read may leave out an account while it is empty.
    assert_eq!(verdict(&totals, [audit([20]), astray, moved].concat()), Verdict::Valid);
}

#[test]
fn overdrafts_can_be_allowed() {
    let events = |found| [transfer(1, 12, Ok), audit(found)].concat();
    let (totals, strict) = (BankTotals::default().allow_negative_balances(true), bank().allow_negative_balances(true));
    assert_eq!(verdict(&(totals, strict.clone()), events([-2, 22])), Verdict::Valid);
    assert_eq!(violation(&strict, events([-3, 23])).property, "strict-serialisability");
    assert_eq!(violation(&strict, events([-3, 22])).property, "audit-total");
}

#[test]
fn a_retried_transfer_happens_once() {
    for (first, second, decision) in [
        (Info, Ok, Some(Commit)),
        (Info, Ok, None),
        (Info, Info, Some(Commit)),
        (Ok, Ok, None),
        (Ok, Info, None),
        (Fail, Ok, None),
    ] {
        for (found, expected) in [([10, 10], "invalid"), ([7, 13], "valid"), ([4, 16], "invalid")] {
            let decided = decision.map(|decision| decide("n", 1, decision)).into_iter().collect();
            let events = [transfer(1, 3, first), transfer(1, 3, second), decided, audit(found)].concat();
            assert_eq!(verdict(&bank(), events).name(), expected, "{first} {second} {decision:?} {found:?}");
        }
    }
    let seen_before_the_retry = [transfer(1, 3, Info), audit([7, 13]), transfer(1, 3, Ok), audit([7, 13])];
    assert_eq!(verdict(&bank(), seen_before_the_retry.concat()), Verdict::Valid);
}

#[test]
fn a_retried_audit_may_give_its_first_answer() {
    let attempt =
        |end| [(Invoke, None), (end, Some([10, 10]))].map(|(kind, it)| event(0, kind, "audit", it).with_key(9));
    let events = [&attempt(Info)[..], &[decide("n", 9, Commit)], &transfer(1, 3, Ok), &attempt(Ok)];
    assert_eq!(verdict(&bank(), events.concat()), Verdict::Valid);
}

#[test]
fn a_key_that_different_transfers_share_is_no_id() {
    let events = [transfer(1, 3, Ok), transfer(1, 3, Ok), transfer(1, 1, Ok), audit([3, 17])].concat();
    assert_eq!(verdict(&bank(), events.clone()), Verdict::Valid);
    let decided = [events, vec![decide("n", 1, Commit)]].concat();
    assert!(error(&bank(), decided).contains("tried again as a different operation"));
}

#[test]
fn a_settled_transfers_witness_has_its_completion() {
    let events = [transfer(0, 3, Info), vec![decide("n", 0, Commit)], audit([10, 10])].concat();
    let witness = violation(&bank(), events.clone()).witness;
    assert_eq!(witness, [0, 1, 2, 3, 4]);
    assert_eq!(verdict(&bank(), History::from(events).select(&witness)).name(), "invalid");
}

#[test]
fn checkers_combine() {
    assert_eq!(violation(&(bank(), CommitAgreement), transfer(1, 3, Ok)).property, "commit-agreement");
    assert_eq!(violation(&(bank(), CommitAgreement), transfer(1, 30, Ok)).property, "strict-serialisability");
    assert_eq!(verdict(&vec![bank(), bank()], transfer(1, 3, Ok)), Verdict::Valid);
}
