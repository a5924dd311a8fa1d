//! Models of common objects.

mod kv;
mod multi_register;
mod mutex;
mod register;

pub use kv::{Kv, KvOp};
pub use multi_register::{MultiRegister, TxnStep};
pub(crate) use multi_register::{has_steps, steps};
pub use mutex::{Mutex, MutexOp};
pub use register::{CasRegister, RegisterOp};
