//! Hash tables that behave alike in every process: a fixed hash function, and iteration in order of insertion.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

pub(crate) type Table<K, V> = IndexMap<K, V, FxBuildHasher>;
