//! Chooses the lines of a story.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::time::Duration;

use faultline_checkers::isolation::Explanation;
use faultline_checkers::{Event, EventType, Process};
use faultline_nemesis::Endpoint;

use super::{Detail, Story, rounds};
use crate::data::narrator::Narrator;
use crate::data::run::{Entry, Flight, Run, What};
use crate::data::text::counted;

/// Why a line matters, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    Plain,
    Fault,
    Witness,
    Culprit,
}

impl Mark {
    pub fn symbol(self) -> char {
        match self {
            Self::Plain | Self::Fault => ' ',
            Self::Witness => '*',
            Self::Culprit => '!',
        }
    }
}

pub(super) struct Line {
    pub at: Duration,
    pub who: String,
    pub text: String,
    pub mark: Mark,
}

/// The run's trace, or as much of one as its history gives.
fn entries(run: &Run) -> Cow<'_, [Entry]> {
    let entry = |(index, event): (usize, &Event)| -> Entry {
        let who: Option<Endpoint> = match &event.process {
            Process::Named(name) => run.shape.find(name),
            process => run.client_of(process),
        };
        Entry { at: Duration::from_nanos(event.time.unwrap_or(0)), who, what: What::Event(index) }
    };
    match &run.trace {
        Some(trace) => Cow::Borrowed(&trace.entries),
        None => run.history.events().iter().enumerate().map(entry).collect(),
    }
}

pub(super) fn lines(story: &Story<'_>) -> Vec<Line> {
    let run: &Run = story.run;
    let flights: &[Flight] = run.trace.as_ref().map_or(&[], |trace| &trace.flights);
    let narrator = Narrator { shape: &run.shape, history: &run.history, flights };
    let entries: Cow<'_, [Entry]> = entries(run);
    // Roles stand in for notes where a system writes none.
    let has_notes: bool = entries.iter().any(|entry| matches!(entry.what, What::Note(_)));
    let detail = |what: &What| -> Detail {
        match what {
            What::Event(_) => Detail::History,
            What::Note(_) | What::Calm | What::Broken(_) => Detail::Notes,
            What::Role(_) if !has_notes => Detail::Notes,
            What::Landed(_) | What::SessionBroken(_) => Detail::Messages,
            _ => Detail::Everything,
        }
    };

    let explanation = story.failure.and_then(|failure| Explanation::of(&failure.violation, &run.history));
    let superseded = if story.detail <= Detail::Notes { rounds::superseded(&run.history) } else { BTreeSet::new() };
    let mut lines: Vec<Line> = Vec::new();
    let mut is_folding = false;
    let mut latest: Option<&Flight> = None;
    for entry in entries.iter() {
        if let What::Landed(flight) = entry.what {
            latest = Some(&flights[flight]).filter(|flight| flight.lost.is_none());
        }
        if detail(&entry.what) > story.detail || !is_chosen(story, entry, flights) {
            continue;
        }
        let mark = mark(story, entry);
        let is_superseded = matches!(entry.what, What::Event(index) if superseded.contains(&index));
        let was_folding = std::mem::replace(&mut is_folding, is_superseded && mark == Mark::Plain);
        if is_folding {
            let text = "final reads find that the replicas have yet to converge".to_owned();
            lines.extend((!was_folding).then(|| Line { at: entry.at, who: "...".to_owned(), text, mark }));
            continue;
        }
        let mut text: String = narrator.what(entry);
        let answer = latest.filter(|flight| Some(flight.to) == entry.who && flight.landed == Some(entry.at));
        if let Some(flight) = answer.filter(|_| story.detail == Detail::Notes && is_answer(run, entry)) {
            text += &format!(", from {}", run.shape.name(flight.from));
        }
        if let (What::Event(index), Some(explanation)) = (&entry.what, &explanation) {
            text.extend(explanation.number(*index).map(|number| format!(" (T{number})")));
        }
        lines.push(Line { at: entry.at, who: narrator.who(entry), text, mark });
    }
    lines
}

/// Whether an entry is within a story's times, and involves its parties.
pub(super) fn is_chosen(story: &Story<'_>, entry: &Entry, flights: &[Flight]) -> bool {
    let peer = match entry.what {
        What::Sent(flight) => Some(flights[flight].to),
        What::Landed(flight) => Some(flights[flight].from),
        _ => None,
    };
    let is_involved = story.parties.is_empty()
        || entry.who.is_none()
        || entry.who.into_iter().chain(peer).any(|who| story.parties.contains(&who));
    is_involved && story.times.contains(&entry.at)
}

fn is_answer(run: &Run, entry: &Entry) -> bool {
    matches!(entry.what, What::Event(index) if matches!(run.history.events()[index].kind, EventType::Ok | EventType::Fail))
}

fn mark(story: &Story<'_>, entry: &Entry) -> Mark {
    match (&entry.what, story.failure.map(|failure| &failure.violation)) {
        (What::Broken(property), Some(violation)) if *property == violation.property => Mark::Culprit,
        (What::Event(index), Some(violation)) if violation.culprit == Some(*index) => Mark::Culprit,
        (What::Event(index), Some(violation)) if violation.witness.contains(index) => Mark::Witness,
        (What::Event(_), _) if entry.who.is_none() => Mark::Fault,
        _ => Mark::Plain,
    }
}

/// Keeps the `max` lines that matter most, which among equals are those just before the failure shows, and says where
/// the others were.
pub(super) fn abridge(lines: Vec<Line>, max: usize) -> Vec<Line> {
    if lines.len() <= max {
        return lines;
    }
    let focus: usize = lines.iter().position(|line| line.mark == Mark::Culprit).unwrap_or(lines.len());
    let mut ranking: Vec<usize> = (0..lines.len()).collect();
    ranking.sort_by_key(|at| (*at > focus, std::cmp::Reverse(lines[*at].mark), at.abs_diff(focus)));
    let mut kept: Vec<bool> = vec![false; lines.len()];
    ranking.into_iter().take(max).for_each(|at| kept[at] = true);

    let mut abridged: Vec<Line> = Vec::new();
    let mut lines = lines.into_iter().zip(kept).peekable();
    while let Some((line, keep)) = lines.next() {
        let more: usize = std::iter::from_fn(|| lines.next_if(|(_, next)| !keep && !next)).count();
        abridged.push(match more {
            0 => line,
            _ => Line { who: "...".to_owned(), text: counted(more + 1, "more event"), mark: Mark::Plain, ..line },
        });
    }
    abridged
}
