//! Histories, their file formats, and verdicts on them.
//!
//! A [`History`] is a list of [`Event`]s, built in memory or [read from a file](HistoryFile). A [`Checker`] gives a
//! [`Verdict`] on it within a [`Budget`]: [`Linearisable`] under one of the [`models`] or [your own](Model), [`Bank`],
//! [`CommitAgreement`], the [`isolation`] of transactions, the rules for sets and other [`objects`], or any
//! [`Builtin`] by name.
//!
//! ```
//! use faultline_checkers::models::CasRegister;
//! use faultline_checkers::{Budget, Checker, HistoryFile, Linearisable};
//!
//! let edn = "{:process 0, :type :invoke, :f :write, :value 1}
//!            {:process 0, :type :ok,     :f :write, :value 1}
//!            {:process 1, :type :invoke, :f :read,  :value nil}
//!            {:process 1, :type :ok,     :f :read,  :value nil}";
//! let history = HistoryFile::read(edn.as_bytes())?.history;
//! let verdict = Linearisable::new(CasRegister::default()).check(&history, &Budget::steps(1_000_000))?;
//! let violation = verdict.violation().unwrap();
//! assert!(violation.summary.starts_with("Process 1's read returned nil, but it could only have returned 1."));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bank;
mod budget;
mod catalogue;
mod checker;
mod chosen;
pub mod commit;
mod format;
mod history;
pub mod isolation;
mod linearisable;
mod meter;
mod model;
pub mod models;
pub mod objects;
mod operation;
mod prose;
mod table;
mod value;

pub use bank::{Bank, BankTotals};
pub use budget::{Budget, Progress};
pub use catalogue::{Builtin, Settings};
pub use checker::{Caveat, CheckError, Checker, Examination, Verdict, Violation};
pub use chosen::Chosen;
pub use commit::CommitAgreement;
pub use format::{Conversion, ConvertError, Converter, Format, HistoryFile, ReadError};
pub use history::{Event, EventRef, EventType, History, Process};
pub use linearisable::{Linearisable, Trust};
pub use model::{Model, Shape};
pub use operation::{Operation, Outcome};
pub use value::Value;
