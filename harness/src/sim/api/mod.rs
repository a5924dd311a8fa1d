//! What a system under test implements, and what it is handed.

mod address;
mod client;
mod context;
mod invariant;
mod node;
mod workload;

pub use address::{Address, ClientId, Request, RequestId};
pub use client::{Client, ClientContext, Op, Outcome, Reply};
pub use context::Context;
pub(crate) use invariant::Always;
pub use invariant::{Invariant, View};
pub use node::Node;
pub use workload::{Call, Completion, Workload};
