//! Jepsen's log and its `history.txt`, where an event is a line of process, type, f, value and perhaps an error.
//!
//! A console log has other lines too: the build tool's banner, records with a log level and the lines that continue
//! them, and an analysis that quotes events again. A line is skipped only if it plainly is one of those. A log may
//! hold several runs.

mod line;
mod marks;

use std::borrow::Cow;

use line::{Prefix, find_event, is_damaged_event, is_logged, is_logged_as_event, parse_event};
use marks::Mark;

use super::cursor::Flaw;
use super::moment::Moment;
use super::record::Record;
use super::source::{self, Source};
use super::{Place, ReadError, Sink, Syntax, simple};
use crate::Value;
use crate::table::Numbering;

/// A file that has shown no sign of being a log after this many lines is something else.
const BANNER_MAX: usize = 50_000;

pub(super) fn read(source: &mut Source<'_>, sink: &mut dyn Sink) -> Result<(), ReadError> {
    let mut log = Log::default();
    let mut record = Record::default();
    while let Some(source::Line { number, text, is_ended }) = source.next_line()? {
        if let Some((prefix, event)) = simple::line(text).filter(|_| is_ended)
            && log.is_routine(prefix, event.process)
            && sink.simple(&event, log.place(number))?
        {
            log.may_continue = false;
            continue;
        }
        let text = cleaned(text.trim_start_matches(source::BYTE_ORDER_MARK));
        if log.banner.is_some() && line::is_json_event(&text) {
            break;
        }
        let kind = log.classify(&text, is_ended, &mut record).map_err(|Flaw(cause)| ReadError::Malformed {
            line: number,
            cause: if is_ended { cause } else { source::truncated(&cause) },
        })?;
        match kind {
            Line::Banner if log.banner.is_none() => log.banner = Some((number, not_an_event(&text))),
            Line::Banner if number > BANNER_MAX => break,
            Line::Banner | Line::Other => {}
            Line::Event if log.banner.is_some() => break,
            Line::Event => sink.record(&mut record, log.place(number))?,
        }
    }
    log.banner.map_or(Ok(()), |(line, Flaw(cause))| Err(ReadError::Malformed { line, cause }))
}

enum Line {
    Event,
    /// Text before the first log record. It is an error unless there is one.
    Banner,
    Other,
}

#[derive(Default)]
struct Log {
    /// Whether any line has been an event or a log record.
    has_begun: bool,
    /// The first line of a banner that no log record has followed, and the error if none does.
    banner: Option<(usize, Flaw)>,
    /// Whether the last line could run on to the next.
    may_continue: bool,
    earlier_runs: usize,
    run: Run,
}

#[derive(Default)]
struct Run {
    /// The fullest prefix among its events. None until it has one.
    prefix: Option<Prefix>,
    /// The numbered processes that have events in it.
    clients: Numbering<u64>,
    /// The workers that have said they are starting.
    workers: Numbering<u64>,
    is_over: bool,
    /// Whether the analysis or a report is being printed.
    is_quoting: bool,
}

impl Log {
    fn place(&self, line: usize) -> Place {
        Place { syntax: Syntax::Log, line, run: self.earlier_runs }
    }

    /// Whether an event with this prefix, by this client, would tell nothing new about the run.
    fn is_routine(&self, prefix: &str, client: u64) -> bool {
        !self.run.is_quoting
            && (prefix.is_empty() || self.run.prefix == Some(Prefix::EventLogger))
            && self.run.clients.contains(&client)
    }

    fn classify(&mut self, text: &str, is_ended: bool, record: &mut Record) -> Result<Line, Flaw> {
        if text.trim().is_empty() {
            return Ok(Line::Other);
        }
        let Some((before, event)) = find_event(text) else { return self.other(text, is_ended) };
        let prefix = Prefix::of(before);
        if self.run.is_quoting && self.is_quotation(prefix, event)? {
            return Ok(Line::Other);
        }
        record.clear();
        self.may_continue = parse_event(event, is_ended, record)?;
        record.logged_at = Moment::in_prefix(before);
        if prefix > Prefix::Bare {
            self.banner = None;
        }
        self.has_begun = true;
        self.run.is_quoting = self.run.is_over;
        self.run.prefix = self.run.prefix.max(Some(prefix));
        self.run.clients.extend(line::client(event));
        Ok(Line::Event)
    }

