//! Any node will do for a PaxosStore client, which keeps to one for as long as it gets answers.

use std::time::Duration;

use faultline_harness::workload::Registers;
use faultline_harness::{Client, ClientContext, NodeId, Outcome};

use super::messages::{Fact, Message};
use super::row::Command;
use super::server::Server;
use super::settings::Settings;

type Cx<'a> = ClientContext<'a, StoreClient>;

pub(super) struct StoreClient {
    server: NodeId,
    retry: Duration,
}

/// The node has not answered.
#[derive(Debug, PartialEq)]
pub(super) struct Retry;

impl StoreClient {
    fn ask(&mut self, cx: &mut Cx<'_>, command: &Command, server: NodeId) {
        self.server = server;
        cx.send(server, &Message::Request(*command));
        cx.set_timer(Retry, self.retry);
    }
}

impl Client for StoreClient {
    type Node = Server;
    type Workload = Registers;
    type Timer = Retry;

    fn start(cx: &mut Cx<'_>) -> Self {
        Self { server: cx.home(), retry: Settings::of(cx.setup()).client_retry }
    }

    fn invoke(&mut self, cx: &mut Cx<'_>, command: &Command) {
        cx.fact(Fact::Submitted(*command));
        self.ask(cx, command, cx.via().unwrap_or(self.server));
    }

    /// Nothing is ever refused: a command that was outbid may yet be finished by another proposer.
    fn on_message(
        &mut self,
        _: &mut Cx<'_>,
        command: &Command,
        _: NodeId,
        message: Message,
    ) -> Option<Outcome<Option<u64>>> {
        match message {
            Message::Reply { id, value } if id == command.id => Some(Outcome::Ok(value)),
            _ => None,
        }
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, command: &Command, _: Retry) {
        self.ask(cx, command, cx.setup().replica_after(self.server));
    }
}
