//! The layer that tells of a finished run: as a story in text, or as a page.

pub mod report;
pub(crate) mod story;
pub(crate) mod tla;
