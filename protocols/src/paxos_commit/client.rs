//! A client hands its transaction to a leader, and to the next in turn while it hears nothing.

use std::marker::PhantomData;
use std::time::Duration;

use faultline_harness::checkers::commit::Decision;
use faultline_harness::workload::{ListAppend, Workload};
use faultline_harness::{Client, ClientContext, NodeId, Outcome, Request};

use super::bank::{BankOp, Banking};
use super::lists;
use super::messages::{Fact, Message};
use super::operation::{ListTxn, Op};
use super::server::Server;
use super::settings::Settings;
use super::terms::Readings;

type Cx<'a, W> = ClientContext<'a, Teller<W>>;

/// A workload whose operations are transactions of the protocol.
pub(super) trait Transactional: Workload {
    fn request(op: &Self::Op) -> Op;

    fn reply(op: &Self::Op, readings: Readings) -> Self::Reply;
}

impl Transactional for Banking {
    fn request(op: &BankOp) -> Op {
        Op::Bank(*op)
    }

    fn reply(_: &BankOp, balances: Readings) -> Readings {
        balances
    }
}

impl Transactional for ListAppend {
    fn request(txn: &ListTxn) -> Op {
        Op::Lists(txn.clone())
    }

    fn reply(txn: &ListTxn, readings: Readings) -> Vec<Vec<u64>> {
        lists::reply(txn, readings)
    }
}

pub(super) struct Teller<W> {
    /// Whom to try next: the last to answer, or else the one after the last to be asked.
    leader: NodeId,
    retry: Duration,
    workload: PhantomData<fn(W)>,
}

#[derive(Debug, PartialEq)]
pub(super) struct Retry;

impl<W: Transactional> Teller<W> {
    /// Asking again is harmless, as the transaction keeps its id.
    fn ask(&mut self, cx: &mut Cx<'_, W>, request: &Request<W::Op>, leader: NodeId) {
        cx.send(leader, &Message::Request(Request { id: request.id, op: W::request(&request.op) }));
        cx.set_timer(Retry, self.retry);
        self.leader = cx.setup().replica_after(leader);
    }
}

impl<W: Transactional> Client for Teller<W> {
    type Node = Server;
    type Workload = W;
    type Timer = Retry;

    fn start(cx: &mut Cx<'_, W>) -> Self {
        Self { leader: cx.home(), retry: Settings::of(cx.setup()).retry, workload: PhantomData }
    }

    fn invoke(&mut self, cx: &mut Cx<'_, W>, request: &Request<W::Op>) {
        self.ask(cx, request, cx.via().unwrap_or(self.leader));
    }

    fn on_message(
        &mut self,
        cx: &mut Cx<'_, W>,
        request: &Request<W::Op>,
        from: NodeId,
        message: Message,
    ) -> Option<Outcome<W::Reply>> {
        let Message::Reply { id, ending } = message else { return None };
        if id != request.id {
            return None;
        }
        self.leader = from;
        cx.fact(Fact::Announced(id, if ending.is_ok() { Decision::Commit } else { Decision::Abort }));
        Some(match ending {
            Ok(readings) => Outcome::Ok(W::reply(&request.op, readings)),
            Err(reason) => Outcome::Fail(reason.text().into()),
        })
    }

    fn on_timer(&mut self, cx: &mut Cx<'_, W>, request: &Request<W::Op>, _: Retry) {
        self.ask(cx, request, self.leader);
    }
}
