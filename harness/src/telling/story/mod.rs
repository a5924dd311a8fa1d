//! Runs as text: stable enough for a snapshot, and short enough for a screen.

mod json;
mod rejection;
mod rounds;
mod script;

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::time::Duration;

use faultline_nemesis::{Endpoint, time};
pub(crate) use rejection::Rejection;
use script::Line;

use crate::data::run::{Failure, Run};
use crate::data::text::{broken, counted, mishap, plain};

/// The width that sentences are wrapped to.
const WIDTH: usize = 110;

/// How much of a run a [`Story`] tells. All but the first need a traced run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Detail {
    /// Faults and operations.
    History,
    /// Also the system's notes, and the moments at which invariants broke.
    #[default]
    Notes,
    /// Also every message.
    Messages,
    /// Also timers, probes and facts.
    Everything,
}

/// A run as text, an event per line. Its `Display` form depends only on the run, so it suits `insta`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Story<'a> {
    run: &'a Run,
    failure: Option<&'a Failure>,
    detail: Detail,
    parties: Vec<Endpoint>,
    times: RangeInclusive<Duration>,
    lines_max: usize,
}

impl Run {
    /// The run as text, with its first failure marked.
    pub fn story(&self) -> Story<'_> {
        Story {
            run: self,
            failure: self.failures.first(),
            detail: Detail::default(),
            parties: Vec::new(),
            times: Duration::ZERO..=Duration::MAX,
            lines_max: usize::MAX,
        }
    }
}

impl Story<'_> {
    /// Tells this much.
    pub fn detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// Marks the failure of this property instead of the first.
    pub fn about(self, property: &str) -> Self {
        Self { failure: self.run.failure(property).or(self.failure), ..self }
    }

    /// Keeps only what involves these parties, and the faults.
    pub fn involving(self, parties: impl IntoIterator<Item = Endpoint>) -> Self {
        Self { parties: parties.into_iter().collect(), ..self }
    }

    /// Keeps only what happened in these times.
    pub fn during(self, times: RangeInclusive<Duration>) -> Self {
        Self { times, ..self }
    }

    /// Tells at most about this many events, leaving out first what has least to do with the failure.
    pub fn at_most(self, lines: usize) -> Self {
        Self { lines_max: lines, ..self }
    }
}

impl Display for Story<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.failure, &self.run.unknown) {
            (Some(Failure { violation, .. }), _) => {
                writeln!(f, "{}.", headline(&violation.property))?;
                violation.summary.lines().try_for_each(|line| wrap(f, &plain(line)))?;
            }
            (None, Some(reason)) => wrap(f, &format!("The verdict is unknown: {}", plain(reason)))?,
            (None, None) => writeln!(f, "Nothing is broken.")?,
        }
        writeln!(f, "\n{}", header(self.run))?;

        let lines: Vec<Line> = script::abridge(script::lines(self), self.lines_max);
        write_lines(f, &lines)?;
        match lines.iter().any(|line| line.mark.symbol() == '*') {
            true => writeln!(f, "(! is where it shows; * is part of the evidence)"),
            false => Ok(()),
        }
    }
}

/// The system, its cluster and its settings.
fn header(run: &Run) -> String {
    let Run { plan, unforced, .. } = run;
    let settings = plan.settings.iter().filter(|(name, _)| !unforced.contains(name));
    let settings = settings.map(|(name, value)| format!(", {name} {value}"));
    let bug = plan.bug.iter().map(|bug| format!(", bug {bug}"));
    let links = plan.network.ordered.then(|| ", ordered links".to_owned());
    let clients = (plan.clients > 0).then(|| format!(", {}", counted(plan.clients, "client")));
    let rest: String = clients.into_iter().chain(links).chain(settings).chain(bug).collect();
    plain(&format!("{}: {}{rest}", plan.system, counted(plan.nodes, "node")))
}

fn write_lines(f: &mut fmt::Formatter<'_>, lines: &[Line]) -> fmt::Result {
    let width = |part: fn(&Line) -> usize| -> usize { lines.iter().map(part).max().unwrap_or(0) };
    let (time_width, who_width): (usize, usize) = (width(|line| clock(line.at).len()), width(|line| line.who.len()));
    for line in lines {
        let (mark, at): (char, String) = (line.mark.symbol(), clock(line.at));
        writeln!(f, "{mark} {at:>time_width$}  {:who_width$}  {}", line.who, line.text)?;
    }
    Ok(())
}

/// That a property is broken, as a sentence begins. A property's own name keeps its case.
pub(super) fn headline(property: &str) -> String {
    mishap(property).map_or_else(|| broken(property), |mishap| mishap[..1].to_uppercase() + &mishap[1..])
}

/// A moment of a run, in milliseconds where that is exact.
fn clock(at: Duration) -> String {
    if at.subsec_nanos().is_multiple_of(1_000_000) { format!("{}ms", at.as_millis()) } else { time::show(at) }
}

fn wrap(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    let mut column: usize = 0;
    for word in text.split(' ') {
        let length: usize = word.chars().count();
        let gap: &str = match column {
            0 => "",
            _ if column + length >= WIDTH => "\n",
            _ => " ",
        };
        column = if gap == " " { column + 1 + length } else { length };
        write!(f, "{gap}{word}")?;
    }
    writeln!(f)
}
