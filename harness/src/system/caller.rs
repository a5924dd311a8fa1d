//! A ready-made client, for servers that take a request and send back an answer.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::time::Duration;

use faultline_nemesis::NodeId;

use crate::sim::api::Workload;
use crate::sim::api::{Client, ClientContext, Node, Op, Outcome, Reply, Request, RequestId};

/// A server that a [`Caller`] can talk to.
pub trait Serves: Node {
    /// Where the operations come from, and how they are checked.
    type Workload: Workload;

    /// How long to wait for an answer before sending the same request to the next replica. By default a request is
    /// never resent, since that is safe only if servers recognise one that they have already performed.
    const RESEND_AFTER: Option<Duration> = None;

    /// The message that carries a request.
    fn request(request: Request<<Self::Workload as Workload>::Op>) -> Self::Message;

    /// Which request a message answers and how, if it is an answer.
    fn answer(message: Self::Message) -> Option<(RequestId, Answer<<Self::Workload as Workload>::Reply>)>;
}

/// What a server says to a request.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer<Reply> {
    /// It took effect, and returned this.
    Ok(Reply),
    /// It did not take effect and no copy of it ever will, for this reason.
    Fail(Cow<'static, str>),
    /// The server cannot tell, for this reason.
    Info(Cow<'static, str>),
    /// It should be sent to this server instead, or else to the next replica.
    Redirect(Option<NodeId>),
}

/// The client of any [`Serves`]: `System::new::<Caller<MyServer>>("mine")`.
///
/// It starts at its [home](crate::Context::home) replica, keeps to a server for as long as that answers, follows
/// redirections, and moves on to the next replica after a request that was not `ok`.
#[derive(Debug)]
pub struct Caller<N> {
    server: NodeId,
    /// Whether the latest request has yet to succeed.
    unserved: bool,
    node: PhantomData<fn(N)>,
}

impl<N: Serves> Caller<N> {
    fn call(&mut self, cx: &mut ClientContext<'_, Self>, request: &Request<Op<Self>>, server: NodeId) {
        (self.server, self.unserved) = (server, true);
        cx.send(server, &N::request(request.clone()));
        if let Some(patience) = N::RESEND_AFTER {
            cx.set_timer((), patience);
        }
    }

    fn next(&self, cx: &ClientContext<'_, Self>) -> NodeId {
        cx.setup().replica_after(self.server)
    }
}

impl<N: Serves> Client for Caller<N> {
    type Node = N;
    type Workload = N::Workload;
    type Timer = ();

    fn start(cx: &mut ClientContext<'_, Self>) -> Self {
        Self { server: cx.home(), unserved: false, node: PhantomData }
    }

    fn invoke(&mut self, cx: &mut ClientContext<'_, Self>, request: &Request<Op<Self>>) {
        let server: NodeId = cx.via().unwrap_or(if self.unserved { self.next(cx) } else { self.server });
        self.call(cx, request, server);
    }

    fn on_message(
        &mut self,
        cx: &mut ClientContext<'_, Self>,
        request: &Request<Op<Self>>,
        from: NodeId,
        message: N::Message,
    ) -> Option<Outcome<Reply<Self>>> {
        match N::answer(message).filter(|(id, _)| *id == request.id)?.1 {
            Answer::Ok(reply) => {
                self.unserved = false;
                return Some(Outcome::Ok(reply));
            }
            Answer::Fail(why) => return Some(Outcome::Fail(why)),
            Answer::Info(why) => return Some(Outcome::Info(why)),
            // Following a late or repeated redirection too would multiply the request.
            Answer::Redirect(to) if from == self.server => self.call(cx, request, to.unwrap_or(self.next(cx))),
            Answer::Redirect(_) => {}
        }
        None
    }

    fn on_timer(&mut self, cx: &mut ClientContext<'_, Self>, request: &Request<Op<Self>>, (): ()) {
        self.call(cx, request, self.next(cx));
    }
}
