//! The main task of each host: a server's own code, or a loop that feeds a client its requests.

use std::cell::RefCell;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::pin;
use std::rc::Rc;
use std::task::Poll;

use faultline_nemesis::{Endpoint, NodeId};

use super::shared::Shared;
use crate::sim::api::Workload;
use crate::sim::api::{Address, Outcome, Request};
use crate::sim::hosts::{Host, Result, Service};
use crate::sim::sessions::Sessions;
use crate::sim::{EXIT, Time, World, panics};

type Op<S> = <<S as Service>::Workload as Workload>::Op;
type Reply<S> = <<S as Service>::Workload as Workload>::Reply;

pub(super) struct MainTasks<S: Service> {
    pub shared: Rc<Shared<S::Fact>>,
    pub sessions: RefCell<Sessions<S::Workload>>,
}

impl<S: Service> MainTasks<S> {
    /// Runs one life of a party.
    pub async fn live(self: Rc<Self>, who: Endpoint) {
        let me: Address = self.shared.boot(who).await;
        let name: String = self.shared.world.borrow().shape.name(who);
        let host: Host<S::Fact> = Host::new(me, &name, self.shared.world.borrow().setup.clone());
        match me {
            Address::Client(client) => self.ask(client.index, host).await,
            Address::Node(_) => {
                if let Err(cause) = overlooking(S::serve(host)).await {
                    self.shared.act(who, |world| world.abort(EXIT, format!("{name} stopped with an error: {cause}")));
                }
            }
        }
    }

    /// Performs a client's requests, one after another.
    async fn ask(&self, index: u16, host: Host<S::Fact>) {
        let (who, nodes): (Endpoint, usize) = (Endpoint::Client(index), host.setup().nodes());
        let due = |world: &mut World| -> Time { self.sessions.borrow().due(index, world.calm) };
        let mut server = NodeId((usize::from(index) % nodes) as u8);
        let mut connected: Option<S> = None;
        // A request that ends at once must not be followed by another, or time would never move on.
        let mut earliest: Time = 0;
        loop {
            self.shared.until(who, |world| due(world).max(earliest)).await;
            let Some(request) = self.begin(index) else { return };
            earliest = self.shared.world.borrow().journal.now + 1;
            if let Some(via) = self.shared.via(index).filter(|via| *via != server) {
                (server, connected) = (via, None);
            }

            let attempt = attempt(&mut connected, &host, server, request);
            let outcome: Outcome<Reply<S>> =
                unless(self.shared.until(who, due), attempt).await.unwrap_or(Outcome::Info("timed out".into()));
            // After a request that was cut short, a late answer to it could be taken for the answer to the next.
            if !matches!(outcome, Outcome::Ok(_)) {
                (server, connected) = (host.setup().replica_after(server), None);
            }
            self.sessions.borrow_mut().end(index, outcome, &mut self.shared.world.borrow_mut());
        }
    }

    /// Opens a client's next request, unless it has just crashed.
    fn begin(&self, index: u16) -> Option<Request<Op<S>>> {
        let (world, sessions) = (&mut self.shared.world.borrow_mut(), &mut self.sessions.borrow_mut());
        world.is_running(Endpoint::Client(index)).then(|| sessions.begin(index, world))?;
        sessions.request(index).cloned()
    }
}

async fn attempt<S: Service>(
    connected: &mut Option<S>,
    host: &Host<S::Fact>,
    server: NodeId,
    request: Request<Op<S>>,
) -> Outcome<Reply<S>> {
    let client: &mut S = match connected {
        Some(client) => client,
        None => match S::connect(host.clone(), server).await {
            Ok(client) => connected.insert(client),
            Err(cause) => return Outcome::Fail(format!("cannot connect to {server}: {cause}").into()),
        },
    };
    client.invoke(request).await.unwrap_or_else(|cause| Outcome::Info(cause.to_string().into()))
}

/// Ends a server's main task quietly if it panics after its power has been cut, as turmoil would give up on the step.
async fn overlooking(main: impl Future<Output = Result>) -> Result {
    let mut main = pin!(main);
    poll_fn(|cx| {
        let polled = catch_unwind(AssertUnwindSafe(|| main.as_mut().poll(cx)));
        polled.unwrap_or_else(|panic| if panics::is_overlooking() { Poll::Ready(Ok(())) } else { resume_unwind(panic) })
    })
    .await
}

/// What `work` gives, unless `limit` comes first. Tokio's `select!` would draw on a generator that may be unseeded.
async fn unless<T>(limit: impl Future<Output = ()>, work: impl Future<Output = T>) -> Option<T> {
    let (mut limit, mut work) = (pin!(limit), pin!(work));
    poll_fn(|cx| match work.as_mut().poll(cx) {
        Poll::Ready(result) => Poll::Ready(Some(result)),
        Poll::Pending => limit.as_mut().poll(cx).map(|()| None),
    })
    .await
}
