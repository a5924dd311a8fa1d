//! An acceptor, as in the spec, for every instance of every transaction.

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use faultline_harness::NodeId;

use super::messages::{Fact, Message, Record};
use super::server::Cx;
use super::settings::Settings;
use super::terms::{AState, Ballot, Instance, Txn, Vote};
use super::{bugs, spec};
use crate::common::Table;

/// A vote that came in lately.
struct Sighting {
    at: Duration,
    txn: Txn,
    leader: NodeId,
}

pub(super) struct Acceptor {
    /// An instance that is missing is in its initial state.
    states: Table<Instance, AState>,
    /// Oldest first. Acceptors never hear outcomes, so these stand for the transactions that may still be open.
    sightings: VecDeque<Sighting>,
    /// How long a sighting counts: by then the resource manager is asking for itself.
    memory: Duration,
}

impl Acceptor {
    pub fn start(cx: &mut Cx<'_>, records: Vec<Record>) -> Self {
        // A crash can have kept only the last record from being reported.
        if let Some(Record::Acceptor(ins, state)) = records.last() {
            cx.fact(Fact::Stored(*ins, state.clone()));
            cx.step(|| spec::acceptor("RecoverAcceptor", *ins, state));
        }
        let mut states = Table::with_capacity(records.len());
        for record in records {
            if let Record::Acceptor(ins, state) = record {
                states.insert(ins, state);
            }
        }
        let states = Rc::new(states);
        cx.fact(Fact::AcceptorStarted(states.clone()));
        let states = Rc::unwrap_or_clone(states);
        Self { states, sightings: VecDeque::new(), memory: Settings::of(cx.setup()).ask_timeout }
    }

    pub fn phase1b(&mut self, cx: &mut Cx<'_>, leader: NodeId, ins: Instance, bal: Ballot) {
        let state: &mut AState = self.states.entry(ins).or_default();
        if state.mbal < bal {
            state.mbal = bal;
            store(cx, ins, state);
            cx.step(|| spec::acceptor("Phase1b", ins, state));
            cx.send(leader, &Message::Phase1b { ins, state: state.clone() });
        } else if state.mbal > bal {
            cx.send(leader, &Message::Refused { ins, mbal: state.mbal });
        }
    }

    pub fn phase2b(&mut self, cx: &mut Cx<'_>, leader: NodeId, ins: Instance, bal: Ballot, val: Vote) {
        let state: &mut AState = self.states.entry(ins).or_default();
        let is_late_vote: bool = bal == Ballot::ZERO && state.mbal > bal;
        let refuses: bool = state.mbal > bal && !(is_late_vote && cx.has_bug(bugs::LATE_VOTE_ACCEPTED));
        if is_late_vote {
            let verb: &str = if refuses { "refuses" } else { "accepts" };
            cx.note(format_args!("{verb} {ins} after promising {}", state.mbal));
            cx.probe("late-vote");
        }
        if refuses {
            return cx.send(leader, &Message::Refused { ins, mbal: state.mbal });
        }
        let accepted = AState { mbal: bal, accepted: Some((bal, val.clone())) };
        if *state != accepted {
            *state = accepted;
            store(cx, ins, state);
        }
        cx.step(|| spec::phase2b(ins, bal, &val, state));
        cx.send(leader, &Message::Phase2b { ins, bal, val });
    }

    /// Remembers for a while that `leader` is running `txn`.
    pub fn sight(&mut self, now: Duration, txn: Txn, leader: NodeId) {
        while self.sightings.pop_front_if(|oldest| oldest.at + self.memory < now).is_some() {}
        self.sightings.push_back(Sighting { at: now, txn, leader });
    }

    /// The transactions that `leader` may have left unfinished.
    pub fn lately_led_by(&self, now: Duration, leader: NodeId) -> impl Iterator<Item = Txn> {
        let is_recent = move |seen: &&Sighting| -> bool { seen.leader == leader && seen.at + self.memory >= now };
        self.sightings.iter().filter(is_recent).map(|seen| seen.txn)
    }
}

fn store(cx: &mut Cx<'_>, ins: Instance, state: &AState) {
    if !cx.has_bug(bugs::VOLATILE_ACCEPTOR) {
        cx.persist(&Record::Acceptor(ins, state.clone()));
    }
    cx.fact(Fact::Stored(ins, state.clone()));
}
