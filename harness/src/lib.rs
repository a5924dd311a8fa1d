//! Runs a distributed system on turmoil under faults, then checks, shrinks and reports what happened.

mod api;
mod caller;
mod campaign;
mod cli;
mod determinism;
pub mod hosts;
pub mod plan;
pub mod report;
pub mod run;
pub mod scenario;
mod shrink;
mod sim;
mod story;
mod system;
pub mod workload;

pub use api::{
    Address, Client, ClientContext, ClientId, Context, Invariant, Node, Op, Outcome, Reply, Request, RequestId, View,
};
pub use caller::{Answer, Caller, Serves};
pub use cli::Catalogue;
pub use determinism::Divergence;
pub use faultline_checkers as checkers;
pub use faultline_nemesis as nemesis;
pub use faultline_nemesis::{NodeId, Rng};
pub use plan::Plan;
pub use run::Run;
pub use scenario::Scenario;
pub use story::{Detail, Story};
pub use system::{Bug, Setting, SettingValue, Setup, System};
pub use {serde, tokio, turmoil};
