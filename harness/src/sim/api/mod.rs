//! What a system under test implements, and what it is handed.

mod address;
mod client;
mod context;
mod invariant;
mod node;
mod view;
mod workload;

pub use address::{Address, ClientId, Request, RequestId};
pub use client::{Client, ClientContext, Op, Outcome, Reply};
pub use context::Context;
pub(crate) use invariant::Always;
pub use invariant::Invariant;
pub use node::Node;
pub use view::{FaultInForce, View};
pub use workload::{Call, Completion, Round, Workload};
