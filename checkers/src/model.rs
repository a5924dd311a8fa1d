//! Sequential specifications.

use std::hash::Hash;

use crate::Operation;

/// How an object behaves when its operations happen one at a time.
pub trait Model: Sync {
    /// What the object holds.
    type State: Clone + Eq + Hash;
    /// An operation together with its result, in the form that [`Model::step`] wants.
    type Op: Clone + Eq + Hash + Send + Sync;

    /// The state before any operation.
    fn init(&self) -> Self::State;

    /// Translates an operation. `None` drops one that says nothing, such as a failure or a crashed read.
    fn parse(&self, operation: &Operation<'_>) -> Result<Option<Self::Op>, String>;

    /// The state after `op`, or `None` if `op` could not have had its result in `state`.
    fn step(&self, state: &Self::State, op: &Self::Op) -> Option<Self::State>;
}
