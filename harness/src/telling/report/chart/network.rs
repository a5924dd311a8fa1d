//! The space-time diagram: messages, the states of the parties, and what they noted.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_nemesis::{Effect, Endpoint, Group, Shape};
use serde::Serialize;

use super::clock::nanos;
use super::excerpt::{Excerpt, MEGABYTE};
use crate::data::run::{Entry, Flight, Lost, Run, Trace, What};
use crate::telling::report::text::shown;

#[derive(Debug, Serialize)]
pub(super) struct Network {
    /// Servers, then clients. The rest refer to them by position.
    parties: Vec<String>,
    servers: usize,
    kinds: Vec<String>,
    messages: Excerpt<Message>,
    states: Excerpt<State>,
    notes: Excerpt<Note>,
    /// Probes and facts, which are kept apart so that they cannot crowd out the notes.
    probes: Excerpt<Note>,
}

#[derive(Debug, Serialize)]
struct Message {
    from: usize,
    to: usize,
    kind: usize,
    text: String,
    sent: u64,
    landed: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lost: Option<&'static str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    duplicate: bool,
}

/// A time for which a party was down, paused or cut off.
#[derive(Clone, Debug, Serialize)]
struct State {
    party: usize,
    state: &'static str,
    text: String,
    since: u64,
    until: Option<u64>,
}

#[derive(Debug, Serialize)]
struct Note {
    party: usize,
    kind: &'static str,
    text: String,
    time: u64,
}

impl Network {
    pub fn of(run: &Run, trace: &Trace, focus: Duration) -> Self {
        let Run { shape, .. } = run;
        let message = |position: usize| -> Message {
            let flight: &Flight = &trace.flights[position];
            Message {
                from: shape.position(flight.from),
                to: shape.position(flight.to),
                kind: flight.kind,
                text: shown(&flight.text),
                sent: nanos(flight.sent),
                landed: flight.landed.map(nanos),
                lost: flight.lost.map(Lost::reason),
                duplicate: flight.duplicate,
            }
        };
        let sent: usize = trace.flights.partition_point(|flight| flight.sent < focus);
        let mut states: Vec<State> = [outages(shape, trace), cuts(run, trace)].concat();
        states.sort_by_key(|state| state.since);
        let begun: usize = states.partition_point(|state| state.since < nanos(focus));
        Self {
            parties: shape.endpoints().map(|who| shown(shape.name(who))).collect(),
            servers: shape.servers(),
            kinds: shape.messages.iter().map(shown).collect(),
            messages: Excerpt::around(trace.flights.len(), sent, [], 5 * MEGABYTE, message),
            states: Excerpt::around(states.len(), begun, [], MEGABYTE, |position| states[position].clone()),
            notes: notes(shape, trace, focus, |what| match what {
                What::Note(text) => Some(("note", text)),
                What::Role(text) => Some(("role", text)),
                _ => None,
            }),
            probes: notes(shape, trace, focus, |what| match what {
                What::Probe(text) => Some(("probe", text)),
                What::Fact(text) => Some(("fact", text)),
                _ => None,
            }),
        }
    }

    pub fn notices(&self, failed: bool) -> impl Iterator<Item = String> {
        let notices: [Option<String>; 4] = [
            self.messages.notice("messages", failed),
            self.states.notice("crashes, pauses and cuts", failed),
            self.notes.notice("notes", failed),
            self.probes.notice("probes and facts", failed),
        ];
        notices.into_iter().flatten()
    }
}

/// When the calm phase began.
pub(super) fn calm(trace: &Trace) -> Option<u64> {
    trace.entries.iter().find(|entry| entry.what == What::Calm).map(|entry| nanos(entry.at))
}

/// The kind and the text of an entry, if it is wanted.
type Pick = fn(&What) -> Option<(&'static str, &String)>;

fn notes(shape: &Shape, trace: &Trace, focus: Duration, pick: Pick) -> Excerpt<Note> {
    let found: Vec<(Duration, Endpoint, (&'static str, &String))> =
        trace.entries.iter().filter_map(|entry| Some((entry.at, entry.who?, pick(&entry.what)?))).collect();
    Excerpt::around(found.len(), found.partition_point(|(at, ..)| *at < focus), [], MEGABYTE, |position| -> Note {
        let (at, who, (kind, text)) = found[position];
        Note { party: shape.position(who), kind, text: shown(text), time: nanos(at) }
    })
}

fn outages(shape: &Shape, trace: &Trace) -> Vec<State> {
    let mut states: Vec<State> = Vec::new();
    let mut open: BTreeMap<(usize, &str), usize> = BTreeMap::new();
    for Entry { at, who, what } in &trace.entries {
        let (state, begins): (&'static str, bool) = match what {
            What::Down => ("down", true),
            What::Up => ("down", false),
            What::Paused => ("paused", true),
            What::Resumed => ("paused", false),
            _ => continue,
        };
        let Some(party) = who.map(|who| shape.position(who)) else { continue };
        if let Some(position) = open.remove(&(party, state)) {
            states[position].until = Some(nanos(*at));
        }
        if begins {
            open.insert((party, state), states.len());
            states.push(State { party, state, text: state.to_owned(), since: nanos(*at), until: None });
        }
    }
    states
}

/// Each partition, on the lines of those whom it cuts off. That is the side with fewer servers: marking both sides
/// would mark everyone, and show nothing.
fn cuts(run: &Run, trace: &Trace) -> Vec<State> {
    let size = |group: &Group| -> (bool, usize, usize, Option<Endpoint>) {
        let servers: usize = group.iter().filter_map(|who| who.node()).count();
        (servers == 0 && group.len() > 1, servers, group.len(), group.first().copied())
    };
    let mut states: Vec<State> = Vec::new();
    for (episode, effects) in run.episodes.iter().zip(&trace.effects) {
        // For each party, those it cannot reach and those it cannot hear.
        let mut lost: BTreeMap<Endpoint, (Group, Group)> = BTreeMap::new();
        for effect in effects {
            match effect {
                Effect::Cut { from, to } if size(from) <= size(to) => {
                    from.iter().for_each(|who| lost.entry(*who).or_default().0.extend(to));
                }
                Effect::Cut { from, to } => to.iter().for_each(|who| lost.entry(*who).or_default().1.extend(from)),
                _ => {}
            }
        }
        states.extend(lost.into_iter().map(|(who, (unreached, unheard))| {
            let [to, from]: [String; 2] = [&unreached, &unheard].map(|group| run.shape.describe(group));
            let text: String = match (unreached.is_empty(), unheard.is_empty()) {
                _ if unreached == unheard => format!("cut off from {to}"),
                (false, true) => format!("cannot reach {to}"),
                (true, _) => format!("cannot hear {from}"),
                (false, false) => format!("cannot reach {to} or hear {from}"),
            };
            let (since, until): (u64, Option<u64>) = (nanos(episode.from), episode.until.map(nanos));
            State { party: run.shape.position(who), state: "cut", text: shown(text), since, until }
        }));
    }
    states
}
