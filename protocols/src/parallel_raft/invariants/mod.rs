//! What must hold of ParallelRaft-SE at every moment.
//!
//! The spec states that it refines Multi-Paxos. The names in upper camel case are that module's properties.

mod choice;
mod execution;
mod terms;
#[cfg(test)]
mod tests;

use faultline_harness::System;

pub(super) fn monitor(system: System) -> System {
    system
        .invariant("one-leader-per-term", |_| terms::OneLeaderPerTerm::default())
        .invariant("terms-never-fall", |_| terms::TermsNeverFall::default())
        .invariant("WellFormed", |_| terms::WellFormed::default())
        .invariant("no-stale-store", |_| terms::NoStaleStore::default())
        .invariant("ConservativeVoteArray", |_| choice::ConservativeVoteArray::default())
        .invariant("leader-completeness", |setup| choice::LeaderCompleteness::new(setup.majority()))
        .invariant("SafeVoteArray", |setup| choice::SafeVoteArray::new(setup.replicas().collect(), setup.majority()))
        .invariant("Correctness", |setup| choice::Correctness::new(setup.majority()))
        .invariant("committed-is-chosen", |setup| choice::CommittedIsChosen::new(setup.majority()))
        .invariant("validity", |_| execution::Validity::default())
        .invariant("no-gaps", |_| execution::NoGaps::default())
        .invariant("equal-prefixes", |_| execution::EqualPrefixes::default())
        .invariant("at-most-once", |_| execution::AtMostOnce::default())
        .invariant("all-converge", |_| execution::AllConverge)
}
