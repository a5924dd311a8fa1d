//! Each rule of the bank, kept and broken.

use faultline_checkers::EventType::{self, Fail, Info, Invoke, Ok};
use faultline_checkers::commit::Decision::{Abort, Commit};
use faultline_checkers::commit::decide;
use faultline_checkers::{Bank, BankTotals, CommitAgreement, Event, Value, Verdict};

use crate::support::{error, event, verdict, violation};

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
fn checkers_combine() {
    assert_eq!(violation(&(bank(), CommitAgreement), transfer(1, 3, Ok)).property, "commit-agreement");
    assert_eq!(violation(&(bank(), CommitAgreement), transfer(1, 30, Ok)).property, "strict-serialisability");
    assert_eq!(verdict(&vec![bank(), bank()], transfer(1, 3, Ok)), Verdict::Valid);
}
