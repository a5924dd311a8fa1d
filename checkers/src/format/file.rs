//! A file's histories, and where their events came from.

use std::io::Read;

use super::moment::Moment;
use super::runs::Runs;
use super::{ReadError, read_events};
use crate::History;

/// A history read from JSON Lines, a JSON array, EDN, Jepsen's log or its `history.txt`, whichever the content is.
///
/// Any of them may be compressed with gzip.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HistoryFile {
    /// The events.
    pub history: History,
    /// The line on which each event begins, counted from 1.
    pub lines: Vec<usize>,
    /// Roughly the memory that all this takes.
    pub bytes: usize,
    /// The times that an event's `time` cannot hold, such as a log's dates, as far as the last event that has one.
    pub(super) moments: Vec<Option<Moment>>,
    /// The first event after the start to which the file gives the index 0.
    pub(super) renumbered: Option<usize>,
}

impl HistoryFile {
    /// Reads `input` to its end. A log of several runs is an error.
    pub fn read(input: impl Read) -> Result<HistoryFile, ReadError> {
        HistoryFile::read_within(input, usize::MAX)
    }

    /// Reads `input` to its end, unless its events come to more than `memory` bytes.
    pub fn read_within(input: impl Read, memory: usize) -> Result<HistoryFile, ReadError> {
        let mut runs = HistoryFile::read_runs(input, memory)?.into_iter();
        match (runs.next(), runs.next()) {
            (_, Some(second)) => Err(ReadError::SecondRun { line: second.lines[0] }),
            (only, None) => only.ok_or(ReadError::Empty),
        }
    }

    /// Reads a history for each run that has events, unless they come to more than `memory` bytes in all.
    ///
    /// Only a log can have more than one, as Jepsen's `--test-count` gives.
    pub fn read_runs(mut input: impl Read, memory: usize) -> Result<Vec<HistoryFile>, ReadError> {
        let mut runs = Runs::within(memory);
        read_events(&mut input, memory, &mut runs)?;
        runs.finish()
    }
}
