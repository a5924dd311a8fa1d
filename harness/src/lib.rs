//! Runs a distributed system on turmoil under faults, then checks, shrinks and reports what happened.
//!
//! A seed draws a cluster, a workload and a schedule of faults, and always gives the same run. This server
//! acknowledges a write before it has synced it, and a [`Test`] catches it out:
//!
//! ```
//! use faultline_harness::serde::{Deserialize, Serialize};
//! use faultline_harness::workload::{RegisterOp, Registers};
//! use faultline_harness::{Address, Answer, Caller, Context, Node, Request, RequestId, Serves, System, Test};
//!
//! #[derive(Debug, Serialize, Deserialize)]
//! #[serde(crate = "faultline_harness::serde")]
//! enum Message {
//!     Ask(Request<RegisterOp>),
//!     Tell(RequestId, Option<u64>),
//! }
//!
//! struct Register(Option<u64>);
//!
//! impl Node for Register {
//!     type Message = Message;
//!     type Timer = ();
//!     type Record = Option<u64>;
//!     type Fact = ();
//!
//!     fn start(_cx: &mut Context<'_, Self>, mut records: Vec<Option<u64>>) -> Self {
//!         Self(records.pop().flatten())
//!     }
//!
//!     fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
//!         let Message::Ask(request) = message else { return };
//!         let found = request.op.apply(&mut self.0);
//!         cx.append(&self.0); // `persist` would sync it too.
//!         cx.send(from, &Message::Tell(request.id, found));
//!     }
//! }
//!
//! impl Serves for Register {
//!     type Workload = Registers;
//!
//!     fn request(request: Request<RegisterOp>) -> Message {
//!         Message::Ask(request)
//!     }
//!
//!     fn answer(message: Message) -> Option<(RequestId, Answer<Option<u64>>)> {
//!         if let Message::Tell(id, found) = message { Some((id, Answer::Ok(found))) } else { None }
//!     }
//! }
//!
//! let test = Test::new(System::new::<Caller<Register>>("register")).nodes(1).keys(1).seeds(0..20);
//! test.clone().faults(["partition", "loss", "delay"]).run();
//!
//! let failure = test.faults(["crash"]).try_run().unwrap_err();
//! assert!(failure.to_string().contains("linearisability is broken"));
//! ```
//!
//! | To | See |
//! |---|---|
//! | Write a system as state machines | [`Node`], then [`Serves`] or [`Client`] |
//! | Test tokio code as it is | [`hosts`] |
//! | Declare its roles, settings, invariants and faults | [`System`] |
//! | Run it in `cargo test` | [`Test`] |
//! | Give it the whole command line | [`Catalogue`] |
//! | Ask other things of it | [`workload`], [`checkers`] |
//! | Script faults | [`nemesis`], [`Scenario`] |
//! | Hold it to a TLA+ spec | [`spec`] |
//! | Read what happened | [`Run`], [`Story`] |

#![cfg_attr(not(sealed), forbid(unsafe_code))]

mod campaign;
mod data;
mod front;
mod sim;
mod system;
mod telling;

pub use campaign::determinism::Divergence;
pub use data::plan::{self, Plan};
pub use data::run::{self, Run};
pub use data::{Bug, SettingValue, Setup};
pub use faultline_checkers as checkers;
pub use faultline_nemesis as nemesis;
pub use faultline_nemesis::{NodeId, Rng};
pub use front::cli::Catalogue;
pub use front::test::{Test, TestError};
pub use sim::api::{
    Address, Client, ClientContext, ClientId, Context, FaultInForce, Invariant, Node, Op, Outcome, Reply, Request,
    RequestId, View,
};
pub use sim::hosts;
pub use system::scenario::{self, Scenario};
pub use system::{Answer, Caller, Serves, Setting, System, workload};
pub use telling::report;
pub use telling::story::{Detail, Story};
pub use {serde, tokio, turmoil};

/// Holds a system to a TLA+ spec, by having TLC check its runs.
///
/// Nodes report each [`Step`](spec::Step) through [`Context::step`] or [`Host::step`](hosts::Host::step).
/// [`System::spec`] names the [`Spec`](spec::Spec), whose trace module maps steps to actions. [`Test::conform`] and the
/// command `conform` do the checking, for which alone Java and TLC are needed. The manual's page on conformance has a
/// whole example.
pub mod spec {
    pub use crate::campaign::conform::{Outcome, Tlc};
    pub use crate::data::spec::{Set, Step, Taken, Trace, Value};
    pub use crate::front::test::Conformance;
    pub use crate::system::spec::Spec;
}
