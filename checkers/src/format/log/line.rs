//! One line of a log: whether it is an event, or was meant to be.

use crate::Value;
use crate::format::cursor::{Cursor, Flaw};
use crate::format::edn;
use crate::format::record::Record;
use crate::history::common;

const TYPES: [&str; 4] = [":invoke", ":ok", ":fail", ":info"];
const LEVELS: [&str; 6] = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];

/// The loggers through which Jepsen prints events.
const EVENT_LOGGERS: [&str; 2] = ["jepsen.util", "jepsen.print"];

/// A log line's level, logger and the like come within this many words of its start.
const LONGEST_PREFIX: usize = 12;

/// What stands before an event on its line, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Prefix {
    /// No log level, though there may be a timestamp.
    Bare,
    Level,
    EventLogger,
}

impl Prefix {
    pub fn of(text: &str) -> Prefix {
        if message_of(text, &EVENT_LOGGERS).is_some() {
            Prefix::EventLogger
        } else if is_logged(text) {
            Prefix::Level
        } else {
            Prefix::Bare
        }
    }
}

/// Each word, and the text from it onwards.
fn words(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest: &str = text;
    std::iter::from_fn(move || {
        let from: &str = rest.trim_ascii_start();
        let (word, after): (&str, &str) =
            from.split_at(from.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(from.len()));
        rest = after;
        (!word.is_empty()).then_some((word, from))
    })
}

pub(super) fn is_logged(text: &str) -> bool {
    words(text).take(LONGEST_PREFIX).any(|(word, _)| LEVELS.contains(&word.trim_matches(['[', ']', ':'])))
}

/// What the line says, if one of `loggers` wrote it.
pub(super) fn message_of<'a>(text: &'a str, loggers: &[&str]) -> Option<&'a str> {
    let mut words = words(text);
    words.by_ref().take(LONGEST_PREFIX).find(|(word, _)| loggers.contains(&word.trim_matches(['[', ']', ':'])))?;
    Some(words.find(|&(word, _)| word != "-").map_or("", |(_, from)| from))
}

/// Whether the last word is only the start of a value, which would otherwise pass for a symbol.
fn ends_within_a_word(text: &str) -> bool {
    let last: &str = text.split_ascii_whitespace().next_back().unwrap_or_default();
    ["nil", "true", "false", "-1"].iter().any(|&word| word != last && word.starts_with(last))
}

fn is_integer(word: &str) -> bool {
    word.parse::<i64>().is_ok()
}

/// The text before the first process that is followed by a type, and the text from it onwards.
pub(super) fn find_event(text: &str) -> Option<(&str, &str)> {
    let mut last = ("", "");
    words(text).find_map(|next| {
        let (process, from) = std::mem::replace(&mut last, next);
        if !TYPES.contains(&next.0) || !(process.starts_with(':') || is_integer(process)) {
            return None;
        }
        let before = &text[..text.len() - from.len()];
        // Printed maps have numbers and keywords before `:ok` too, but never with a tab between.
        let is_in_map = || before.matches('{').count() > before.matches('}').count();
        let is_tabbed = from[process.len()..].starts_with('\t');
        (is_tabbed || ((is_integer(process) || process == ":nemesis") && !is_in_map())).then_some((before, from))
    })
}

/// The process of an event that [`find_event`] found, if it is a client's number.
pub(super) fn client(event: &str) -> Option<u64> {
    words(event).next()?.0.parse().ok()
}

pub(super) fn is_invocation(event: &str) -> bool {
    words(event).nth(1).is_some_and(|(kind, _)| kind == ":invoke")
}

/// Whether the line has the logger of events, and the start of one.
pub(super) fn is_logged_as_event(text: &str) -> bool {
    message_of(text, &EVENT_LOGGERS)
        .is_some_and(|message| words(message).next().is_none_or(|(word, _)| is_integer(word) || word.starts_with(':')))
}

