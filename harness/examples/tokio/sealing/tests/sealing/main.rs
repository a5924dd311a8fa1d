//! What the feature `sealed` promises.

mod command;
mod copies;
mod sources;
mod vices;
