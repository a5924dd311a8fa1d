//! Histories, their file formats, and verdicts on them.

mod bank;
mod budget;
mod catalogue;
mod checker;
mod chosen;
pub mod commit;
mod format;
mod history;
mod linearisable;
mod model;
pub mod models;
mod operation;
mod table;
mod value;

pub use bank::{Bank, BankTotals};
pub use budget::{Budget, Progress};
pub use catalogue::{Builtin, Settings};
pub use checker::{CheckError, Checker, Verdict, Violation};
pub use chosen::Chosen;
pub use commit::CommitAgreement;
pub use format::{Conversion, Format, HistoryFile, ReadError};
pub use history::{Event, EventType, History, Process};
pub use linearisable::Linearisable;
pub use model::{Model, Shape};
pub use operation::{Operation, Outcome};
pub use value::Value;
