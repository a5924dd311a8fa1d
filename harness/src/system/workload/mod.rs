//! What clients ask for, how it is written in the history, and how that history is judged.
//!
//! | Workload | Operation | Judged as `faultline check`'s model |
//! |---|---|---|
//! | [`Registers`], [`ReadWriteRegisters`] | [`RegisterOp`] | `cas-register` |
//! | [`ListAppend`] | [`Txn`] of [`ListStep`]s | `list-append` |
//! | [`RwRegister`] | [`Txn`] of [`RegisterStep`]s | `rw-register` |
//! | [`Sets`], [`FullSets`] | [`SetOp`] | `set`, `set-full` |
//! | [`Counters`], [`GrowOnlyCounters`] | [`CounterOp`] | `counter` |
//! | [`Queues`], [`AtLeastOnceQueues`] | [`QueueOp`] | `queue` |
//! | [`UniqueIds`] | [`IdOp`] | `unique-ids` |
//!
//! Each holds a system to the [`Consistency`] that it [promises](crate::System::promises).

mod consistency;
mod counters;
mod final_reads;
mod queues;
mod registers;
mod sets;
mod steps;
mod transactions;
mod unique_ids;

pub use consistency::Consistency;
pub use counters::{CounterOp, Counters, GrowOnlyCounters};
pub use faultline_checkers::isolation::Level;
use faultline_nemesis::Invalid;
pub use queues::{AtLeastOnceQueues, QueueOp, Queues};
pub use registers::{ReadWriteRegisters, RegisterOp, Registers};
pub use sets::{FullSets, SetOp, Sets};
pub use steps::{ListStep, RegisterStep, Txn, TxnStep};
pub use transactions::{ListAppend, RwRegister, Transactions};
pub use unique_ids::{IdOp, UniqueIds};

pub use crate::data::Key;
pub use crate::sim::api::{Call, Completion, Round, Workload};

fn check_key(key: Key, keys: Key) -> Result<(), Invalid> {
    Invalid::unless(key < keys, format!("key {key} is out of range: `keys` is {keys}"))
}

fn check_value(value: u64) -> Result<(), Invalid> {
    Invalid::unless(value < 1 << 53, "values must be below 2^53, which JSON holds exactly")
}
