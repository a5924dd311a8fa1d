//! Reads what TLC prints when it is given `-tool`.

use crate::telling::tla::{POSITION, REACHED, SHOWN};

/// The codes of TLC's messages, from its `tlc2.output.EC`.
const VERSION: u32 = 2262;
const PARSING: u32 = 2220;
const COMPUTING_FIRST_STATES: u32 = 2189;
const STATE: u32 = 2217;
const BEHAVIOUR_FOLLOWS: u32 = 2121;
const SUCCESS: u32 = 2193;
/// The severities of an error and of a fault in TLC itself.
const ERRORS: [u32; 2] = [1, 2];
/// How many lines of a complaint are kept.
const COMPLAINT_LINES: usize = 24;

/// How far TLC got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    #[default]
    Unstarted,
    Loading,
    Searching,
    Finished,
}

#[derive(Debug, Default)]
pub(super) struct Output {
    pub stage: Stage,
    /// By trace: how many of its steps were taken. None if it had no first state.
    pub taken: Vec<Option<usize>>,
    /// The name and value of each variable, in the first state that was shown.
    pub state: Vec<(String, String)>,
    /// The trace and the step that were in hand when it met an error, counting from 0.
    pub failed_at: [Option<usize>; 2],
    /// What it said in errors.
    errors: Vec<String>,
    /// What the JVM and the parser said outside any message.
    asides: Vec<String>,
    /// The code and the severity of the message that is being read.
    message: Option<(u32, u32)>,
}

impl Output {
    pub fn new(traces: usize) -> Self {
        Self { taken: vec![None; traces], ..Self::default() }
    }

    pub fn read(&mut self, line: &str) {
        if let Some(heading) = line.strip_prefix("@!@!@STARTMSG ") {
            return self.begin(heading);
        }
        if line.starts_with("@!@!@ENDMSG ") {
            self.message = None;
        } else if let Some(position) = line.strip_prefix(REACHED) {
            self.reach(position);
        } else if let Some(variable) = line.strip_prefix(SHOWN) {
            self.show(variable);
        } else if !line.trim().is_empty() {
            self.hear(line);
        }
    }

    fn begin(&mut self, heading: &str) {
        let mut numbers = heading.split([':', ' ']).map_while(|number| number.parse().ok());
        self.message = numbers.next().zip(numbers.next());
        match self.message {
            Some((VERSION, _)) => self.stage = Stage::Loading,
            Some((PARSING, _)) => self.asides.clear(),
            Some((COMPUTING_FIRST_STATES, _)) => self.stage = Stage::Searching,
            Some((SUCCESS, _)) if self.errors.is_empty() => self.stage = Stage::Finished,
            _ => {}
        }
    }

    fn reach(&mut self, position: &str) -> Option<()> {
        let (trace, step) = position.strip_suffix(">>")?.split_once(", ")?;
        let taken = self.taken.get_mut(index(trace)?)?;
        *taken = index(step).max(*taken);
        Some(())
    }

    fn show(&mut self, variable: &str) {
        let (name, value) = variable.strip_suffix('"').and_then(|it| it.split_once(" = ")).unwrap_or_default();
        if self.state.iter().all(|(known, _)| known != name) {
            self.state.push((name.to_owned(), unescape(value)));
        }
    }

    fn hear(&mut self, line: &str) {
        let is_routine = ["Parsing file ", "Semantic processing of "].iter().any(|start| line.starts_with(start));
        match self.message {
            Some((STATE, _)) => {
                for (name, place) in POSITION.iter().zip(&mut self.failed_at) {
                    let value = line.strip_prefix("/\\ ").and_then(|it| it.strip_prefix(name)?.strip_prefix(" = "));
                    *place = value.and_then(index).or(*place);
                }
            }
            Some((code, severity)) if code != BEHAVIOUR_FOLLOWS && ERRORS.contains(&severity) => {
                keep(&mut self.errors, line)
            }
            None if !is_routine => keep(&mut self.asides, line),
            _ => {}
        }
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// What went wrong, in TLC's words.
    pub fn complaint(&self) -> String {
        [&self.asides[..], &self.errors[..]].concat().join("\n")
    }
}

fn keep(lines: &mut Vec<String>, line: &str) {
    if lines.len() < COMPLAINT_LINES {
        lines.push(line.to_owned());
    }
}

/// A position that TLA+ counts from 1.
fn index(number: &str) -> Option<usize> {
    number.parse::<usize>().ok()?.checked_sub(1)
}

/// A value's literal was printed as a string, which escaped its quotes and backslashes once more.
fn unescape(text: &str) -> String {
    let mut chars = text.chars();
    std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) })).collect()
}
