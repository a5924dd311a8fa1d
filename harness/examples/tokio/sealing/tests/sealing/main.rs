//! What the feature `sealed` promises.

mod command;
mod copies;
mod examples;
mod sources;
mod vices;
