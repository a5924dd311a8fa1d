//! What must hold of PaxosStore at every moment. All of it is judged from facts, so it covers nodes that are down.

mod agreement;
mod commands;
mod rows;
#[cfg(test)]
mod tests;

use faultline_harness::{Address, NodeId, System};

use super::messages::{Fact, Stored};

pub(super) fn monitor(system: System) -> System {
    system
        .invariant("Consistency", |setup| agreement::Consistency::new(setup.majority()))
        .invariant("same-base", |_| agreement::SameBase::default())
        .invariant("one-value-per-ballot", |setup| agreement::OneValuePerBallot::new(setup.nodes()))
        .invariant("validity", |_| commands::Validity::default())
        .invariant("at-most-once", |_| commands::AtMostOnce::default())
        .invariant("vote-within-promise", |_| rows::VoteWithinPromise)
        .invariant("monotonic", |_| rows::Monotonic::default())
        .invariant("promise-kept", |_| rows::PromiseKept::default())
        .invariant("copies-lag", |_| rows::CopiesLag::default())
}

/// The node and what it stored, if that is what the fact tells.
fn stored(from: Address, fact: &Fact) -> Option<(NodeId, &Stored)> {
    if let Fact::Stored(stored) = fact { Some((from.node()?, stored)) } else { None }
}
