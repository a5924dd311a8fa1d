//! Models of common objects.

mod register;

pub use register::{CasRegister, RegisterOp};
