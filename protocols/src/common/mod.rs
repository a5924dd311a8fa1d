//! What several protocols need.

mod node_set;
mod replies;
pub(crate) mod retry;
mod table;

pub(crate) use node_set::NodeSet;
pub(crate) use replies::Replies;
pub(crate) use table::Table;

/// Answers an invariant's method with `Err` and this message, unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err(format!($($message)+));
        }
    };
}
pub(crate) use ensure;
