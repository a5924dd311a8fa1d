//! Sets of replicas.

use std::fmt;

use faultline_harness::NodeId;
use faultline_harness::spec::Set;
use serde::{Deserialize, Serialize};

/// A set of replicas, of which a run has at most 64.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct NodeSet(u64);

impl NodeSet {
    fn bit(node: NodeId) -> u64 {
        1u64.checked_shl(node.0.into()).unwrap_or(0)
    }

    pub fn contains(self, node: NodeId) -> bool {
        self.0 & Self::bit(node) != 0
    }

    #[must_use]
    pub fn with(self, node: NodeId) -> Self {
        Self(self.0 | Self::bit(node))
    }

    #[must_use]
    pub fn without(self, node: NodeId) -> Self {
        Self(self.0 & !Self::bit(node))
    }

    /// Those of this set that are not in `other`.
    #[must_use]
    pub fn minus(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// As a step of a spec reports it. Its own serde form is a bit mask.
    pub fn to_spec(self) -> Set<Vec<NodeId>> {
        Set(self.iter().collect())
    }

    pub fn iter(self) -> impl Iterator<Item = NodeId> {
        let mut rest: u64 = self.0;
        std::iter::from_fn(move || {
            let lowest: Option<NodeId> = (rest != 0).then(|| NodeId(rest.trailing_zeros() as u8));
            rest &= rest.wrapping_sub(1);
            lowest
        })
    }
}

impl FromIterator<NodeId> for NodeSet {
    fn from_iter<I: IntoIterator<Item = NodeId>>(nodes: I) -> Self {
        nodes.into_iter().fold(Self::default(), Self::with)
    }
}

impl fmt::Debug for NodeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
