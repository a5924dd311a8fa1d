//! Every server executes the same requests in the same order, each once.

use faultline_harness::checkers::Chosen;
use faultline_harness::workload::RegisterOp;
use faultline_harness::{Address, Invariant, Request, RequestId, View};

use crate::common::{Table, ensure};
use crate::parallel_raft::machine::Machine;
use crate::parallel_raft::messages::{Command, Entry, Fact, Index};
use crate::parallel_raft::server::Server;

/// Every entry is a no-op or a request that a client submitted.
#[derive(Default)]
pub(super) struct Validity(Table<Request<RegisterOp>, ()>);

impl Invariant for Validity {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        match fact {
            Fact::Submitted(request) => _ = self.0.insert(*request, ()),
            Fact::Acknowledged {
                index, held: Some(Entry { command: command @ Command::Client(request), .. }), ..
            } => {
                ensure!(self.0.contains_key(request), "{from} stores {command:?} at {index}, but no client sent that.");
            }
            _ => {}
        }
        Ok(())
    }
}

/// Each server executes one index after another, and a snapshot covers only what some server has executed.
#[derive(Default)]
pub(super) struct NoGaps {
    next: Table<Address, Index>,
    furthest: Index,
}

impl Invariant for NoGaps {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        match *fact {
            Fact::Restored(next) => {
                ensure!(next <= self.furthest, "{from} resumes at {next}, but nobody has executed {}.", self.furthest);
                self.next.insert(from, next);
            }
            Fact::Executed { index, command, .. } => {
                let due: Index = self.next.insert(from, index.next()).unwrap_or_default();
                ensure!(index == due, "{from} executes {command:?} at {index} when {due} is next.");
                self.furthest = self.furthest.max(index.next());
            }
            _ => {}
        }
        Ok(())
    }
}

/// All servers execute the same command at an index. With no gaps, their executions are prefixes of each other.
pub(super) struct EqualPrefixes(Chosen<Index, Command, Address>);

impl Default for EqualPrefixes {
    fn default() -> Self {
        Self(Chosen::new("equal-prefixes"))
    }
}

impl Invariant for EqualPrefixes {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        let &Fact::Executed { index, command, .. } = fact else { return Ok(()) };
        self.0.record(index, command, from).map_err(|violation| violation.summary)
    }
}

/// A request takes effect at one index only.
#[derive(Default)]
pub(super) struct AtMostOnce(Table<RequestId, Index>);

impl Invariant for AtMostOnce {
    type Node = Server;

    fn on_fact(&mut self, from: Address, fact: &Fact) -> Result<(), String> {
        if let &Fact::Executed { index, command: command @ Command::Client(request), applied: true } = fact {
            let first: Index = *self.0.entry(request.id).or_insert(index);
            ensure!(first == index, "{from} applies {command:?} at {index}, but it took effect at {first}.");
        }
        Ok(())
    }
}

/// Once it is calm, every running server comes to the same state.
pub(super) struct AllConverge;

impl Invariant for AllConverge {
    type Node = Server;

    fn eventually(&mut self, view: &View<'_, Server>) -> Result<(), String> {
        let mut machines = view.nodes().map(|(node, server)| (node, &server.replica.machine));
        let Some((ahead, goal)) = machines.clone().max_by_key(|(_, machine)| machine.executed) else { return Ok(()) };
        machines.try_for_each(|(node, machine)| {
            let &Machine { executed, .. } = machine;
            ensure!(executed == goal.executed, "{node} has yet to execute {executed}, as {ahead} has");
            ensure!(machine == goal, "{node} and {ahead} have both executed up to {executed}, but differ in state");
            Ok(())
        })
    }
}
