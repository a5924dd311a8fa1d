//! A client asks every replica at once, and is the only party that learns whether its request committed.

use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{Client, ClientContext, NodeId, Outcome, Request, RequestId};

use super::messages::{Commit, Effect, Fact, Message, Place, Response, Timestamp};
use super::replica::Replica;
use super::settings::{Quorums, Settings};
use super::{bugs, spec};
use crate::common::NodeSet;

type Cx<'a> = ClientContext<'a, JitClient>;

pub(super) struct JitClient {
    settings: Settings,
    /// The highest that any replica has reported.
    latest: Timestamp,
    /// Whether its last request was aborted. The next then goes unstamped, so that a slow clock cannot starve it.
    was_late: bool,
    /// That of the open request.
    timestamp: Option<Timestamp>,
    /// One for each place in which replicas have put the open request.
    tallies: Vec<Tally>,
}

#[derive(Debug, PartialEq)]
pub(super) struct Resend;

/// The replicas that put a request in one place.
pub(super) struct Tally {
    pub place: Place,
    /// Those that did so by timestamp alone, and the primary.
    unaided: NodeSet,
    /// Those that know their log to match the primary's, and the primary.
    pub synced: NodeSet,
    pub all: NodeSet,
    /// Known once the primary has answered.
    effect: Option<Effect>,
}

#[derive(Clone, Copy)]
enum Path {
    /// One round trip was enough.
    Fast,
    /// It took the primary's repair.
    Slow,
}

impl Tally {
    fn new(place: Place) -> Self {
        let nobody = NodeSet::default();
        Self { place, unaided: nobody, synced: nobody, all: nobody, effect: None }
    }

    fn count(&mut self, replica: NodeId, response: &Response) {
        self.all = self.all.with(replica);
        self.effect = self.effect.or(response.effect);
        if response.synced {
            self.synced = self.synced.with(replica);
        }
        if !response.synced || response.effect.is_some() {
            self.unaided = self.unaided.with(replica);
        }
    }

    /// How the request has committed, if it has, given that the primary is counted.
    fn path(&self, quorums: Quorums) -> Option<Path> {
        if self.unaided.len() >= quorums.fast {
            return Some(Path::Fast);
        }
        (self.synced.len() >= quorums.slow || self.all.len() >= quorums.fast).then_some(Path::Slow)
    }
}

impl JitClient {
    fn ask(&self, cx: &mut Cx<'_>, request: &Request<RegisterOp>) {
        cx.multicast(cx.replicas(), &Message::Request { request: *request, timestamp: self.timestamp });
        cx.set_timer(Resend, self.settings.resend);
    }

    /// Counts a response to the open request, and gives the request's effect once that is certain.
    fn handle_response(
        &mut self,
        cx: &mut Cx<'_>,
        request: Request<RegisterOp>,
        from: NodeId,
        response: &Response,
    ) -> Option<Effect> {
        let place @ Place { view, slot, .. } = response.place;
        if self.tallies.iter().all(|tally| tally.place != place) {
            self.tallies.push(Tally::new(place));
        }
        let tally: &mut Tally = self.tallies.iter_mut().find(|tally| tally.place == place)?;
        tally.count(from, response);
        let effect: Effect = tally.effect?;

        let mut quorums: Quorums = self.settings.quorums;
        if cx.has_bug(bugs::MAJORITY_FAST_PATH) {
            quorums.fast = quorums.slow;
        }
        let (probe, path): (&str, &str) = match tally.path(quorums) {
            Some(Path::Fast) => ("fast-commit", "fast"),
            Some(Path::Slow) => ("slow-commit", "slow"),
            None if Self::trusts_primary(cx, request.op, effect) => {
                cx.note(format_args!(
                    "trusts {from}, the primary of {view}, on slot {slot} without waiting for a quorum"
                ));
                cx.step(|| spec::ended(request.id, tally, effect));
                return Some(effect);
            }
            None => return None,
        };
        let what: &str = if effect == Effect::Aborted { "the abort of " } else { "" };
        let (id, replicas): (RequestId, NodeSet) = (request.id, tally.all);
        cx.note(format_args!("commits {what}{id} in slot {slot} of {view}, by the {path} path at {replicas:?}"));
        cx.fact(Fact::Committed(Commit { request, place }));
        cx.step(|| spec::ended(request.id, tally, effect));
        cx.probe(probe);
        Some(effect)
    }

    fn trusts_primary(cx: &Cx<'_>, op: RegisterOp, effect: Effect) -> bool {
        match effect {
            Effect::Found(_) => op.is_read() && cx.has_bug(bugs::PRIMARY_READ),
            Effect::Aborted => cx.has_bug(bugs::EARLY_FAIL),
        }
    }
}

impl Client for JitClient {
    type Node = Replica;
    type Workload = Registers;
    type Timer = Resend;

    fn start(cx: &mut Cx<'_>) -> Self {
        let settings = Settings::of(cx.setup());
        Self { settings, latest: Timestamp::default(), was_late: false, timestamp: None, tallies: Vec::new() }
    }

    fn invoke(&mut self, cx: &mut Cx<'_>, request: &Request<RegisterOp>) {
        let timestamp: Timestamp = Timestamp::at(cx.wall(), cx.me()).max(self.latest.next(cx.me()));
        self.timestamp = (!std::mem::take(&mut self.was_late)).then_some(timestamp);
        self.tallies.clear();
        cx.step(|| spec::write(request.id));
        self.ask(cx, request);
    }

    fn on_message(
        &mut self,
        cx: &mut Cx<'_>,
        request: &Request<RegisterOp>,
        from: NodeId,
        message: Message,
    ) -> Option<Outcome<Option<u64>>> {
        let Message::Response(response) = message else { return None };
        self.latest = self.latest.max(response.latest);
        if response.id != request.id {
            return None;
        }
        Some(match self.handle_response(cx, *request, from, &response)? {
            Effect::Found(value) => Outcome::Ok(value),
            Effect::Aborted => {
                self.was_late = true;
                Outcome::Fail("aborted".into())
            }
        })
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, request: &Request<RegisterOp>, _: Resend) {
        self.ask(cx, request);
    }
}
