//! The lowest layer: plans, runs and their traces, as plain data that knows nothing of the rest.

pub(crate) mod narrator;
pub mod plan;
pub mod run;
mod setting_value;
mod setup;
pub(crate) mod spec;
pub(crate) mod text;

pub use setting_value::SettingValue;
pub use setup::{Bug, Setup};

/// One of a workload's objects, counted from 0: a register or an account, say.
pub type Key = u32;
