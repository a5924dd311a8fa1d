//! What the tasks of a run share.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt::Debug;
use std::rc::Rc;
use std::sync::Arc;

use faultline_nemesis::{Endpoint, FaultId, NodeId, Rng};
use tokio::runtime::{Handle, Id};
use tokio::sync::Notify;

use crate::api::{Address, ClientId};
use crate::hosts::Facts;
use crate::run::What;
use crate::sim::world::{Condition, Power, Signal};
use crate::sim::{Monitors, NEVER, Time, World};

thread_local! {
    /// A [`Host`](crate::hosts::Host) must be `Send` to go into a spawned task, so it finds its run through this.
    static CURRENT: RefCell<Option<Rc<dyn Any>>> = const { RefCell::new(None) };
}

/// One run of async hosts whose facts are of type `F`.
pub(crate) struct Stage<F> {
    pub(super) world: Rc<RefCell<World>>,
    pub(super) monitors: RefCell<Monitors<Facts<F>>>,
    /// By party: rung when its condition is due.
    bells: Vec<Arc<Notify>>,
    /// The party behind each tokio runtime, for telling whose task panicked.
    runtimes: RefCell<Vec<(Id, Endpoint)>>,
}

impl<F: Debug + 'static> Stage<F> {
    /// Sets the stage for this thread, until it is cleared.
    pub(super) fn open(world: Rc<RefCell<World>>, monitors: Monitors<Facts<F>>) -> Rc<Self> {
        let bells: Vec<Arc<Notify>> = world.borrow().conditions.iter().map(|_| Arc::default()).collect();
        let stage: Rc<Self> = Rc::new(Self { world, monitors: monitors.into(), bells, runtimes: RefCell::default() });
        CURRENT.set(Some(stage.clone()));
        stage
    }

    /// Ends the run, with a `tear_down` that can no longer add to it.
    pub(super) fn clear(&self, tear_down: impl FnOnce()) {
        self.world.borrow_mut().conditions.iter_mut().for_each(|condition| condition.power = Power::Off);
        tear_down();
        CURRENT.take();
    }

    /// The run that this thread is in, if it is in one.
    pub fn current() -> Option<Rc<Self>> {
        CURRENT.with_borrow(|current| current.clone()?.downcast().ok())
    }

    /// Lets `who` act on the world, unless this is a destructor that its crash has run.
    pub fn act(&self, who: Endpoint, act: impl FnOnce(&mut World)) {
        let world: &mut World = &mut self.world.borrow_mut();
        if world.condition(who).power != Power::Off {
            act(world);
        }
    }

    pub fn state(&self, who: Address, fact: &F) {
        self.act(who.into(), |world| {
            world.journal.trace(Some(who.into()), || What::Fact(format!("{fact:?}")));
            self.monitors.borrow_mut().on_fact(who, fact, &mut world.journal);
        });
    }

    pub fn rng(&self, who: Endpoint) -> Rng {
        self.world.borrow_mut().rng_for(who)
    }

    pub fn bell(&self, who: Endpoint) -> Arc<Notify> {
        self.bells[self.world.borrow().shape.position(who)].clone()
    }

    /// The name of the next of the system's own faults that has struck `who`, which now counts as having bitten.
    pub fn take_fault(&self, who: Endpoint) -> Option<String> {
        let world: &mut World = &mut self.world.borrow_mut();
        let signals: &mut VecDeque<(FaultId, Signal)> = &mut world.condition_mut(who).signals;
        let (fault, Signal::Custom(name)) = signals.pop_front()? else { return None };
        world.journal.bite(fault);
        Some(name)
    }

    /// Wakes each party that has something to look at.
    pub(super) fn ring(&self) {
        let world: &mut World = &mut self.world.borrow_mut();
        for (condition, bell) in world.conditions.iter_mut().zip(&self.bells) {
            if condition.due <= world.journal.now {
                condition.due = NEVER;
                bell.notify_waiters();
            }
        }
    }

    /// Waits until the time that `due` gives, asking again whenever a fault or the calm phase may have changed it.
    pub(super) async fn until(&self, who: Endpoint, due: impl Fn(&mut World) -> Time) {
        let bell: Arc<Notify> = self.bell(who);
        loop {
            {
                let world: &mut World = &mut self.world.borrow_mut();
                let due: Time = due(world);
                if due <= world.journal.now {
                    return;
                }
                world.condition_mut(who).due = due;
            }
            bell.notified().await;
        }
    }

    /// Waits until no fault keeps `who` down, and gives the address that it then has.
    pub(super) async fn boot(&self, who: Endpoint) -> Address {
        self.runtimes.borrow_mut().push((Handle::current().id(), who));
        self.until(who, |world| if world.power_on(who) { 0 } else { NEVER }).await;
        let Condition { life, .. } = *self.world.borrow().condition(who);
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
