//! The simulator, as the nodes inside it see it.

mod aborts;
mod clocks;
mod crashes;
mod invariants;
mod kept;
mod network;
mod ordered;
mod plans;
mod spy;
