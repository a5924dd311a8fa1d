//! The command line, end to end.

mod check;
mod docs;
mod expectations;
mod experiments;
mod failures;
mod input;
mod saved;
mod shards;
mod sweeps;
mod terminal;
mod unruly;
mod untested;
mod workspace;
