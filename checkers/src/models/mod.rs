//! Models of common objects.

mod kv;
mod multi_register;
mod mutex;
mod register;

pub use kv::{Kv, KvOp};
pub use multi_register::{MultiRegister, TxnStep};
pub use mutex::{Mutex, MutexOp};
pub use register::{CasRegister, RegisterOp};

use crate::{Operation, Outcome, Value};

/// What an update was asked to do: the invocation's value, or the completion's if the client chose it late.
fn argument<'a>(operation: &Operation<'a>) -> &'a Value {
    match operation.outcome {
        Outcome::Ok(value) if operation.input.is_nil() => value,
        _ => operation.input,
    }
}
