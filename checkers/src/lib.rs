//! Histories, their file formats, and verdicts on them.

mod bank;
mod budget;
mod checker;
mod chosen;
pub mod commit;
mod history;
mod linearisable;
mod model;
pub mod models;
mod operation;
mod table;
mod value;

pub use bank::{Bank, BankTotals};
pub use budget::Budget;
pub use checker::{CheckError, Checker, Verdict, Violation};
pub use chosen::Chosen;
pub use commit::CommitAgreement;
pub use history::{Event, EventType, History, Process};
pub use linearisable::Linearisable;
pub use model::{Model, Shape};
pub use operation::{Operation, Outcome};
pub use value::Value;
