//! One key at one node: joins participant, proposer and reader, and decides who is sent the state.

use faultline_harness::{NodeId, RequestId};

use super::base::Slot;
use super::bugs;
use super::messages::{Message, Occasion, State, Stored};
use super::participant::Participant;
use super::proposer::Proposer;
use super::reader::Reader;
use super::row::{Command, Row};
use super::server::{Cx, Timer};
use super::settings::Settings;

pub(super) struct Replica {
    pub participant: Participant,
    proposer: Proposer,
    reader: Reader,
    settings: Settings,
}

impl Replica {
    pub fn start(cx: &mut Cx<'_>, stored: Stored, settings: Settings) -> Self {
        let participant: Participant = Participant::start(cx, stored);
        Self { participant, proposer: Proposer::new(settings), reader: Reader::default(), settings }
    }

    pub fn on_request(&mut self, cx: &mut Cx<'_>, command: Command) {
        let (id, state): (RequestId, &State) = (command.id, self.participant.state());
        if self.participant.is_repeat(cx, id) {
            cx.probe("repeat-request");
            if let Some(&value) = state.base.replies.reply(id) {
                cx.note(format_args!("finds {id} already applied, and answers from its base"));
                cx.send(id.client, &Message::Reply { id, value });
            }
        } else if command.op.is_read() && cx.has_bug(bugs::LOCAL_READ) {
            cx.note(format_args!("answers the read {id} from before slot {:?}, asking nobody", state.slot));
            cx.send(id.client, &Message::Reply { id, value: state.base.value });
        } else if command.op.is_read() && self.settings.fast_read {
            self.read(cx, command);
        } else {
            self.propose(cx, command);
        }
    }

    /// Takes in a peer's state, and answers only if the peer is behind or wants an echo.
    pub fn on_message(&mut self, cx: &mut Cx<'_>, sender: &State, occasion: Occasion) {
        let (slot, row): (Slot, Row) = (self.state().slot, *self.state().row());
        self.participant.update_state(cx, sender);
        if self.state().slot != slot {
            self.proposer.on_new_slot(cx, self.participant.state());
        }
        let told_all: bool = self.advance(cx, false);

        let own: &State = self.participant.state();
        let is_behind: bool = sender.slot < own.slot || sender.matrix[cx.me().index()].lags(own.row());
        // On a busy key most answers are stale when they land. Were each answered in turn, the exchange would never
        // end, and every duplicate would start another.
        let deserves_answer: bool = occasion == Occasion::News || (own.slot, *own.row()) != (slot, row);
        match occasion {
            Occasion::Ask(id) => cx.send(sender.node, &self.message(Occasion::Echo(id))),
            _ if is_behind && deserves_answer && !told_all => cx.send(sender.node, &self.message(Occasion::Answer)),
            _ => {}
        }
        // After the answer, so that a fault on this cue finds the promise made and the lower ballot still about.
        if own.slot == slot && row.promise.is_some() && own.row().promise > row.promise {
            cx.probe("rival-promise");
        }
        if let Occasion::Echo(id) = occasion {
            let slow: Option<Command> = self.reader.on_echo(cx, id, own, sender);
            self.read_slowly(cx, slow);
        }
    }

    pub fn on_retry(&mut self, cx: &mut Cx<'_>) {
        self.proposer.insist(cx, &mut self.participant);
        self.advance(cx, true);
    }

    pub fn on_echoes_overdue(&mut self, cx: &mut Cx<'_>, id: RequestId) {
        let slow: Option<Command> = self.reader.close(cx, id);
        self.read_slowly(cx, slow);
    }

    /// There is no leader to replace, so all that a death can end is the wait for that peer's ballot.
    pub fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        if self.proposer.yields_to(peer, self.state()) {
            self.on_retry(cx);
        }
    }

    pub fn status(&self) -> String {
        let State { slot, matrix, .. } = self.state();
        let wanted: String = self.proposer.wanted().map(|it| format!(", proposing {it:?}")).unwrap_or_default();
        format!("slot {slot:?} {matrix:?}{wanted}")
    }

    fn read(&mut self, cx: &mut Cx<'_>, read: Command) {
        if !self.reader.begin(read) {
            return;
        }
        let own: &State = self.participant.state();
        let slow: Option<Command> = self.reader.on_echo(cx, read.id, own, own);
        if self.reader.is_open(read.id) {
            cx.set_timer(Timer::Echoes(read.op.key(), read.id), self.settings.resend);
            cx.broadcast(&self.message(Occasion::Ask(read.id)));
        }
        self.read_slowly(cx, slow);
    }

    fn read_slowly(&mut self, cx: &mut Cx<'_>, read: Option<Command>) {
        if let Some(read) = read {
            cx.probe("slow-read");
            self.propose(cx, read);
        }
    }

    fn propose(&mut self, cx: &mut Cx<'_>, command: Command) {
        self.proposer.enqueue(command, self.state().slot);
        self.advance(cx, false);
    }

    /// Takes every action that the rows allow. Broadcasts if that makes news, or there is `news` already, and says so.
    fn advance(&mut self, cx: &mut Cx<'_>, mut news: bool) -> bool {
        loop {
            if let Some(chosen) = self.participant.learn(cx) {
                // Whoever learns a command answers it, which saves a hop and survives the death of its proposer.
                self.proposer.enqueue(chosen, self.state().slot);
                self.proposer.on_new_slot(cx, self.participant.state());
                news |= self.settings.announce;
            }
            news |= self.proposer.contend(cx, &mut self.participant);
            if !self.proposer.wanted().is_some_and(|command| self.participant.accept(cx, command)) {
                break;
            }
            news = true;
        }
        if news {
            cx.broadcast(&self.message(Occasion::News));
        }
        news
    }

    fn state(&self) -> &State {
        self.participant.state()
    }

    fn message(&self, occasion: Occasion) -> Message {
        Message::State(self.state().clone(), occasion)
    }
}
