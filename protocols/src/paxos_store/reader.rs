//! The fast read, which takes one round trip and writes nothing.
//!
//! Had the reader's slot been chosen before the read began, every quorum would since have held a vote in that slot or
//! a later slot. So if a quorum shows neither, the reader's base lacks no finished write.

use faultline_harness::{NodeId, RequestId};

use super::messages::{Message, State};
use super::row::Command;
use super::server::{Cx, Timer};
use crate::common::NodeSet;

/// One key's fast reads.
#[derive(Default)]
pub(super) struct Reader {
    /// Each with the nodes that have shown no vote.
    reads: Vec<(Command, NodeSet)>,
}

impl Reader {
    /// Opens a read, and says if it is new.
    pub fn begin(&mut self, read: Command) -> bool {
        let is_new: bool = !self.is_open(read.id);
        if is_new {
            self.reads.push((read, NodeSet::default()));
        }
        is_new
    }

    /// Counts a state that was sent after the read began, and that `own` has taken in. Hands the read back if it needs
    /// a slot after all.
    pub fn on_echo(&mut self, cx: &mut Cx<'_>, id: RequestId, own: &State, echo: &State) -> Option<Command> {
        let (_, clear): &mut (Command, NodeSet) = self.reads.iter_mut().find(|(read, _)| read.id == id)?;
        let node: NodeId = echo.node;
        if echo.slot == own.slot && echo.row().vote.is_some() {
            cx.note(format_args!("needs a slot for the read {id}, as {node} has voted in slot {:?}", own.slot));
            return self.close(cx, id);
        }
        *clear = clear.with(node);
        if clear.len() >= cx.setup().majority() {
            cx.note(format_args!("answers the read {id} from before slot {:?}, vouched for by {clear:?}", own.slot));
            self.close(cx, id);
            cx.probe("fast-read");
            cx.send(id.client, &Message::Reply { id, value: own.base.value });
        }
        None
    }

    /// Stops waiting for echoes, and hands the read back if it was open.
    pub fn close(&mut self, cx: &mut Cx<'_>, id: RequestId) -> Option<Command> {
        let (read, _): (Command, NodeSet) = self.reads.remove(self.position(id)?);
        cx.cancel_timer(&Timer::Echoes(read.op.key(), id));
        Some(read)
    }

    pub fn is_open(&self, id: RequestId) -> bool {
        self.position(id).is_some()
    }

    fn position(&self, id: RequestId) -> Option<usize> {
        self.reads.iter().position(|(read, _)| read.id == id)
    }
}
