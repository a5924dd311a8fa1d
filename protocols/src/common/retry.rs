//! How a client keeps asking until some server answers.

use std::time::Duration;

use faultline_harness::{Client, ClientContext, Node, NodeId, Setup};

/// A client's timer, which says whom to ask when it runs out.
#[derive(Debug, PartialEq)]
pub(crate) enum Retry {
    /// The server last asked, which will soon be ready.
    Same,
    /// The one after it, as it is silent or no help.
    Next,
}

impl Retry {
    /// Whom to ask, given who was asked last.
    pub fn server(self, asked: NodeId, setup: &Setup) -> NodeId {
        if self == Self::Same { asked } else { setup.replica_after(asked) }
    }
}

/// Sends a request, and gives the server `patience` to answer it.
pub(crate) fn ask<C: Client<Timer = Retry>>(
    cx: &mut ClientContext<'_, C>,
    server: NodeId,
    request: &<C::Node as Node>::Message,
    patience: Duration,
) {
    cx.send(server, request);
    cx.cancel_timer(&Retry::Same);
    cx.set_timer(Retry::Next, patience);
}
