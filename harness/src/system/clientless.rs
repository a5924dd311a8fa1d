//! Systems of servers alone, such as a membership protocol. Each is an ordinary system whose workload has no operations.

use std::marker::PhantomData;

use faultline_checkers::Checker;
use faultline_nemesis::{NodeId, Rng};
use serde::{Deserialize, Serialize};
use turmoil::FsConfig;

use super::System;
use crate::data::{Key, Setup};
use crate::sim::api::{Call, Client, ClientContext, Completion, Node, Outcome, Request, Workload};
use crate::sim::hosts::{Host, Result, Server, Service};

impl System {
    /// A system of state machines `N` with no clients. Its [invariants](System::invariant) are what is checked.
    ///
    /// With nobody to wait for, its calm phase lasts eight [failover](System::failover) times, and then for as long as
    /// an invariant is waiting for something.
    pub fn servers<N: Node>(name: &str) -> Self {
        Self::new::<NoClient<N>>(name)
    }

    /// The same for async hosts.
    pub fn server_hosts<S: Server>(name: &str) -> Self {
        Self::hosts::<NoClient<S>>(name)
    }

    pub(crate) fn has_clients(&self) -> bool {
        !self.code.operations().is_empty()
    }

    /// Whether anything judges a run besides its workload's checker.
    pub(crate) fn has_own_checks(&self, monitors: bool) -> bool {
        monitors && !(self.checkers.is_empty() && self.hooks.invariants.is_empty())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum NoOp {}

struct NoWorkload;

impl Workload for NoWorkload {
    type Op = NoOp;
    type Reply = ();

    const OPERATIONS: &'static [&'static str] = &[];

    fn new(_setup: &Setup) -> Self {
        Self
    }

    fn generate(&mut self, f: &'static str, _key: Key, _rng: &mut Rng) -> NoOp {
        unreachable!("`{f}` is not among its operations")
    }

    fn invoke(&mut self, op: &NoOp) -> Call {
        match *op {}
    }

    fn complete(&mut self, op: &NoOp, (): ()) -> Completion {
        match *op {}
    }

    fn checker(&self) -> Box<dyn Checker> {
        Box::new(Vec::<Box<dyn Checker>>::new())
    }
}

/// The client of servers `S`, of which a run has none.
struct NoClient<S>(PhantomData<fn(S)>);

impl<N: Node> Client for NoClient<N> {
    type Node = N;
    type Workload = NoWorkload;
    type Timer = ();

    fn start(_cx: &mut ClientContext<'_, Self>) -> Self {
        Self(PhantomData)
    }

    fn invoke(&mut self, _cx: &mut ClientContext<'_, Self>, request: &Request<NoOp>) {
        match request.op {}
    }

    fn on_message(
        &mut self,
        _cx: &mut ClientContext<'_, Self>,
        request: &Request<NoOp>,
        _from: NodeId,
        _message: N::Message,
    ) -> Option<Outcome<()>> {
        match request.op {}
    }
}

impl<S: Server> Service for NoClient<S> {
    type Workload = NoWorkload;
    type Fact = S::Fact;

    const UDP: bool = S::UDP;
    const EVERY_FAULT: bool = S::EVERY_FAULT;

    async fn serve(host: Host<S::Fact>) -> Result {
        S::serve(host).await
    }

    async fn connect(_host: Host<S::Fact>, _server: NodeId) -> Result<Self> {
        Ok(Self(PhantomData))
    }

    async fn invoke(&mut self, request: Request<NoOp>) -> Result<Outcome<()>> {
        match request.op {}
    }

    fn disk(config: &mut FsConfig) {
        S::disk(config);
    }
}
