//! The client side of a protocol.

use std::borrow::Cow;
use std::fmt::Debug;

use faultline_nemesis::NodeId;

use super::{ClientId, Context, Node, Request};
use crate::sim::api::Workload;

/// The [`Context`] of a client.
pub type ClientContext<'a, C> = Context<'a, <C as Client>::Node, <C as Client>::Timer, ClientId>;

/// The operations that a client is asked to perform.
pub type Op<C> = <<C as Client>::Workload as Workload>::Op;

/// What those operations return.
pub type Reply<C> = <<C as Client>::Workload as Workload>::Reply;

/// How an operation ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome<Reply> {
    /// It took effect, and returned this.
    Ok(Reply),
    /// It did not take effect and never will, for this reason. A refusal seldom proves that: a duplicate of the
    /// request may still be accepted.
    Fail(Cow<'static, str>),
    /// It may have taken effect, or may yet, for this reason.
    Info(Cow<'static, str>),
}

/// Turns a workload's operations into messages, and messages into outcomes.
///
/// A client has one request open at a time, and its handlers run only while it has. Only a message can end a request.
/// If none does in time the harness records `info`, so a timeout can never be mistaken for a failure. Timers are
/// cancelled when the request ends.
pub trait Client: Sized + 'static {
    /// The servers that it talks to.
    type Node: Node;
    /// Where its operations come from, and how they are checked.
    type Workload: Workload;
    /// Names a timer.
    type Timer: PartialEq + Debug;

    /// Starts, or restarts under a new id.
    fn start(cx: &mut ClientContext<'_, Self>) -> Self;

    /// Begins a request.
    fn invoke(&mut self, cx: &mut ClientContext<'_, Self>, request: &Request<Op<Self>>);

    /// Handles a message while `request` is open, and says if that ends it. The message may well answer an earlier one.
    fn on_message(
        &mut self,
        cx: &mut ClientContext<'_, Self>,
        request: &Request<Op<Self>>,
        from: NodeId,
        message: <Self::Node as Node>::Message,
    ) -> Option<Outcome<Reply<Self>>>;

    /// Handles a timer, usually by sending `request` again.
    fn on_timer(&mut self, _cx: &mut ClientContext<'_, Self>, _request: &Request<Op<Self>>, _timer: Self::Timer) {}

    /// Hears that its session with `server` has broken while `request` is open. See [`Node::on_session_broken`].
    fn on_session_broken(&mut self, _cx: &mut ClientContext<'_, Self>, _request: &Request<Op<Self>>, _server: NodeId) {}
}
