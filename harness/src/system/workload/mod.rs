//! What clients ask for, how it is written in the history, and how that history is judged.

mod registers;

pub use registers::{ReadWriteRegisters, RegisterOp, Registers};

pub use crate::data::Key;
pub use crate::sim::api::{Call, Completion, Workload};
