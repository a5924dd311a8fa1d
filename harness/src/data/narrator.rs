//! One line of words for anything that happened.

use faultline_checkers::{Event, EventType, History, Process};
use faultline_nemesis::Shape;

use super::run::{Entry, Flight, What};
use super::spec::Value;
use super::text::{broken, plain};

/// Puts the entries of one run's trace into words.
pub(crate) struct Narrator<'a> {
    pub shape: &'a Shape,
    pub history: &'a History,
    pub flights: &'a [Flight],
}

impl Narrator<'_> {
    pub fn who(&self, entry: &Entry) -> String {
        match (entry.who, &entry.what) {
            (Some(who), _) => self.shape.name(who),
            (None, What::Event(_)) => "fault".to_owned(),
            (None, _) => "-".to_owned(),
        }
    }

    pub fn what(&self, entry: &Entry) -> String {
        plain(&match &entry.what {
            What::Event(index) => event(&self.history.events()[*index]),
            What::Landed(index) => self.flight(&self.flights[*index]),
            What::Timer(timer) => format!("timer {timer}"),
            What::Note(note) => note.clone(),
            What::Fact(fact) => format!("fact {fact}"),
            What::Probe(probe) => format!("probe {probe}"),
            What::Role(role) => format!("becomes {role}"),
            What::Down => "goes down".to_owned(),
            What::Up => "starts".to_owned(),
            What::Paused => "is paused".to_owned(),
            What::Resumed => "carries on".to_owned(),
            What::Calm => "the calm phase begins".to_owned(),
            What::SessionBroken(peer) => format!("hears that its session with {} has broken", self.shape.name(*peer)),
            What::Step(step) if step.instance == Value::Nil => format!("step {step}"),
            What::Step(step) => format!("step {step} of {}", step.instance),
            What::Sent(index) => {
                format!("-> {} {}", self.shape.name(self.flights[*index].to), self.flights[*index].text)
            }
            What::Broken(property) => broken(property),
        })
    }

    fn flight(&self, flight: &Flight) -> String {
        let copy: &str = if flight.duplicate { " (duplicate)" } else { "" };
        let (from, text): (String, &str) = (self.shape.name(flight.from), &flight.text);
        match flight.lost {
            None => format!("<- {from} {text}{copy}"),
            Some(why) => format!("x- {from} {text}{copy} (lost: {})", why.reason()),
        }
    }
}

/// What an event is about, such as `write k0 3`.
pub(crate) fn operation(event: &Event) -> String {
    // Only a result of nil says anything.
    let value: String =
        if event.value.is_nil() && event.kind != EventType::Ok { String::new() } else { format!(" {}", event.value) };
    match &event.key {
        Some(key) if key.as_int().is_some() => format!("{} k{key}{value}", event.f),
        Some(key) => format!("{} {key}{value}", event.f),
        None => format!("{}{value}", event.f),
    }
}

fn event(event: &Event) -> String {
    let (what, kind): (String, EventType) = (operation(event), event.kind);
    match (&event.process, &event.observed, &event.error) {
        (Process::Nemesis, ..) => event.value.as_str().map_or(what, str::to_owned),
        (Process::Named(_), ..) => vote_or_decision(event).unwrap_or(what),
        (_, Some(observed), _) => format!("{kind} {what} (found {observed})"),
        (_, _, Some(error)) => format!("{kind} {what} ({error})"),
        _ => format!("{kind} {what}"),
    }
}

/// A server's part in [atomic commit](faultline_checkers::commit), such as `votes prepared on c0#1`.
fn vote_or_decision(event: &Event) -> Option<String> {
    let key = event.key.as_ref()?;
    let id: String = key.as_str().map_or_else(|| key.to_string(), str::to_owned);
    match &*event.f {
        "vote" => Some(format!("votes {} on {id}", event.value.get("vote")?.as_str()?)),
        "decide" => Some(format!("decides to {} {id}", event.value.as_str()?)),
        _ => None,
    }
}
