//! Faults as spans of time: a run's episodes, or what can be made of a nemesis's events.

use std::collections::BTreeSet;
use std::ops::Range;

use faultline_checkers::{Event, Process, Value};
use serde::Serialize;

use super::clock::nanos;
use super::excerpt::{Excerpt, MEGABYTE};
use super::{Source, Stamp};
use crate::data::run::{Episode, Run};
use crate::telling::report::text::shown;

/// Words that end a fault, as in `stop-partition`, and those that begin one.
const ENDINGS: [&str; 5] = ["stop", "heal", "reset", "end", "recover"];
const BEGINNINGS: [&str; 2] = ["start", "begin"];
/// Functions that undo others. Jepsen's `start` restarts what was killed, and otherwise begins a fault.
const CURES: [(&str, &[&str]); 4] = [
    ("start", &["kill", "crash"]),
    ("restart", &["kill", "crash"]),
    ("resume", &["pause"]),
    ("fast", &["slow", "flaky"]),
];
/// The kind of a fault that is only called `start`.
const UNNAMED: &str = "nemesis";
/// How many of the latest unhealed faults an ending is matched against.
const OPEN_MAX: usize = 256;

#[derive(Clone, Debug, Serialize)]
pub(super) struct Fault {
    kind: String,
    summary: String,
    start: Stamp,
    /// When it healed: at once for an instant fault, and none if it never did.
    until: Option<u64>,
    /// The event of its healing, where that is known.
    healed: Option<usize>,
    /// Whether it is known to have made no difference.
    idle: bool,
}

pub(super) fn of_run(run: &Run, source: &Source<'_>) -> Excerpt<Fault> {
    let events: &[Event] = run.history.events();
    let fault = |episode: &Episode| -> Fault {
        let until: Option<u64> = episode.until.map(nanos);
        let stop: String = format!("stop-{}", episode.kind);
        let healed: Option<usize> = until.and_then(|time| {
            let mut tied: Range<usize> =
                source.clock.index_at(time).max(episode.event)..source.clock.index_at(time + 1);
            tied.find(|index| events[*index].process == Process::Nemesis && events[*index].f == stop)
        });
        let (kind, summary): (String, String) = (shown(&episode.kind), shown(&episode.summary));
        Fault { kind, summary, start: source.clock.stamp(episode.event), until, healed, idle: !episode.bit }
    };
    excerpt(source, &run.episodes.iter().map(fault).collect::<Vec<Fault>>())
}

fn excerpt(source: &Source<'_>, faults: &[Fault]) -> Excerpt<Fault> {
    let focus: usize = faults.partition_point(|fault| fault.start.0 < source.focus);
    Excerpt::around(faults.len(), focus, [], 2 * MEGABYTE, |position: usize| -> Fault { faults[position].clone() })
}

pub(super) fn of_history(source: &Source<'_>) -> Excerpt<Fault> {
    let events = source.history.events().iter().enumerate().filter(|(_, event)| event.process == Process::Nemesis);
    // We record a fault once, in words. Jepsen records an invocation and then a completion.
    let is_ours: bool = events.clone().all(|(_, event)| matches!(event.value, Value::Str(_)));
    let mut pairing = Pairing { source, is_ours, faults: Vec::new(), open: Vec::new(), lasting: BTreeSet::new() };
    let mut events = events.peekable();
    while let Some((index, event)) = events.next() {
        let completion: Option<(usize, &Event)> = events.next_if(|(_, next)| !is_ours && next.f == event.f);
        let outcome: Option<&Value> = completion.map(|(_, next)| &next.value).filter(|value| **value != event.value);
        let values = [&event.value].into_iter().chain(outcome).filter(|value| !value.is_nil());
        let words = values.map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned));
        let name: Option<String> = (!is_ours).then(|| event.f.to_string());
        let summary: String = shown(name.into_iter().chain(words).collect::<Vec<String>>().join(" "));
        pairing.add(&event.f, summary, index, completion.map_or(index, |(last, _)| last));
    }
    excerpt(source, &pairing.faults)
}

/// Matches a nemesis's endings with its beginnings. Whatever has no match is drawn as an instant.
struct Pairing<'a> {
    source: &'a Source<'a>,
    is_ours: bool,
    faults: Vec<Fault>,
    /// The faults that a later event might heal, oldest first.
    open: Vec<usize>,
    /// The kinds that have been healed before, and so are not instants.
    lasting: BTreeSet<String>,
}

impl Pairing<'_> {
    fn add(&mut self, f: &str, summary: String, first: usize, last: usize) {
        let (ending, beginning): (Option<&str>, Option<&str>) = (subject(f, &ENDINGS), subject(f, &BEGINNINGS));
        let cured: &[&str] = CURES.iter().find(|(cure, _)| *cure == f).map_or(&[], |(_, kinds)| kinds);
        let heals = |fault: &Fault| -> bool {
            let kind: &str = &fault.kind;
            match ending {
                Some(UNNAMED) => f == "recover" || !CURES.iter().any(|(_, kinds)| kinds.contains(&kind)),
                Some(subject) => kind == subject || kind.rsplit(['-', '_']).next() == Some(subject),
                None => cured.contains(&kind) || f.strip_prefix("un") == Some(kind),
            }
        };
        let mut healed: Vec<usize> = self.open.iter().copied().filter(|open| heals(&self.faults[*open])).collect();
        if self.is_ours {
            // Faults of one kind overlap and heal one at a time, and only their words tell them apart.
            let best = healed.iter().rev().max_by_key(|open| likeness(&self.faults[**open].summary, &summary));
            healed = best.copied().into_iter().collect();
        }
        for open in &healed {
            let Stamp(event, time) = self.source.clock.stamp(last);
            (self.faults[*open].until, self.faults[*open].healed) = (Some(time), Some(event));
            self.lasting.insert(self.faults[*open].kind.clone());
        }
        self.open.retain(|open| !healed.contains(open));
        if healed.is_empty() {
            let start: Stamp = self.source.clock.stamp(first);
            let until: Option<u64> = (beginning.is_none() && !self.lasting.contains(f)).then_some(start.1);
            if ending.is_none() {
                self.open.drain(..self.open.len().saturating_sub(OPEN_MAX));
                self.open.push(self.faults.len());
            }
            let kind: String = shown(beginning.or(ending).unwrap_or(f));
            self.faults.push(Fault { kind, summary, start, until, healed: None, idle: false });
        }
    }
}

/// What `f` applies one of `verbs` to: `partition`, for `stop-partition` or `partition_stop`.
fn subject<'a>(f: &'a str, verbs: &[&str]) -> Option<&'a str> {
    verbs.iter().find_map(|verb| match f == *verb {
        true => Some(UNNAMED),
        false => {
            let after: Option<&str> = f.strip_prefix(verb).and_then(|rest| rest.strip_prefix(['-', '_']));
            after.or_else(|| f.strip_suffix(verb)?.strip_suffix(['-', '_']))
        }
    })
}

/// How many words two sentences share.
fn likeness(one: &str, other: &str) -> usize {
    let [one, other]: [BTreeSet<&str>; 2] = [one, other].map(|text| text.split([' ', ',', ';']).collect());
    one.intersection(&other).filter(|word| !word.is_empty()).count()
}
