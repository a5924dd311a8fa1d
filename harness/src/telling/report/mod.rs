//! HTML reports: a page for a run, a page for a history, and an index for a sweep.
//!
//! Each is one file that works offline. Its content security policy lets it load nothing and run only its own script,
//! and whatever came from a history or a system under test reaches it only as text.
//!
//! ```
//! use faultline_harness::checkers::{Event, EventType, History, Process, Verdict};
//!
//! let write = |kind| Event::new(Process::Client(0), kind, "write", 3);
//! let history = History::from(vec![write(EventType::Invoke), write(EventType::Ok)]);
//! let html = faultline_harness::report::history_page("one write", &history, &Verdict::Valid);
//! assert!(html.contains("one write"));
//! ```

mod chart;
mod cycle;
mod document;
mod index;
mod page;
#[cfg(test)]
mod tests;
mod text;

pub use index::{Cell, Experiment, FailureRow, Index, Metric, ScenarioRow, index_page};
pub use page::{history_page, run_page};
