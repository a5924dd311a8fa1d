//! A Blue client finds each object's primary, and keeps to it for as long as it answers.

use std::time::Duration;

use faultline_harness::workload::{ReadWriteRegisters, RegisterOp};
use faultline_harness::{Client, ClientContext, NodeId, Outcome, Request};

use super::messages::{Configuration, Message};
use super::server::Server;
use super::settings::Settings;
use crate::common::retry::{self, Retry};

type Cx<'a> = ClientContext<'a, BlueClient>;

pub(super) struct BlueClient {
    /// The likely primary of each object.
    primaries: Vec<NodeId>,
    heartbeat: Duration,
}

impl BlueClient {
    fn ask(&mut self, cx: &mut Cx<'_>, request: &Request<RegisterOp>, replica: NodeId) {
        self.primaries[request.op.key() as usize] = replica;
        retry::ask::<Self>(cx, replica, &Message::Request(*request), self.heartbeat * 2);
    }
}

impl Client for BlueClient {
    type Node = Server;
    type Workload = ReadWriteRegisters;
    type Timer = Retry;

    fn start(cx: &mut Cx<'_>) -> Self {
        let primaries = (0..cx.setup().keys()).map(|key| Configuration::first(key, cx.setup()).primary);
        Self { primaries: primaries.collect(), heartbeat: Settings::of(cx.setup()).heartbeat }
    }

    fn invoke(&mut self, cx: &mut Cx<'_>, request: &Request<RegisterOp>) {
        self.ask(cx, request, cx.via().unwrap_or(self.primaries[request.op.key() as usize]));
    }

    fn on_message(
        &mut self,
        cx: &mut Cx<'_>,
        request: &Request<RegisterOp>,
        from: NodeId,
        message: Message,
    ) -> Option<Outcome<Option<u64>>> {
        let asked: &mut NodeId = &mut self.primaries[request.op.key() as usize];
        match message {
            Message::Reply { id, value } if id == request.id => {
                *asked = from;
                return Some(Outcome::Ok(value));
            }
            Message::TooFewCopies { id } if id == request.id => return Some(Outcome::Info("too few copies".into())),
            // A refusal proves nothing about a write: a duplicate of it may be accepted before or after.
            Message::Refused { id, primary } if id == request.id && from == *asked => {
                *asked = primary;
                let pause: Duration = cx.rng().between(Duration::ZERO, self.heartbeat / 3);
                cx.set_timer(Retry::Same, if primary == from { pause } else { Duration::ZERO });
            }
            _ => {}
        }
        None
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, request: &Request<RegisterOp>, retry: Retry) {
        let asked: NodeId = self.primaries[request.op.key() as usize];
        self.ask(cx, request, retry.server(asked, cx.setup()));
    }
}
