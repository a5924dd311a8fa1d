//! What the tasks of a run share.

use std::any::Any;
use std::cell::RefCell;
use std::fmt::Debug;
use std::rc::Rc;
use std::sync::Arc;

use faultline_nemesis::{Endpoint, NodeId, Rng};
use tokio::runtime::{Handle, Id};
use tokio::sync::Notify;
use tokio::time::Instant;

use super::copier::Copier;
use super::power::Supply;
use crate::data::run::What;
use crate::sim::api::{Address, ClientId};
use crate::sim::hosts::Facts;
use crate::sim::std_clocks::{self, StdClock};
use crate::sim::world::{Power, Signal, Status};
use crate::sim::{Monitors, NEVER, Time, World, panics};

thread_local! {
    /// A [`Host`](crate::hosts::Host) must be `Send` to go into a spawned task, so it finds its run through this.
    static CURRENT: RefCell<Option<Rc<dyn Any>>> = const { RefCell::new(None) };
}

/// One run of async hosts whose facts are of type `F`.
pub(crate) struct Shared<F> {
    pub(super) world: Rc<RefCell<World>>,
    pub(super) monitors: RefCell<Monitors<Facts<F>>>,
    /// By party: notified when its status is due.
    wakers: Vec<Arc<Notify>>,
    /// The party behind each tokio runtime, for telling whose task panicked.
    runtimes: RefCell<Vec<(Id, Endpoint)>>,
    /// By server, if the run may cut their power.
    pub(super) supplies: Vec<Supply>,
    pub(super) copier: Rc<Copier>,
}

impl<F: Debug + 'static> Shared<F> {
    /// Makes this the run that this thread is in, until it is cleared.
    pub(super) fn open(world: Rc<RefCell<World>>, monitors: Monitors<Facts<F>>, supplies: Vec<Supply>) -> Rc<Self> {
        let wakers: Vec<Arc<Notify>> = world.borrow().statuses.iter().map(|_| Arc::default()).collect();
        let shared: Rc<Self> = Rc::new(Self {
            world,
            monitors: monitors.into(),
            wakers,
            runtimes: RefCell::default(),
            supplies,
            copier: Rc::default(),
        });
        CURRENT.set(Some(shared.clone()));
        if std_clocks::is_sealed() {
            shared.clone().answer_std_clocks();
        }
        shared
    }

    /// Has `Instant` agree with the running host's tokio clock, and `SystemTime` follow its wall clock.
    fn answer_std_clocks(self: Rc<Self>) {
        let zero = Instant::now();
        std_clocks::defer_to(Box::new(move |clock| match clock {
            StdClock::Monotonic => Some(Instant::now() - zero),
            StdClock::Wall => Some(self.world.try_borrow().ok()?.wall(self.owner(Handle::try_current().ok()?.id())?)),
        }));
    }

    /// Ends the run, with a `tear_down` that can no longer add to it.
    pub(super) fn clear(&self, tear_down: impl FnOnce()) {
        self.world.borrow_mut().statuses.iter_mut().for_each(|status| status.power = Power::Off);
        tear_down();
        CURRENT.take();
    }

    /// The run that this thread is in, if it is in one.
    pub fn current() -> Option<Rc<Self>> {
        CURRENT.with_borrow(|current| current.clone()?.downcast().ok())
    }

    /// Lets `who` act on the world, unless its power has been cut or this is a destructor that its crash has run.
    pub fn act(&self, who: Endpoint, act: impl FnOnce(&mut World)) {
        let world: &mut World = &mut self.world.borrow_mut();
        if world.status(who).power == Power::Off || panics::is_overlooking() {
            return;
        }
        act(world);
        // What it did may have been the cue for a power cut, which lands at once.
        let supply = self.supplies.get(world.shape.position(who));
        if world.status(who).unplugged_by.is_some() && supply.is_some_and(Supply::cut_in_turn) {
            let others = world.shape.endpoints().filter(|other| *other != who);
            others.for_each(|other| self.copier.mark(turmoil::lookup(world.shape.name(other))));
        }
    }

    pub fn state(&self, who: Address, fact: &F) {
        self.act(who.into(), |world| {
            world.journal.trace(Some(who.into()), || What::Fact(format!("{fact:?}")));
            self.monitors.borrow_mut().on_fact(who, fact, world);
        });
    }

    pub fn rng(&self, who: Endpoint) -> Rng {
        self.world.borrow_mut().rng_for(who)
    }

    pub fn waker(&self, who: Endpoint) -> Arc<Notify> {
        self.wakers[self.world.borrow().shape.position(who)].clone()
    }

    /// Takes the first of `who`'s signals that is `wanted`, whose fault now counts as having taken effect.
    pub(super) fn take_signal<T>(&self, who: Endpoint, wanted: fn(&Signal) -> Option<T>) -> Option<T> {
        let world: &mut World = &mut self.world.borrow_mut();
        let signals = &mut world.status_mut(who).signals;
        let (fault, signal) = signals.remove(signals.iter().position(|(_, signal)| wanted(signal).is_some())?)?;
        world.journal.took_effect(fault);
        wanted(&signal)
    }

    /// Wakes each party that has something to look at.
    pub(super) fn wake_due(&self) {
        let world: &mut World = &mut self.world.borrow_mut();
        for (due, waker) in world.due.iter_mut().zip(&self.wakers) {
            if *due <= world.journal.now {
                *due = NEVER;
                waker.notify_waiters();
            }
        }
    }

    /// Waits until the time that `due` gives, asking again whenever a fault or the calm phase may have changed it.
    pub(super) async fn until(&self, who: Endpoint, due: impl Fn(&mut World) -> Time) {
        let waker: Arc<Notify> = self.waker(who);
        loop {
            {
                let world: &mut World = &mut self.world.borrow_mut();
                let due: Time = due(world);
                if due <= world.journal.now {
                    return;
                }
                world.set_due(who, due);
            }
            waker.notified().await;
        }
    }

    /// Waits until no fault keeps `who` down, and gives the address that it then has.
    pub(super) async fn boot(&self, who: Endpoint) -> Address {
        self.runtimes.borrow_mut().push((Handle::current().id(), who));
        self.supplies.get(self.world.borrow().shape.position(who)).inspect(|supply| supply.connect());
        self.until(who, |world| if world.power_on(who) { 0 } else { NEVER }).await;
        let Status { life, .. } = *self.world.borrow().status(who);
        match who {
            Endpoint::Node(node) => Address::Node(node),
            Endpoint::Client(index) => Address::Client(ClientId { index, life }),
        }
    }

    pub(super) fn owner(&self, runtime: Id) -> Option<Endpoint> {
        self.runtimes.borrow().iter().rfind(|(known, _)| *known == runtime).map(|(_, who)| *who)
    }

    /// The replica that a script names for a client's open request.
    pub(super) fn via(&self, client: u16) -> Option<NodeId> {
        self.world.borrow().vias[usize::from(client)]
    }
}
