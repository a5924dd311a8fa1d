//! A client hands its transaction to a leader, and to the next in turn while it hears nothing.

use std::time::Duration;

use faultline_harness::checkers::commit::Decision;
use faultline_harness::{Client, ClientContext, NodeId, Outcome, Request};

use super::bank::{BankOp, Banking};
use super::messages::{Fact, Message};
use super::server::Server;
use super::settings::Settings;
use super::terms::Balances;

type Cx<'a> = ClientContext<'a, Teller>;

pub(super) struct Teller {
    /// Whom to try next: the last to answer, or else the one after the last to be asked.
    leader: NodeId,
    retry: Duration,
}

#[derive(Debug, PartialEq)]
pub(super) struct Retry;

impl Teller {
    /// Asking again is harmless, as the transaction keeps its id.
    fn ask(&mut self, cx: &mut Cx<'_>, request: &Request<BankOp>, leader: NodeId) {
        cx.send(leader, &Message::Request(*request));
        cx.set_timer(Retry, self.retry);
        self.leader = cx.setup().replica_after(leader);
    }
}

impl Client for Teller {
    type Node = Server;
    type Workload = Banking;
    type Timer = Retry;

    fn start(cx: &mut Cx<'_>) -> Self {
        Self { leader: cx.home(), retry: Settings::of(cx.setup()).retry }
    }

    fn invoke(&mut self, cx: &mut Cx<'_>, request: &Request<BankOp>) {
        self.ask(cx, request, cx.via().unwrap_or(self.leader));
    }

    fn on_message(
        &mut self,
        cx: &mut Cx<'_>,
        request: &Request<BankOp>,
        from: NodeId,
        message: Message,
    ) -> Option<Outcome<Balances>> {
        let Message::Reply { id, ending } = message else { return None };
        if id != request.id {
            return None;
        }
        self.leader = from;
        cx.fact(Fact::Announced(id, if ending.is_ok() { Decision::Commit } else { Decision::Abort }));
        Some(ending.map_or_else(|reason| Outcome::Fail(reason.text().into()), Outcome::Ok))
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, request: &Request<BankOp>, _: Retry) {
        self.ask(cx, request, self.leader);
    }
}
