//! A task's window on the run.

use std::fmt::{self, Debug, Display};
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use faultline_checkers::Event;
use faultline_nemesis::{Endpoint, NodeId, Rng};
use tokio::sync::Notify;

use super::shared::Shared;
use crate::data::Setup;
use crate::data::run::What;
use crate::data::spec::Step;
use crate::sim::World;
use crate::sim::api::Address;
use crate::sim::world::Signal;

/// Who a server or client is, and its way to the harness. Clone it into any task that needs it.
///
/// # Panics
/// The methods that speak to the harness panic on any thread but the run's own.
pub struct Host<Fact = ()> {
    me: Address,
    name: Arc<str>,
    setup: Arc<Setup>,
    facts: PhantomData<fn(Fact)>,
}

impl<Fact: Debug + 'static> Host<Fact> {
    pub(crate) fn new(me: Address, name: &str, setup: Setup) -> Self {
        Self { me, name: name.into(), setup: Arc::new(setup), facts: PhantomData }
    }

    /// Who this is.
    pub fn me(&self) -> Address {
        self.me
    }

    /// Its host name, such as `n0`, `c1` or that of an extra server.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The run's settings, its planted bug and the size of its cluster. A replica's id displays as its host name.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// A new generator, from the run's seed.
    pub fn rng(&self) -> Rng {
        Self::shared().rng(self.endpoint())
    }

    /// This host's wall clock, as the time since the epoch. The fault `clock` makes it jump, in either direction.
    pub fn wall(&self) -> Duration {
        Self::shared().world.borrow().wall(self.endpoint())
    }

    /// Adds a line to the run's story.
    pub fn note(&self, text: impl Display) {
        self.act(|world, me| world.journal.trace(Some(me), || What::Note(text.to_string())));
    }

    /// Counts that a branch of interest ran. A power cut that it triggers lands at once, and a crash at the end of the
    /// tick.
    pub fn probe(&self, name: &str) {
        self.act(|world, me| world.probe(me, name));
    }

    /// Whether to take a rare branch this time. See [`System::buggify`](crate::System::buggify).
    pub fn buggify(&self, name: &str) -> bool {
        let mut is_taken = false;
        self.act(|world, me| is_taken = world.buggify(me, name));
        is_taken
    }

    /// Tells the invariants of something that happened.
    pub fn fact(&self, fact: Fact) {
        Self::shared().state(self.me, &fact);
    }

    /// Reports a step of the system's [spec](crate::spec), as [`Context::step`](crate::Context::step) does. Let no
    /// `await` come between the change and its report, or another task's step may be reported first.
    pub fn step(&self, step: impl FnOnce() -> Step) {
        let is_wanted = Self::shared().world.borrow().journal.wants_steps();
        if let Some(step) = is_wanted.then(step) {
            self.act(|world, me| world.journal.step(me, step));
        }
    }

    /// Adds an event to the history, at the present time, for checkers that judge what servers did.
    pub fn record(&self, event: Event) {
        self.act(|world, me| world.journal.record(Some(me), event));
    }

    /// Claims one of the system's declared roles for this server, so that faults can be aimed at it.
    pub fn claim_role(&self, role: &str) {
        self.act(|world, me| world.claim_role(me.node().expect("only servers have roles"), role));
    }

    /// Gives up a role, if it is held.
    pub fn drop_role(&self, role: &str) {
        self.act(|world, me| world.drop_role(me.node().expect("only servers have roles"), role));
    }

    /// Waits for one of the system's own faults to signal this server, and gives the signal's name. See
    /// [`System::fault`](crate::System::fault).
    pub async fn fault(&self) -> String {
        self.signal(|signal| if let Signal::Custom(name) = signal { Some(name.clone()) } else { None }).await
    }

    /// Waits for the fault `false-death` to tell this server that a peer is dead, and gives the peer. Have a task pass
    /// that on to the failure detector. Reports keep until they are asked for, and count only then.
    pub async fn peer_dead(&self) -> NodeId {
        self.signal(|signal| if let Signal::PeerDead(peer) = signal { Some(*peer) } else { None }).await
    }

    async fn signal<T>(&self, wanted: fn(&Signal) -> Option<T>) -> T {
        let waker: Arc<Notify> = Self::shared().waker(self.endpoint());
        loop {
            if let Some(signal) = Self::shared().take_signal(self.endpoint(), wanted) {
                return signal;
            }
            waker.notified().await;
        }
    }

    fn endpoint(&self) -> Endpoint {
        self.me.into()
    }

    fn shared() -> Rc<Shared<Fact>> {
        Shared::current().expect("a `Host` works only inside its run, and on that run's thread")
    }

    fn act(&self, act: impl FnOnce(&mut World, Endpoint)) {
        Self::shared().act(self.endpoint(), |world| act(world, self.endpoint()));
    }
}

impl<Fact> Clone for Host<Fact> {
    fn clone(&self) -> Self {
        Self { name: self.name.clone(), setup: self.setup.clone(), ..*self }
    }
}

impl<Fact> Debug for Host<Fact> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Host").field(&self.name).finish()
    }
}
