//! Histories, their file formats, and verdicts on them.

mod budget;
mod checker;
mod history;
mod linearisable;
mod model;
pub mod models;
mod operation;
mod value;

pub use budget::Budget;
pub use checker::{CheckError, Checker, Verdict, Violation};
pub use history::{Event, EventType, History, Process};
pub use linearisable::Linearisable;
pub use model::Model;
pub use operation::{Operation, Outcome};
pub use value::Value;
