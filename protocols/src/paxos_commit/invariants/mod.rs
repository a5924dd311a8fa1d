//! What must hold of Paxos Commit at every moment, and what must come to hold.

mod atomicity;
mod consensus;
mod money;
#[cfg(test)]
mod tests;

use faultline_harness::checkers::commit::Decision;
use faultline_harness::{System, View};

use super::bank::Layout;
use super::manager::Manager;
use super::messages::Fact;
use super::server::Server;
use super::terms::{RmState, TxnId};

/// Adds the protocol's own invariants.
pub(super) fn monitor(system: System) -> System {
    system
        .invariant("TCConsistent", |_| atomicity::Consistent::default())
        .invariant("TCSpec", |_| atomicity::Transitions::default())
        .invariant("commit-needs-prepared", |_| atomicity::CommitNeedsPrepared::default())
        .invariant("prepared-decide", |_| atomicity::PreparedDecide)
        .invariant("one-value-per-ballot", |_| consensus::OneValuePerBallot::default())
        .invariant("one-chosen-value", |setup| consensus::OneChosenValue::new(setup.majority()))
        .invariant("ballot-zero-reserved", |_| consensus::BallotZeroReserved)
        .invariant("prepared-only-if-voted", |_| consensus::PreparedOnlyIfVoted::default())
        .invariant("monotonic", |_| consensus::Monotonic::default())
        .invariant("PCTypeOK", |_| consensus::TypeOk)
}

/// Adds those of the bank.
pub(super) fn monitor_money(system: System) -> System {
    system
        .invariant("no-negative-balance", |_| money::NoNegativeBalance)
        .invariant("audits-add-up", |setup| money::AuditsAddUp::new(Layout::of(setup).total()))
        .invariant("final-balances", |_| money::FinalBalances::default())
}

/// The outcome that a fact claims for a transaction, whether it is a leader's, a participant's or a client's.
fn claim(fact: &Fact) -> Option<(TxnId, Decision)> {
    match *fact {
        Fact::Announced(id, decision) => Some((id, decision)),
        Fact::Moved(ins, RmState::Committed) => Some((ins.id, Decision::Commit)),
        Fact::Moved(ins, RmState::Aborted) => Some((ins.id, Decision::Abort)),
        _ => None,
    }
}

/// The resource managers that are up.
fn managers<'a>(view: &View<'a, Server>) -> impl Iterator<Item = &'a Manager> + use<'a> {
    view.nodes().filter_map(|(_, server)| server.manager())
}
