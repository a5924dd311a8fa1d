//! What a system reports of itself in a spec's terms: steps, their values, and the traces that they make up.

mod serialise;
mod step;
mod trace;
mod value;

pub use serialise::Set;
pub use step::Step;
pub use trace::{Taken, Trace};
pub use value::Value;
