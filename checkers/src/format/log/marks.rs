//! Lines that are known by their words: where runs begin and end, and what the tools around Jepsen print.

use super::line::message_of;

/// How Jepsen's own loggers begin the records that open a run, and those that close one.
const STARTS: [&str; 2] = ["Running test", "Relative time begins now"];
const ENDS: [&str; 3] = ["Run complete", "Analyzing", "Analysis complete"];

/// How reports begin, which are printed without a logger.
const REPORTS: [&str; 2] = ["Not linearizable.", "FAIL in ("];

/// How Leiningen, `clojure.test`, the JVM and a shell begin lines.
const TOOLS: [&str; 16] = [
    "lein ",
    "$ ",
    "Testing ",
    "Compiling ",
    "Retrieving ",
    "Reflection warning",
    "Ran ",
    "Tests failed",
    "Error encountered",
    "WARNING",
    "SLF4J",
    "Picked up ",
    "OpenJDK ",
    "Java HotSpot",
    "Exception in thread",
    "Caused by:",
];

#[derive(Clone, Copy)]
pub(super) enum Mark {
    Start,
    /// This worker is starting, which is all that marks the start in early versions of Jepsen.
    Worker(u64),
    End,
    /// A report, which may quote events, begins. Unlike the end, it can come while a run goes on.
    Report,
}

impl Mark {
    pub fn of(text: &str) -> Option<Mark> {
        let Some(message) = message_of(text, &["jepsen.core", "jepsen.util"]) else {
            return begins(text, &REPORTS).then_some(Mark::Report);
        };
        if begins(message, &STARTS) {
            Some(Mark::Start)
        } else if begins(message, &ENDS) {
            Some(Mark::End)
        } else {
            message.trim_end().strip_prefix("Worker ")?.strip_suffix(" starting")?.parse().ok().map(Mark::Worker)
        }
    }
}

/// Whether a line with no log level is a tool's, or part of a Java stack trace.
pub(super) fn is_from_a_tool(text: &str) -> bool {
    let class = text.split([':', ' ']).next().unwrap_or_default();
    let is_thrown = class.contains('.') && (class.contains("Exception") || class.ends_with("Error"));
    is_thrown || begins(text, &TOOLS) || (text.starts_with([' ', '\t']) && text.trim_start().starts_with("at "))
}

fn begins(text: &str, openings: &[&str]) -> bool {
    openings.iter().any(|opening| text.starts_with(opening))
}
