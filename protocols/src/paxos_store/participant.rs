//! The spec's participant, for one key: its actions on the matrix, and learning, which moves it on a slot.

use std::rc::Rc;

use faultline_harness::checkers::Value;
use faultline_harness::{NodeId, RequestId};

use super::base::{Base, Slot};
use super::messages::{Fact, State, Stored};
use super::row::{Ballot, Command, Row, Vote};
use super::server::Cx;
use super::{bugs, spec};
use crate::common::NodeSet;

/// Each action syncs before it returns, so `state` is always fit to be sent.
pub(super) struct Participant {
    state: State,
}

impl Participant {
    pub fn start(cx: &mut Cx<'_>, Stored { slot, base, row }: Stored) -> Self {
        if row != Row::default() {
            cx.note(format_args!("comes back in slot {slot:?} with {row}"));
        }
        let matrix: Vec<Row> = vec![Row::default(); cx.setup().nodes()];
        let mut participant = Self { state: State { node: cx.me(), slot, base, matrix } };
        *participant.row_mut() = row;
        // A write that the crash interrupted may have survived it, and the invariants have yet to hear of that one.
        cx.fact(Fact::Stored(participant.stored()));
        cx.step(|| spec::step("Recover", &participant.state));
        cx.step(|| spec::step("Restart", &participant.state));
        participant
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    fn stored(&self) -> Stored {
        Stored { slot: self.state.slot, base: self.state.base.clone(), row: *self.state.row() }
    }

    /// What it writes to its disk.
    pub fn record(&self, cx: &Cx<'_>) -> Stored {
        let mut record = self.stored();
        record.row.vote.take_if(|_| cx.has_bug(bugs::VOTE_NOT_DURABLE));
        record
    }

    /// Whether this command must not take effect again.
    pub fn is_repeat(&self, cx: &Cx<'_>, id: RequestId) -> bool {
        self.state.base.replies.covers(id) && !cx.has_bug(bugs::NO_SEQ_CHECK)
    }

    /// Promises one of its own ballots, which must be above its promise.
    pub fn prepare(&mut self, cx: &mut Cx<'_>, ballot: Ballot) {
        self.row_mut().promise = Some(ballot);
        self.store_promise(cx);
        cx.step(|| spec::prepare(&self.state, ballot));
    }

    /// Takes in the sender's row, having first jumped to the sender's slot if that is newer.
    pub fn update_state(&mut self, cx: &mut Cx<'_>, sender: &State) {
        let (from, before): (Slot, Row) = (self.state.slot, *self.state.row());
        if sender.slot < from {
            return;
        }
        if sender.slot > from {
            self.enter(sender.slot, sender.base.clone());
        }

        let theirs: &Row = sender.row();
        let copy: &mut Row = &mut self.state.matrix[sender.node.index()];
        let is_news = copy.lags(theirs);
        if is_news {
            copy.merge(theirs);
            cx.fact(Fact::Copied { slot: sender.slot, owner: sender.node, row: *copy });
        }
        // As in the spec, the vote is tested against the old promise: this votes first, and promises afterwards.
        let own: &mut Row = self.row_mut();
        if theirs.voted() >= own.promise && theirs.voted() > own.voted() {
            own.vote = theirs.vote;
        }
        own.promise = own.promise.max(theirs.promise);

        if (sender.slot, own.vote) != (from, before.vote) {
            self.store(cx);
        } else if own.promise != before.promise {
            self.store_promise(cx);
        }
        // To the spec, a row that changes nothing might as well have been lost.
        if is_news || *self.state.row() != before {
            cx.step(|| spec::on_message(&self.state, sender));
        }
        if sender.slot > from.next() {
            let (node, to, value): (NodeId, Slot, Value) = (sender.node, sender.slot, sender.base.value.into());
            cx.note(format_args!("jumps from slot {from:?} to {node}'s slot {to:?}, where the value is {value}"));
            cx.probe("slot-jump");
        }
    }

    /// Votes in a ballot of its own that a quorum has promised, and says if it did. The vote is for the quorum's
    /// highest earlier vote or, failing that, for `wanted`.
    pub fn accept(&mut self, cx: &mut Cx<'_>, wanted: Command) -> bool {
        let (state, own): (&State, Row) = (&self.state, *self.state.row());
        let may_vote_in = |ballot: &Ballot| -> bool {
            let is_current: bool = own.promise == Some(*ballot) || cx.has_bug(bugs::ACCEPT_BELOW_PROMISE);
            is_current && state.owns(*ballot) && own.voted() < Some(*ballot)
        };
        let mut ballots = state.matrix.iter().filter_map(|row| row.promise).filter(may_vote_in);
        let Some((ballot, quorum)) =
            ballots.find_map(|ballot| Some((ballot, self.quorum(cx, |row| row.promise == Some(ballot))?)))
        else {
            return false;
        };
        let highest: Option<Vote> = quorum.iter().filter_map(|node| state.matrix[node.index()].vote).max();
        let inherited: Option<Vote> = highest.filter(|_| !cx.has_bug(bugs::IGNORE_EARLIER_VOTES));
        let vote = Vote { ballot, command: inherited.map_or(wanted, |vote| vote.command) };

        self.row_mut().vote = Some(vote);
        cx.note(format_args!("proposes {vote:?} for slot {:?}, promised by {quorum:?}", self.state.slot));
        match highest {
            Some(earlier) if earlier.command != vote.command => {
                cx.note(format_args!("passes over their earlier vote for {earlier:?}"));
            }
            Some(earlier) if earlier.command != wanted => {
                cx.note(format_args!("owes that to a vote in {:?}, and keeps {} waiting", earlier.ballot, wanted.id));
                cx.probe("finish-other");
            }
            _ => {}
        }
        if let Some(promise) = own.promise.filter(|promise| *promise > ballot) {
            cx.note(format_args!("has thus voted in {ballot:?}, below its own promise to {promise:?}"));
        }
        self.store(cx);
        cx.step(|| spec::on_vote("Accept", &self.state, vote));
        true
    }

    /// Applies the command that a quorum of rows voted for in one ballot and moves on a slot, if there is one.
    pub fn learn(&mut self, cx: &mut Cx<'_>) -> Option<Command> {
        let mut votes = self.state.matrix.iter().filter_map(|row| row.vote);
        let (vote, quorum): (Vote, NodeSet) =
            votes.find_map(|vote| Some((vote, self.quorum(cx, |row| row.vote == Some(vote))?)))?;
        let (slot, mut base): (Slot, Rc<Base>) = (self.state.slot, self.state.base.clone());
        cx.note(format_args!("learns slot {slot:?}: {quorum:?} voted for {vote:?}"));
        cx.fact(Fact::Learnt(slot, vote.command));
        cx.step(|| spec::on_vote("Learn", &self.state, vote));
        if !self.is_repeat(cx, vote.command.id) {
            Rc::make_mut(&mut base).apply(vote.command);
            cx.fact(Fact::Applied(slot, vote.command));
        }
        self.enter(slot.next(), base);
        self.store(cx);
        Some(vote.command)
    }

    /// The nodes whose rows pass `test`, if they are a majority.
    fn quorum(&self, cx: &Cx<'_>, test: impl Fn(&Row) -> bool) -> Option<NodeSet> {
        let nodes: NodeSet = cx.replicas().filter(|node| test(&self.state.matrix[node.index()])).collect();
        let needed = if cx.has_bug(bugs::HALF_QUORUM) { cx.setup().nodes().div_ceil(2) } else { cx.setup().majority() };
        (nodes.len() >= needed).then_some(nodes)
    }

    fn enter(&mut self, slot: Slot, base: Rc<Base>) {
        (self.state.slot, self.state.base) = (slot, base);
        self.state.matrix.fill(Row::default());
    }

    fn row_mut(&mut self) -> &mut Row {
        &mut self.state.matrix[self.state.node.index()]
    }

    fn store(&self, cx: &mut Cx<'_>) {
        cx.persist(&self.record(cx));
        cx.fact(Fact::Stored(self.stored()));
    }

    /// [`Self::store`], when only the promise has changed.
    fn store_promise(&self, cx: &mut Cx<'_>) {
        if cx.has_bug(bugs::PROMISE_NOT_DURABLE) { cx.fact(Fact::Stored(self.stored())) } else { self.store(cx) }
    }
}
