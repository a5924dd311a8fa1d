//! The sizes of cluster that a system is tried at.

use super::System;

/// What a system that declares no sizes is taken to run with.
const USUAL: [usize; 2] = [3, 5];
/// What it is also tried with. An even cluster can split in halves, and a large one has more ways to overlap.
const UNUSUAL: [usize; 4] = [4, 2, 4, 7];

impl System {
    /// The numbers of replicas that it is meant for, the plainest first.
    pub(crate) fn usual_sizes(&self) -> &[usize] {
        match self.nodes.as_deref() {
            None => &USUAL,
            Some([]) => &USUAL[..1],
            Some(declared) => declared,
        }
    }

    /// Those that it has not ruled out, and yet may not be able to run with.
    pub(crate) fn unusual_sizes(&self) -> &[usize] {
        if self.nodes.is_none() { &UNUSUAL } else { &[] }
    }
}
