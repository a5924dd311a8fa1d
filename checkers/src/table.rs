//! Hash tables that behave alike in every process: a fixed hash function, and iteration in order of insertion.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

pub(crate) type Table<K, V> = IndexMap<K, V, FxBuildHasher>;

/// Numbers distinct values 0, 1, 2, … as they come.
pub(crate) type Numbering<T> = IndexSet<T, FxBuildHasher>;
