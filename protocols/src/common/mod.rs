//! What several protocols need.

mod node_set;
mod replies;
pub(crate) mod retry;
mod table;

pub(crate) use node_set::NodeSet;
pub(crate) use replies::Replies;
pub(crate) use table::Table;

/// The item at `position`, which it makes room for.
pub(crate) fn item<T: Default>(items: &mut Vec<T>, position: usize) -> &mut T {
    if items.len() <= position {
        items.resize_with(position + 1, T::default);
    }
    &mut items[position]
}

/// Answers an invariant's method with `Err` and this message, unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err(format!($($message)+));
        }
    };
}
pub(crate) use ensure;