/// Whether a line that is not an event looks as if it was meant to be.
pub(super) fn is_damaged_event(text: &str) -> bool {
    let has_tabbed_process = text.split_once('\t').is_some_and(|(process, _)| is_integer(process.trim()));
    let has_type = words(text).any(|(word, from)| TYPES.contains(&word) && from[word.len()..].starts_with('\t'));
    // Spaces may have replaced the tabs.
    let has_spaced_process = matches!(
        words(text).map(|(word, _)| word).take(3).collect::<Vec<_>>()[..],
        [process, kind, f] if is_integer(process) && (TYPES.iter().any(|it| it[1..] == *kind) || (kind.starts_with(':') && f.starts_with(':')))
    );
    is_logged_as_event(text) || has_tabbed_process || has_spaced_process || has_type || is_json_event(text)
}

/// Whether the text is an event in JSON, or the start of one, and not an error's body or a map with string keys.
pub(super) fn is_json_event(text: &str) -> bool {
    let text = text.trim();
    if !text.starts_with("{\"") {
        return false;
    }
    let field = |name: &str| text.split_once(&format!("\"{name}\"")).and_then(|(_, it)| it.trim().strip_prefix(':'));
    let has_type = field("type").is_some_and(|rest| {
        let kind = rest.trim_start_matches([' ', '"', ':']).split('"').next().unwrap_or_default();
        TYPES.iter().any(|known| known[1..].eq_ignore_ascii_case(kind))
    });
    let has_process = field("process").is_some();
    (has_type && (has_process || field("f").is_some())) || (has_process && !text.ends_with(['}', ',']))
}

/// Whether the line is several words that do not begin as an operation, or the rest of one, might.
pub(super) fn is_prose(text: &str) -> bool {
    let is_term = |word: &str| common(&word.trim_matches(':').to_ascii_lowercase()).is_some();
    text.trim_start().starts_with(char::is_alphabetic)
        && words(text).nth(1).is_some()
        && !words(text).take(3).any(|(word, _)| is_term(word))
}

/// Whether more text could make an event of a line that is not one. A whole message of another logger cannot be.
pub(super) fn could_begin_event(text: &str) -> bool {
    let is_logger = |word: &str| word.starts_with(|first: char| first.is_ascii_lowercase()) && word.contains('.');
    let mut message = words(text).map(|(word, _)| word).skip_while(|word| !is_logger(word)).skip(1);
    !message.find(|&word| word != "-").is_some_and(|word| word.starts_with(char::is_alphabetic))
}

/// Fills `record`, and tells whether the event ends in raw text, which may run on to the next line.
pub(super) fn parse_event(text: &str, is_ended: bool, record: &mut Record) -> Result<bool, Flaw> {
    let mut cursor = Cursor::new(text);
    ["process", "type", "f"].into_iter().try_for_each(|name| edn::field(&mut cursor, name, record))?;
    let is_unsuccessful = words(text).nth(1).is_some_and(|(kind, _)| matches!(kind, ":fail" | ":info"));
    let printed = cursor.rest().trim();
    let (value, error, is_raw) = match edn::value(&mut cursor) {
        // Some clients print an error's body in place of the value, which nothing reads unless they succeeded.
        _ if is_unsuccessful && printed.starts_with("{\"") && Value::from_json(printed).is_ok() => {
            (Value::Nil, printed, true)
        }
        Ok(value) => (value, cursor.rest().trim(), false),
        Err(_) if text.starts_with(":nemesis") => (printed.into(), "", true),
        Err(flaw) => return Err(flaw),
    };
    let can_have_error = is_unsuccessful || cursor.rest().starts_with('\t');
    if !error.is_empty() && (!can_have_error || find_event(error).is_some() || is_damaged_event(error)) {
        return Err(Flaw(format!("{} follows the event's value", Value::from(error).brief())));
    }
    if error.is_empty() && !is_ended && ends_within_a_word(text) {
        return Err(Flaw("its value is cut short".into()));
    }
    record.set("value", value)?;
    if !error.is_empty() {
        record.set("error", error.into())?;
    }
    Ok(is_raw || !error.is_empty())
}
