//! The record of a run in progress.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::mem::take;
use std::rc::Rc;
use std::time::Duration;

use faultline_checkers::{Event, EventType, History, Process, Verdict, Violation};
use faultline_nemesis::{Effect, Endpoint, FaultId, Injection, Shape, Strike};
use tracing::level_filters::LevelFilter;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Recording, Time, codec};
use crate::data::narrator::Narrator;
use crate::data::plan::{Plan, ScriptedOp};
use crate::data::run::{Counts, Digest, Entry, Episode, Failure, Flight, Impact, Lost, Ops, Run, Source, Trace, What};
use crate::data::spec::Step;
use crate::data::text::naming_clients;

/// An episode, with what is still to be written of it.
pub(super) struct Ongoing {
    pub episode: Episode,
    pub effects: Vec<Effect>,
    impact: Cell<Impact>,
    healed: Option<String>,
}

/// What a trace keeps of a message.
#[derive(Clone, Default)]
pub(super) struct Content {
    pub text: String,
    pub json: Option<String>,
}

pub(crate) struct Journal {
    /// The true time.
    pub now: Time,
    pub history: History,
    /// Whether a `tracing` subscriber is listening.
    pub(super) logging: bool,
    /// See [`Run::script`].
    pub(super) script: Option<Vec<ScriptedOp>>,
    pub(super) messages: u64,
    /// See [`Run::no_client_left`].
    pub(super) no_client_left: bool,
    /// See [`Run::caution`].
    pub(super) caution: Option<String>,
    /// Why the run cannot be judged, whatever its history shows.
    pub(super) doubt: Option<String>,
    pub(super) episodes: Vec<Ongoing>,
    shape: Rc<Shape>,
    recording: Recording,
    trace: Option<Trace>,
    digest: u64,
    /// The history as it goes into the digest.
    encoded_history: Vec<u8>,
    failures: Vec<Failure>,
    /// The declared ones first, in the shape's order.
    probes: Vec<(String, u64)>,
}

impl Journal {
    pub(super) fn new(shape: Rc<Shape>, recording: Recording) -> Self {
        let traced = recording.traced;
        let logging: bool = LevelFilter::current() != LevelFilter::OFF;
        Self {
            now: 0,
            history: History::default(),
            logging,
            script: traced.then(Vec::new),
            messages: 0,
            no_client_left: false,
            caution: None,
            doubt: None,
            trace: (traced || (logging && tracing::enabled!(tracing::Level::INFO))).then(Trace::default),
            recording,
            digest: 0,
            encoded_history: Vec::new(),
            episodes: Vec::new(),
            failures: Vec::new(),
            probes: shape.probes.iter().map(|name| (name.clone(), 0)).collect(),
            shape,
        }
    }

    #[inline]
    pub fn elapsed(&self) -> Duration {
        Duration::from_nanos(self.now)
    }

    #[inline]
    pub fn is_tracing(&self) -> bool {
        self.trace.is_some()
    }

    /// Whether the trace is to have messages whole.
    pub(super) fn wants_sends(&self) -> bool {
        self.recording.sends
    }

    #[inline]
    pub(super) fn wants_steps(&self) -> bool {
        self.recording.steps
    }

    pub(super) fn step(&mut self, who: Endpoint, step: Step) {
        self.trace(Some(who), || What::Step(Box::new(step)));
    }

    /// Adds to the trace, if there is one.
    #[inline]
    pub fn trace(&mut self, who: Option<Endpoint>, what: impl FnOnce() -> What) {
        if self.is_tracing() {
            self.enter(Entry { at: self.elapsed(), who, what: what() });
        }
    }

    #[cold]
    fn enter(&mut self, entry: Entry) {
        let Some(trace) = &mut self.trace else { return };
        if self.logging {
            let narrator = Narrator { shape: &self.shape, history: &self.history, flights: &trace.flights };
            let (node, time): (String, Duration) = (narrator.who(&entry), entry.at);
            match entry.what {
                What::Sent(_) | What::Step(_) => {}
                What::Landed(_) | What::SessionBroken(_) | What::Timer(_) | What::Fact(_) | What::Probe(_) => {
                    tracing::debug!(parent: None, %node, ?time, "{}", narrator.what(&entry));
                }
                _ => tracing::info!(parent: None, %node, ?time, "{}", narrator.what(&entry)),
            }
        }
        trace.entries.push(entry);
    }

    /// Traces a message as it leaves, and gives its index.
    #[inline]
    pub(super) fn trace_departure(
        &mut self,
        from: Endpoint,
        to: Endpoint,
        kind: usize,
        content: &Content,
        duplicate: bool,
    ) -> usize {
        let Some(Trace { flights, .. }) = &mut self.trace else { return 0 };
        let sent = Duration::from_nanos(self.now);
        let (Content { text, json }, flight) = (content.clone(), flights.len());
        flights.push(Flight { from, to, kind, text, json, sent, landed: None, lost: None, duplicate });
        if self.wants_sends() {
            self.trace(Some(from), || What::Sent(flight));
        }
        flight
    }

    #[inline]
    pub(super) fn trace_arrival(&mut self, flight: usize, lost: Option<Lost>) {
        if let Some(trace) = &mut self.trace {
            let record: &mut Flight = &mut trace.flights[flight];
            (record.landed, record.lost) = (Some(Duration::from_nanos(self.now)), lost);
            let who: Option<Endpoint> = Some(record.to);
            self.trace(who, || What::Landed(flight));
        }
    }

    /// Folds something that happened just now into the digest.
    #[inline]
    pub(super) fn digest(&mut self, tag: u64, bytes: &[u8]) {
        self.digest = xxh3_64_with_seed(bytes, (self.digest ^ self.now).rotate_left(24) ^ tag);
    }