    /// Whether an event after the end of a run is the analysis quoting it, as its poorer prefix shows.
    ///
    /// One with the full prefix may be a late completion.
    fn is_quotation(&self, prefix: Prefix, event: &str) -> Result<bool, Flaw> {
        let doubt = if prefix > Prefix::Bare && Some(prefix) >= self.run.prefix {
            if !(self.run.is_over && line::client(event).is_some() && line::is_invocation(event)) {
                return Ok(false);
            }
            "nothing shows that another has begun; if one has, split the file here"
        } else if self.run.prefix == Some(Prefix::Bare) {
            "nothing shows whether it is a quotation or another run"
        } else if line::client(event).is_some_and(|client| !self.run.clients.contains(&client)) {
            "cannot be a quotation, as the run has no such process"
        } else {
            return Ok(true);
        };
        Err(Flaw(format!("{} follows the end of the run, and {doubt}", Value::from(event).brief())))
    }

    fn other(&mut self, text: &str, is_ended: bool) -> Result<Line, Flaw> {
        let is_damaged = match self.run.is_quoting {
            true => is_logged_as_event(text) || line::is_json_event(text),
            false => is_damaged_event(text),
        };
        if is_damaged {
            return Err(not_an_event(text));
        }
        let mark = Mark::of(text);
        match mark {
            Some(Mark::Start) => self.begin_run(),
            Some(Mark::Worker(worker)) => {
                if self.run.is_over || self.run.workers.contains(&worker) {
                    self.begin_run();
                }
                self.run.workers.insert(worker);
            }
            Some(Mark::End) if self.run.prefix.is_some() => (self.run.is_over, self.run.is_quoting) = (true, true),
            Some(Mark::Report) if self.run.prefix.is_some() => self.run.is_quoting = true,
            _ => {}
        }
        let is_known = mark.is_some() || self.run.is_quoting || marks::is_from_a_tool(text);
        if is_logged(text) {
            (self.has_begun, self.banner) = (true, None);
        } else if !is_known {
            if !self.has_begun {
                return Ok(Line::Banner);
            } else if !self.may_continue && (self.run.prefix == Some(Prefix::Bare) || !line::is_prose(text)) {
                return Err(not_an_event(text));
            }
        }
        if !is_ended && !is_known && line::could_begin_event(text) {
            return Err(Flaw("its line has no end".into()));
        }
        self.may_continue = true;
        Ok(Line::Other)
    }

    fn begin_run(&mut self) {
        self.earlier_runs += usize::from(self.run.prefix.is_some());
        self.run = Run::default();
    }
}

fn not_an_event(text: &str) -> Flaw {
    Flaw(format!("{} is not an event in JSON, EDN or Jepsen's `process :type :f value`", Value::from(text).brief()))
}

/// A line without a terminal's colour codes, or a web page's no-break spaces. Those within a string are its own.
fn cleaned(text: &str) -> Cow<'_, str> {
    if !text.contains('\x1b') && !text.contains('\u{a0}') {
        return text.into();
    }
    let (mut plain, mut rest, mut is_quoted) = (String::new(), text.chars(), false);
    while let Some(letter) = rest.next() {
        if letter == '\x1b' && !is_quoted && rest.as_str().starts_with('[') {
            rest.find(char::is_ascii_alphabetic);
            continue;
        }
        plain.push(if letter == '\u{a0}' && !is_quoted { ' ' } else { letter });
        plain.extend(if letter == '\\' { rest.next() } else { None });
        is_quoted ^= letter == '"';
    }
    plain.into()
}
