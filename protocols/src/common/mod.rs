//! What several protocols need.

mod node_set;

pub(crate) use node_set::NodeSet;

/// Answers an invariant's method with `Err` and this message, unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err(format!($($message)+));
        }
    };
}
pub(crate) use ensure;
