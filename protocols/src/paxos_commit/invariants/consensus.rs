//! Each instance is a sound run of Paxos.

use faultline_harness::checkers::Chosen;
use faultline_harness::{Address, Invariant};

use crate::common::{NodeSet, Table, ensure};
use crate::paxos_commit::messages::Fact;
use crate::paxos_commit::server::Server;
use crate::paxos_commit::terms::{AState, Ballot, Instance, Vote};

/// No two phase 2a messages of one instance and ballot differ.
#[derive(Default)]
pub(super) struct OneValuePerBallot(Table<(Instance, Ballot), Vote>);

impl Invariant for OneValuePerBallot {
    type Node = Server;

    fn on_fact(&mut self, _: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Proposed { ins, bal, val, .. } = fact {
            let first: &Vote = self.0.entry((*ins, *bal)).or_insert_with(|| val.clone());
            ensure!(first == val, "Both {first:?} and {val:?} are proposed as {ins} at {bal}.");
        }
        Ok(())
    }
}

/// Whatever a majority of acceptors accept at one ballot is chosen, whether or not any leader learns it. An instance
/// chooses only one value.
pub(super) struct OneChosenValue {
    accepts: Table<(Instance, Ballot), NodeSet>,
    chosen: Chosen<Instance, Vote, Ballot>,
    majority: usize,
}

impl OneChosenValue {
    pub fn new(majority: usize) -> Self {
        Self { accepts: Table::default(), chosen: Chosen::new("one-chosen-value"), majority }
    }
}

impl Invariant for OneChosenValue {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let (Fact::Stored(ins, AState { accepted: Some((bal, val)), .. }), Some(acceptor)) = (fact, from.node()) else {
            return Ok(());
        };
        let acceptors: &mut NodeSet = self.accepts.entry((*ins, *bal)).or_default();
        *acceptors = acceptors.with(acceptor);
        if acceptors.len() == self.majority {
            self.chosen.record(*ins, val.clone(), *bal).map_err(|violation| violation.summary)?;
        }
        Ok(())
    }
}

/// Ballot 0 has no first phase, so only an instance's own resource manager may use it.
pub(super) struct BallotZeroReserved;

impl Invariant for BallotZeroReserved {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Proposed { ins, bal: Ballot::ZERO, val, by } = fact {
            ensure!(*by == Some(ins.rm), "{from} proposes {val} as {ins} at ballot 0, which only {} may use.", ins.rm);
        }
        Ok(())
    }
}

/// "Prepared" is proposed, at any ballot, only for a resource manager that voted so.
#[derive(Default)]
pub(super) struct PreparedOnlyIfVoted(Table<Instance, ()>);

impl Invariant for PreparedOnlyIfVoted {
    type Node = Server;

    fn on_fact(&mut self, _: Address, fact: &Fact) -> Result<(), String> {
        match fact {
            Fact::Voted { rm, txn, val: Vote::Prepared(_), .. } => {
                _ = self.0.insert(Instance { id: txn.id, rm: *rm }, ())
            }
            Fact::Proposed { ins, bal, val: Vote::Prepared(_), .. } => {
                ensure!(
                    self.0.contains_key(ins),
                    "Prepared is proposed as {ins} at {bal}, but {} has not prepared.",
                    ins.rm
                )
            }
            _ => {}
        }
        Ok(())
    }
}

/// An acceptor's `mbal` and `bal` never fall, restarts included.
#[derive(Default)]
pub(super) struct Monotonic(Table<Address, Table<Instance, AState>>);

impl Invariant for Monotonic {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let check = |verb: &str, ins: &Instance, old: &AState, new: &AState| -> Result<(), String> {
            ensure!(
                old.mbal <= new.mbal && old.bal() <= new.bal(),
                "For {ins}, {from} had {old:?} but {verb} {new:?}."
            );
            Ok(())
        };
        match fact {
            Fact::Stored(ins, new) => {
                let old: AState = self.0.entry(from).or_default().insert(*ins, new.clone()).unwrap_or_default();
                check("now has", ins, &old, new)
            }
            Fact::AcceptorStarted(found) => {
                self.0.entry(from).or_default().check_each(|ins, old| {
                    check("restarts with", ins, old, found.get(ins).unwrap_or(&AState::default()))
                })
            }
            _ => Ok(()),
        }
    }
}

/// All that makes an acceptor's state well formed and that its type cannot say: `bal` is at most `mbal`.
pub(super) struct TypeOk;

impl Invariant for TypeOk {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let Fact::Stored(ins, state) = fact {
            ensure!(state.bal() <= Some(state.mbal), "For {ins}, {from} has {state:?}, a vote above its promise.");
        }
        Ok(())
    }
}
