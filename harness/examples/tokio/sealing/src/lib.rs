//! Systems that would not replay, or would take the whole process with them, were they not sealed.

pub mod sources;
pub mod vices;
