//! A client keeps to the server that last answered it, follows redirects, and moves on after a silence.

use std::time::Duration;

use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{Client, ClientContext, NodeId, Outcome, Request};

use super::messages::{Fact, Message};
use super::server::Server;
use super::settings::Settings;
use crate::common::retry::{self, Retry};

type Cx<'a> = ClientContext<'a, RaftClient>;

pub(super) struct RaftClient {
    /// The likely leader.
    leader: NodeId,
    heartbeat: Duration,
}

impl RaftClient {
    fn ask(&mut self, cx: &mut Cx<'_>, request: &Request<RegisterOp>, server: NodeId) {
        self.leader = server;
        retry::ask::<Self>(cx, server, &Message::Request(*request), self.heartbeat * 3);
    }
}

impl Client for RaftClient {
    type Node = Server;
    type Workload = Registers;
    type Timer = Retry;

    fn start(cx: &mut Cx<'_>) -> Self {
        Self { leader: cx.home(), heartbeat: Settings::of(cx.setup()).heartbeat }
    }

    fn invoke(&mut self, cx: &mut Cx<'_>, request: &Request<RegisterOp>) {
        cx.fact(Fact::Submitted(*request));
        self.ask(cx, request, cx.via().unwrap_or(self.leader));
    }

    fn on_message(
        &mut self,
        cx: &mut Cx<'_>,
        request: &Request<RegisterOp>,
        from: NodeId,
        message: Message,
    ) -> Option<Outcome<Option<u64>>> {
        match message {
            Message::Reply { id, value } if id == request.id => {
                self.leader = from;
                return Some(Outcome::Ok(value));
            }
            // A redirect is no failure: an earlier attempt, or a duplicate of this one, may still be executed.
            Message::Redirect { id, leader } if id == request.id && from == self.leader => match leader {
                Some(leader) if leader != from => self.ask(cx, request, leader),
                Some(_) => cx.set_timer(Retry::Same, self.heartbeat / 4),
                None => cx.set_timer(Retry::Next, self.heartbeat / 2),
            },
            _ => {}
        }
        None
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, request: &Request<RegisterOp>, retry: Retry) {
        self.ask(cx, request, retry.server(self.leader, cx.setup()));
    }
}
