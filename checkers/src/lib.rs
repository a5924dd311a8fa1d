//! Histories, their file formats, and verdicts on them.
