//! Each transaction has one outcome, which its participants earn and all come to learn.

use std::fmt;

use faultline_harness::checkers::commit::Decision;
use faultline_harness::{Address, Invariant, View};

use super::{claim, managers};
use crate::common::{Table, ensure};
use crate::paxos_commit::messages::Fact;
use crate::paxos_commit::server::Server;
use crate::paxos_commit::terms::{Instance, Participants, Rm, RmState, TxnId};

/// Who claims an outcome.
#[derive(Clone, Copy)]
enum Claimant {
    Manager(Rm),
    Other(Address),
}

impl Claimant {
    fn of(from: Address, fact: &Fact) -> Self {
        if let Fact::Moved(ins, _) = fact { Self::Manager(ins.rm) } else { Self::Other(from) }
    }
}

impl fmt::Display for Claimant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Manager(rm) => rm.fmt(f),
            Self::Other(address) => address.fmt(f),
        }
    }
}

/// No transaction both commits and aborts, among leaders' announcements, participants' states and clients' outcomes.
#[derive(Default)]
pub(super) struct Consistent(Table<TxnId, (Decision, Claimant)>);

impl Invariant for Consistent {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let Some((id, decision)) = claim(fact) else { return Ok(()) };
        let who: Claimant = Claimant::of(from, fact);
        let (first, witness): (Decision, Claimant) = *self.0.entry(id).or_insert((decision, who));
        ensure!(first == decision, "The outcome of {id} is {first} at {witness}, but {decision} at {who}.");
        Ok(())
    }
}

/// A participant goes from working to prepared to decided, or from working to aborted, restarts included.
#[derive(Default)]
pub(super) struct Transitions(Table<Rm, Table<TxnId, RmState>>);

impl Invariant for Transitions {
    type Node = Server;

    fn on_fact(&mut self, _: Address, fact: &Fact) -> Result<(), String> {
        use RmState::{Aborted, Committed, Prepared, Working};
        match *fact {
            Fact::Moved(Instance { id, rm }, new) => {
                let old: RmState = self.0.entry(rm).or_default().insert(id, new).unwrap_or(Working);
                ensure!(
                    old == new || matches!((old, new), (Working, Prepared | Aborted) | (Prepared, Committed | Aborted)),
                    "{rm} goes from {old} to {new} in {id}."
                );
            }
            Fact::ManagerStarted(rm, ref found) => {
                self.0.entry(rm).or_default().check_each(|id, old| {
                    let new: RmState = found.get(id).copied().unwrap_or(Working);
                    ensure!(*old == new, "{rm} had {old} {id}, but restarts as {new}.");
                    Ok(())
                })?;
            }
            _ => {}
        }
        Ok(())
    }
}

/// A transaction commits only once every participant has prepared.
#[derive(Default)]
pub(super) struct CommitNeedsPrepared {
    participants: Table<TxnId, Participants>,
    prepared: Table<Instance, ()>,
}

impl Invariant for CommitNeedsPrepared {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Voted { rm, txn, val, .. } = fact {
            self.participants.insert(txn.id, txn.participants);
            if val.is_prepared() {
                self.prepared.insert(Instance { id: txn.id, rm: *rm }, ());
            }
        }
        let Some((id, Decision::Commit)) = claim(fact) else { return Ok(()) };
        let who: Claimant = Claimant::of(from, fact);
        let participants = self.participants.get(&id).ok_or_else(|| format!("{who} commits {id} before any vote."))?;
        for rm in participants.iter() {
            ensure!(
                self.prepared.contains_key(&Instance { id, rm }),
                "{who} commits {id}, which {rm} has not prepared."
            );
        }
        Ok(())
    }
}

/// Once it is calm, every running participant that has prepared learns the outcome, and so releases its locks.
pub(super) struct PreparedDecide;

impl Invariant for PreparedDecide {
    type Node = Server;

    fn eventually(&mut self, view: &View<'_, Server>) -> Result<(), String> {
        for manager in managers(view) {
            if let Some(id) = manager.in_doubt().next() {
                return Err(format!("{} has prepared {id} and has yet to learn its outcome", manager.rm));
            }
            if let Some(id) = manager.store.lock_holders().next() {
                return Err(format!("{} has yet to release the locks of {id}", manager.rm));
            }
        }
        Ok(())
    }
}
