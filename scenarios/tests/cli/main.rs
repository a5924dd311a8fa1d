//! The command line, end to end.

mod advice;
mod check;
mod conform;
mod docs;
mod expectations;
mod experiments;
mod failures;
mod files;
mod input;
mod models;
mod saved;
mod search;
mod shards;
mod sweeps;
mod terminal;
mod traces;
mod unruly;
mod untested;
mod workspace;
