//! From one format to another, with every field kept, even those that no checker uses.

use std::io::{self, Read, Write};

use super::record::Record;
use super::simple::{self, Simple};
use super::write::Writer;
use super::{Format, Place, ReadError, Sink, Syntax, read_events};

/// Rewrites a history an event at a time, so that its length does not matter.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Converter {
    /// The format to write.
    pub format: Format,
    /// Whether each client's `key` moves into its value, as in [`Conversion::join_pairs`].
    pub join_pairs: bool,
    /// Which run of a log to write, counted from 0. With none, a second run is an error.
    pub run: Option<usize>,
    /// The bytes that one event may take.
    pub memory: usize,
}

/// Why a history could not be converted.
#[derive(Debug, thiserror::Error)]
pub enum ConvertError {
    /// It could not be read.
    #[error(transparent)]
    Read(ReadError),
    /// It could not be written.
    #[error(transparent)]
    Write(io::Error),
}

type Take<'a> = dyn FnMut(&mut Record) -> Result<(), ReadError> + 'a;

impl Converter {
    /// A converter to `format` that changes nothing else.
    pub fn new(format: Format) -> Converter {
        Converter { format, join_pairs: false, run: None, memory: usize::MAX }
    }

    /// Reads `input` to its end and writes nothing, to learn whether it can be converted.
    pub fn validate(&self, input: &mut dyn Read) -> Result<(), ReadError> {
        self.read(input, None)
    }

    /// Writes the events of `input`, numbering them by position. After an error, what was written is incomplete.
    pub fn convert(&self, input: &mut dyn Read, out: &mut dyn Write) -> Result<(), ConvertError> {
        let mut writer = Writer::new(self.format, out);
        let mut is_writing = false;
        let read = self.read(
            input,
            Some(&mut |record| {
                if self.join_pairs {
                    record.join_pair();
                }
                Ok(writer.push(record).inspect_err(|_| is_writing = true)?)
            }),
        );
        match read {
            Ok(()) => writer.finish().map_err(ConvertError::Write),
            Err(ReadError::Io(error)) if is_writing => Err(ConvertError::Write(error)),
            Err(error) => Err(ConvertError::Read(error)),
        }
    }

    /// Reads every event, and gives `take` those of the chosen run.
    fn read<'a>(&self, input: &mut dyn Read, take: Option<&'a mut Take<'a>>) -> Result<(), ReadError> {
        let mut filter = Filter { chosen: self.run, runs: 0, take };
        read_events(input, self.memory, &mut filter)?;
        match filter.runs {
            0 => Err(ReadError::Empty),
            runs if self.run.is_some_and(|run| run >= runs) => Err(ReadError::NoSuchRun { runs }),
            _ => Ok(()),
        }
    }
}

struct Filter<'a> {
    chosen: Option<usize>,
    /// How many runs have been seen.
    runs: usize,
    take: Option<&'a mut Take<'a>>,
}

impl Sink for Filter<'_> {
    fn record(&mut self, record: &mut Record, place: Place) -> Result<(), ReadError> {
        record.with_event(|_| ()).map_err(|cause| place.malformed(cause))?;
        self.runs = place.run + 1;
        match (self.chosen, &mut self.take) {
            (None, _) if place.run > 0 => Err(ReadError::SecondRun { line: place.line }),
            (chosen, Some(take)) if chosen.unwrap_or(0) == place.run => {
                if place.syntax == Syntax::Json {
                    record.restore_keywords();
                }
                take(record)
            }
            _ => Ok(()),
        }
    }

    fn simple(&mut self, event: &Simple<'_>, place: Place) -> Result<bool, ReadError> {
        let mut values = [event.key, event.value, event.observed].into_iter().flatten();
        let is_value = |text| str::from_utf8(text).is_ok_and(|text| simple::parse(text, place.syntax).is_some());
        Ok(self.take.is_none() && place.run < self.runs && values.all(is_value))
    }
}

/// A file's events with all their fields, held in memory to be written in other formats. A [`Converter`] holds none.
pub struct Conversion {
    records: Vec<Record>,
}

impl Conversion {
    /// Reads `input` to its end, in any format that [`HistoryFile`](super::HistoryFile) reads.
    pub fn read(mut input: impl Read) -> Result<Conversion, ReadError> {
        let mut records = Vec::new();
        Converter::new(Format::Edn).read(
            &mut input,
            Some(&mut |record| {
                records.try_reserve(1).map_err(|_| ReadError::TooLarge)?;
                records.push(std::mem::take(record));
                Ok(())
            }),
        )?;
        Ok(Conversion { records })
    }

    /// Moves each client's `key` into its value, as the `[key value]` pair that Jepsen's `independent` checker wants.
    #[must_use]
    pub fn join_pairs(mut self) -> Conversion {
        self.records.iter_mut().for_each(Record::join_pair);
        self
    }

    /// Writes the events, numbering them by position.
    pub fn write(&self, format: Format, mut out: impl Write) -> io::Result<()> {
        let mut writer = Writer::new(format, &mut out);
        self.records.iter().try_for_each(|record| writer.push(record))?;
        writer.finish()
    }
}
