//! The story of a step that no action of the spec allows.

use std::fmt::{self, Display};

use super::script::{Line, Mark};
use super::{WIDTH, clock, header, wrap, write_lines};
use crate::data::narrator::Narrator;
use crate::data::run::{Entry, Run, What};
use crate::data::spec::Trace;
use crate::data::text::{counted, plain};

/// How many steps are told, the rejected one among them.
const STEPS_MAX: usize = 20;
/// How many characters are shown of a step that was allowed, and of the value of a variable.
const STEP_CHARS_MAX: usize = 2 * WIDTH;
const VALUE_CHARS_MAX: usize = 8 * WIDTH;

/// It displays as the step, the steps and faults that led up to it, and the spec's state there.
pub(crate) struct Rejection<'a> {
    /// One whose steps were recorded.
    pub run: &'a Run,
    pub trace: &'a Trace,
    /// The index of the step.
    pub position: usize,
    /// The spec's variables and their values.
    pub state: &'a [(String, String)],
}

impl Rejection<'_> {
    fn lines(&self) -> Vec<Line> {
        let Run { shape, history, trace, .. } = self.run;
        let narrator = Narrator { shape, history, flights: &[] };
        let first_told = (self.position + 1).saturating_sub(STEPS_MAX);
        let (mut lines, mut steps) = (Vec::new(), 0);
        if first_told > 0 {
            let (at, text) = (self.trace.steps[0].at, counted(first_told, "earlier step"));
            lines.push(Line { at, who: "...".to_owned(), text, mark: Mark::Plain });
        }
        for entry @ Entry { at, who, what } in trace.iter().flat_map(|trace| &trace.entries) {
            let line = |text, mark| Line { at: *at, who: narrator.who(entry), text, mark };
            match what {
                What::Event(_) if who.is_none() && steps > first_told => {
                    lines.push(line(narrator.what(entry), Mark::Fault))
                }
                What::Step(step) if step.instance == self.trace.instance => {
                    if steps == self.position {
                        lines.push(line(plain(&step.to_string()), Mark::Culprit));
                        break;
                    }
                    if steps >= first_told {
                        lines.push(line(cut(&plain(&step.to_string()), STEP_CHARS_MAX), Mark::Plain));
                    }
                    steps += 1;
                }
                _ => {}
            }
        }
        lines
    }
}

impl Display for Rejection<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (taken, place) = (&self.trace.steps[self.position], self.trace.place(self.position));
        let (who, action, at) = (self.run.shape.name(taken.who), &taken.step.action, clock(taken.at));
        wrap(f, &plain(&format!("No action of the spec allows {who}'s {action} at {at}, {place}.")))?;
        writeln!(f, "\n{}", header(self.run))?;
        write_lines(f, &self.lines())?;
        if !self.state.is_empty() {
            writeln!(f, "\nThe spec's state before that step:")?;
        }
        self.state
            .iter()
            .try_for_each(|(name, value)| wrap(f, &plain(&format!("/\\ {name} = {}", cut(value, VALUE_CHARS_MAX)))))
    }
}

/// Leaves out the middle, as the newest part of a log or a set is at its end.
fn cut(text: &str, most: usize) -> String {
    if text.len() <= most {
        return text.to_owned();
    }
    let (head, tail) = (text.floor_char_boundary(most / 2), text.ceil_char_boundary(text.len() - most / 2));
    format!("{} … {}", &text[..head], &text[tail..])
}
