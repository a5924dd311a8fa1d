//! When to prepare, and with which ballot. The spec leaves both open; only progress depends on them.

use std::time::Duration;

use faultline_harness::NodeId;

use super::base::Slot;
use super::messages::{Message, State};
use super::participant::Participant;
use super::row::{Ballot, Command};
use super::server::{Cx, Timer};
use super::settings::Settings;

/// A back-off doubles at most this many times.
const DOUBLINGS_MAX: u32 = 8;

/// Where a proposer stands in the current slot.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stance {
    /// It has not tried for this slot.
    Idle,
    /// The highest ballot that it knows of is its own.
    Bidding,
    /// It is giving a rival's ballot time to finish.
    Yielding,
}

/// Gets one key's commands chosen, in order of arrival. A crash forgets them, and their clients ask again.
pub(super) struct Proposer {
    /// Each with the slot in which it arrived.
    waiting: Vec<(Command, Slot)>,
    stance: Stance,
    /// How many times it has yielded in this slot.
    yields: u32,
    settings: Settings,
}

impl Proposer {
    pub fn new(settings: Settings) -> Self {
        Self { waiting: Vec::new(), stance: Stance::Idle, yields: 0, settings }
    }

    /// The command that it would propose.
    pub fn wanted(&self) -> Option<Command> {
        self.waiting.first().map(|(command, _)| *command)
    }

    /// Queues a command, in place of any earlier one by its client, who has given that one up.
    pub fn enqueue(&mut self, command: Command, slot: Slot) {
        match self.waiting.iter_mut().find(|(other, _)| other.id.client.index == command.id.client.index) {
            Some((other, _)) => *other = command.max(*other),
            None => self.waiting.push((command, slot)),
        }
    }

    /// Answers the commands that the slots before `state`'s have settled. The rest try again.
    pub fn on_new_slot(&mut self, cx: &mut Cx<'_>, state: &State) {
        if self.stance != Stance::Idle {
            cx.cancel_timer(&Timer::Retry(state.slot.key));
        }
        (self.stance, self.yields) = (Stance::Idle, 0);
        self.waiting.retain(|(Command { id, .. }, _)| {
            if let Some(&value) = state.base.replies.reply(*id) {
                cx.send(id.client, &Message::Reply { id: *id, value });
            }
            !state.base.replies.covers(*id)
        });
    }

    /// Enters the contest for the slot or drops out of it, as the rows suggest. Says if peers need telling.
    pub fn contend(&mut self, cx: &mut Cx<'_>, participant: &mut Participant) -> bool {
        let Some(&(_, arrived)) = self.waiting.first() else { return false };
        let state: &State = participant.state();
        match (self.stance, rival(state)) {
            (Stance::Idle, rival) => {
                // Starting a round higher for each slot lost keeps the last node from winning every contest.
                let opening: Ballot = Ballot::in_round(state.slot.index - arrived.index, cx.me(), cx.setup().nodes());
                if Some(opening) > state.row().promise {
                    participant.prepare(cx, opening);
                } else if rival.is_some() {
                    self.back_off(cx, state.slot);
                    return false;
                }
                self.bid(cx, participant.state().slot);
                true
            }
            (Stance::Bidding, Some((node, ballot))) => {
                cx.note(format_args!("is outbid for slot {:?}, and promises {node}'s {ballot:?}", state.slot));
                cx.probe("outbid");
                self.back_off(cx, state.slot);
                false
            }
            (Stance::Bidding, None) | (Stance::Yielding, _) => false,
        }
    }

    /// Stops waiting: outbids the rival if there is one, and otherwise keeps its ballot. Peers then need telling.
    pub fn insist(&mut self, cx: &mut Cx<'_>, participant: &mut Participant) {
        let slot: Slot = participant.state().slot;
        if let Some((node, theirs)) = rival(participant.state()) {
            let ballot: Ballot = Ballot::above(Some(theirs), cx.me(), cx.setup().nodes());
            cx.note(format_args!("gives up on {node}'s {theirs:?} for slot {slot:?}, and prepares {ballot:?}"));
            participant.prepare(cx, ballot);
        }
        self.bid(cx, slot);
    }

    /// Whether it is holding back for a ballot of `peer`'s.
    pub fn yields_to(&self, peer: NodeId, state: &State) -> bool {
        self.stance == Stance::Yielding && rival(state).is_some_and(|(node, _)| node == peer)
    }

    fn bid(&mut self, cx: &mut Cx<'_>, slot: Slot) {
        self.stance = Stance::Bidding;
        cx.set_timer(Timer::Retry(slot.key), self.settings.resend);
    }

    fn back_off(&mut self, cx: &mut Cx<'_>, slot: Slot) {
        let least: Duration = self.settings.backoff * (1 << self.yields.min(DOUBLINGS_MAX));
        let pause = if cx.buggify("no-back-off") { Duration::ZERO } else { cx.rng().between(least, least * 2) };
        (self.stance, self.yields) = (Stance::Yielding, self.yields + 1);
        cx.set_timer(Timer::Retry(slot.key), pause);
    }
}

/// The node's promise and its owner, if that is another node.
fn rival(state: &State) -> Option<(NodeId, Ballot)> {
    let ballot: Ballot = state.row().promise.filter(|promise| !state.owns(*promise))?;
    Some((ballot.owner(state.matrix.len()), ballot))
}