    /// Adds to the history, at the present time.
    #[inline]
    pub fn record(&mut self, who: Option<Endpoint>, mut event: Event) {
        event.time = Some(self.now);
        let process = if let Process::Client(number) = event.process { Some(number) } else { None };
        let Event { time, kind, f, key, value, observed, .. } = &event;
        codec::encode(&(time, process, *kind as u8, f, key, value, observed), &mut self.encoded_history);
        let index: usize = self.history.len();
        self.history.push(event);
        self.trace(who, || What::Event(index));
    }

    /// Counts a probe, and gives its position among the declared ones.
    #[inline]
    pub(super) fn probe(&mut self, who: Endpoint, name: &str) -> Option<usize> {
        let position: usize = self.probes.iter().position(|(known, _)| known == name).unwrap_or_else(|| {
            self.probes.push((name.to_owned(), 0));
            self.probes.len() - 1
        });
        self.probes[position].1 += 1;
        self.trace(Some(who), || What::Probe(name.to_owned()));
        (position < self.shape.probes.len()).then_some(position)
    }

    /// Records the next fault as it strikes.
    pub(super) fn struck(&mut self, kind: &str, injection: &Injection) {
        let (summary, healed): (String, Option<String>) = (injection.summary.clone(), injection.healed.clone());
        let (from, event): (Duration, usize) = (self.elapsed(), self.history.len());
        let f: String = if healed.is_some() { format!("start-{kind}") } else { kind.to_owned() };
        self.record(None, Event::new(Process::Nemesis, EventType::Info, f, summary.as_str()));
        let until: Option<Duration> = healed.is_none().then_some(from);
        let episode = Episode { kind: kind.to_owned(), summary, from, until, bit: false, event };
        self.episodes.push(Ongoing { episode, effects: injection.effects.clone(), impact: Cell::default(), healed });
    }

    pub(super) fn healed(&mut self, fault: FaultId) {
        let now: Duration = self.elapsed();
        let Ongoing { episode, healed, .. } = &mut self.episodes[fault.0];
        episode.until = Some(now);
        let event = Event::new(Process::Nemesis, EventType::Info, format!("stop-{}", episode.kind), healed.take());
        self.record(None, event);
    }

    /// Records that a fault made a difference.
    #[inline]
    pub(super) fn took_effect(&self, fault: FaultId) {
        self.episodes[fault.0].impact.set(Impact::TookEffect);
    }

    /// Records that a message was lost because a fault had kept its receiver from starting.
    pub(super) fn delayed_start(&self, fault: FaultId) {
        self.episodes[fault.0].impact.update(|impact| impact.max(Impact::DelayedStart));
    }

    /// Records the first failure of each property.
    pub(super) fn fail(&mut self, violation: Violation, source: Source) {
        if self.failures.iter().all(|known| known.violation.property != violation.property) {
            self.trace(None, || What::Broken(violation.property.clone()));
            self.failures.push(Failure { violation, source, at: self.elapsed() });
        }
    }

    /// The finished run, given the verdict on its history.
    pub(super) fn conclude(&mut self, plan: Plan, verdict: Verdict, strikes: Vec<Strike>) -> Run {
        let history: History = take(&mut self.history);
        let mut unknown: Option<String> = self.doubt.take();
        match verdict {
            Verdict::Valid => {}
            Verdict::Unknown(reason) => unknown = unknown.or(Some(reason)),
            Verdict::Invalid(mut violation) => {
                violation.summary = naming_clients(&violation.summary, plan.clients);
                let last: Option<usize> = violation.culprit.or(violation.witness.last().copied());
                let time: Option<Time> = last.and_then(|index| history.events().get(index)?.time);
                let at: Duration = Duration::from_nanos(time.unwrap_or(self.now));
                self.failures.retain(|failure| failure.violation.property != violation.property);
                self.failures.insert(0, Failure { violation, source: Source::History, at });
            }
        }

        let mut impacts = vec![Impact::None; plan.steps.len()];
        for (strike, ongoing) in strikes.iter().zip(&self.episodes) {
            impacts[strike.step] = impacts[strike.step].max(ongoing.impact.get());
        }
        if let Some(trace) = &mut self.trace {
            trace.effects = self.episodes.iter_mut().map(|ongoing| take(&mut ongoing.effects)).collect();
        }
        let finished = |Ongoing { episode, impact, .. }| Episode { bit: impact.get() == Impact::TookEffect, ..episode };
        let episodes: Vec<Episode> = self.episodes.drain(..).map(finished).collect();
        let mut faults: BTreeMap<String, u64> = BTreeMap::new();
        episodes.iter().filter(|episode| episode.bit).for_each(|it| *faults.entry(it.kind.clone()).or_default() += 1);
        let probes: BTreeMap<String, u64> = self.probes.drain(..).collect();
        Run {
            digest: self.seal(&plan),
            counts: Counts { ops: Ops::of(&history), messages: self.messages, faults, probes },
            elapsed: self.elapsed(),
            shape: Shape::clone(&self.shape),
            failures: take(&mut self.failures),
            trace: self.trace.take(),
            script: self.script.take(),
            plan,
            history,
            episodes,
            unknown,
            strikes,
            impacts,
            no_client_left: self.no_client_left,
            caution: self.caution.take(),
            landmarks: Vec::new(),
            unforced: Vec::new(),
        }
    }

    /// The digest of the messages, with the history and the properties broken. A failure's words are left out, as a
    /// panic's name a source file.
    fn seal(&mut self, plan: &Plan) -> Digest {
        let mut bytes = take(&mut self.encoded_history);
        self.failures.iter().for_each(|failure| bytes.extend(failure.violation.property.bytes()));
        self.digest(plan.seed, &bytes);
        Digest(self.digest)
    }
}
