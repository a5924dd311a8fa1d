//! A server, as an event-driven state machine.

use std::fmt::Debug;

use faultline_nemesis::NodeId;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Address, Context};

/// A server under test. All that it knows of the world comes through its handlers and its [`Context`].
///
/// A crash drops the value, and a restart builds a new one from the records that were synced. A crash can land inside
/// a handler, after any send or before any sync; the rest of that handler then has no effect. Where a system has
/// several kinds of server, make this an enum and choose in [`Node::start`] by [`Context::me`].
pub trait Node: Sized + 'static {
    /// What crosses the network, clients' traffic included. It is sent in postcard's encoding, which cannot carry
    /// untagged, internally tagged or flattened types. If it is an enum, faults can be aimed at its variants by name.
    type Message: Serialize + DeserializeOwned + Debug;
    /// Names a timer.
    type Timer: PartialEq + Debug;
    /// An entry of the log on disk; `()` for a node without one.
    type Record: Serialize + DeserializeOwned;
    /// Something that a node tells the [`Invariant`](super::Invariant)s; `()` if they only look at its state.
    type Fact: Debug;

    /// Starts, or restarts, from the records on its disk, oldest first.
    fn start(cx: &mut Context<'_, Self>, records: Vec<Self::Record>) -> Self;

    /// Handles a message.
    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Self::Message);

    /// Handles a timer that has run out.
    fn on_timer(&mut self, _cx: &mut Context<'_, Self>, _timer: Self::Timer) {}

    /// Hears from a failure detector that `peer` is dead, which may be false. A node that leaves this out is deaf to
    /// such reports, and sweeps say that they never took effect.
    fn on_peer_dead(&mut self, cx: &mut Context<'_, Self>, _peer: NodeId) {
        cx.unheeded = true;
    }

    /// On [ordered links](crate::System::ordered_links), hears that its session with `peer` has broken: some of what
    /// either sent last may have been lost. Nothing more of that session arrives, and what it sends from here on is in
    /// the next. While the peer is out of reach that one breaks in turn, as soon as it is used.
    fn on_session_broken(&mut self, _cx: &mut Context<'_, Self>, _peer: Address) {}

    /// Suffers one of the system's own faults: see [`System::fault`](crate::System::fault).
    fn on_fault(&mut self, cx: &mut Context<'_, Self>, _name: &str) {
        cx.unheeded = true;
    }

    /// What it is doing or waiting for, in a few words, to explain a run that is stuck.
    fn status(&self) -> Option<String> {
        None
    }

    /// The kinds of message that faults can be aimed at. By default, the variants of [`Node::Message`].
    fn message_kinds() -> Vec<String> {
        crate::sim::codec::variants::<Self::Message>()
    }

    /// A message's position in [`Node::message_kinds`], for a node that overrides those.
    fn message_kind(_message: &Self::Message) -> Option<usize> {
        None
    }
}
