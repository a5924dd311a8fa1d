//! A handler's window on the world.

use std::fmt::Display;
use std::time::Duration;

use faultline_checkers::Event;
use faultline_nemesis::{Endpoint, Happening, NodeId, Rng};

use super::{Address, ClientId, Node};
use crate::data::run::What;
use crate::data::spec::Step;
use crate::data::{Bug, Setup};
use crate::sim::machines::{Io, Timers};
use crate::sim::{Monitors, World, nanos};

/// Sending, timers, clocks, randomness and, for a server, a disk. Clients get one too, as
/// [`ClientContext`](super::ClientContext).
pub struct Context<'a, N: Node, Timer = <N as Node>::Timer, Me = NodeId> {
    pub(in crate::sim) me: Me,
    pub(in crate::sim) world: &'a mut World,
    pub(in crate::sim) io: &'a mut Io,
    pub(in crate::sim) timers: &'a mut Timers<Timer>,
    pub(in crate::sim) monitors: &'a mut Monitors<N>,
    pub(in crate::sim) rng: Rng,
    /// Set by default handlers, so that a fault that nobody listened to does not count.
    pub(in crate::sim) unheeded: bool,
}

impl<N: Node, Timer: PartialEq, Me: Copy + Into<Address>> Context<'_, N, Timer, Me> {
    /// Who this is.
    pub fn me(&self) -> Me {
        self.me
    }

    /// The run's settings and the size of its cluster.
    pub fn setup(&self) -> &Setup {
        &self.world.setup
    }

    /// Every replica, in order. Extra servers are not among them.
    pub fn replicas(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<N, Timer, Me> {
        self.world.setup.replicas()
    }

    /// Whether this bug is planted in the run.
    #[inline]
    pub fn has_bug(&self, bug: Bug) -> bool {
        self.world.setup.has_bug(bug)
    }

    /// Sends a message, which may be lost or late, and unless links are [ordered](crate::System::ordered_links),
    /// overtaken or repeated. One sent to oneself arrives safely on the next tick.
    pub fn send(&mut self, to: impl Into<Address>, message: &N::Message) {
        self.multicast([to], message);
    }

    /// Sends a message to each of `receivers` in turn.
    pub fn multicast(&mut self, receivers: impl IntoIterator<Item = impl Into<Address>>, message: &N::Message) {
        let receivers = &mut receivers.into_iter().map(Into::into);
        self.io.transport.send::<N>(self.world, self.me.into(), receivers, message);
    }

    /// Sends a message to every replica but this one.
    pub fn broadcast(&mut self, message: &N::Message) {
        let me: Address = self.me.into();
        self.multicast(self.replicas().filter(|replica| Address::Node(*replica) != me), message);
    }

    /// Sets a timer on the monotonic clock, in place of any equal one.
    pub fn set_timer(&mut self, timer: Timer, after: Duration) {
        self.timers.set(timer, nanos(self.now()).saturating_add(nanos(after).max(1)));
    }

    /// Cancels a timer, if it is set.
    pub fn cancel_timer(&mut self, timer: &Timer) {
        self.timers.cancel(timer);
    }

    /// The monotonic clock. It may run fast or slow, and starts from anywhere after a restart.
    #[inline]
    pub fn now(&self) -> Duration {
        self.world.monotonic(self.endpoint())
    }

    /// The wall clock, since an epoch that everyone shares. It may be wrong, and jump either way.
    pub fn wall(&self) -> Duration {
        self.world.wall(self.endpoint())
    }

    /// Randomness from the run's seed.
    pub fn rng(&mut self) -> &mut Rng {
        &mut self.rng
    }

    /// Counts that a branch of interest ran. Faults can be triggered by the probes that the system declares.
    pub fn probe(&mut self, name: &str) {
        self.world.probe(self.endpoint(), name);
    }

    /// Whether to take a rare branch this time. See [`System::buggify`](crate::System::buggify).
    ///
    /// # Panics
    /// If the system has not declared it.
    pub fn buggify(&mut self, name: &str) -> bool {
        self.world.buggify(self.endpoint(), name)
    }

    /// Adds a line to the run's story. Pass `format_args!`, which costs nothing unless the story is being told.
    pub fn note(&mut self, text: impl Display) {
        if self.is_running() {
            self.world.journal.trace(Some(self.endpoint()), || What::Note(text.to_string()));
        }
    }

    /// Tells the invariants of something that happened.
    ///
    /// State a fact about durable state after the sync that makes it so and before the messages that reveal it, and
    /// again on restart: a write that a crash interrupted may have reached the disk all the same.
    pub fn fact(&mut self, fact: N::Fact) {
        if self.is_running() {
            self.world.journal.trace(Some(self.endpoint()), || What::Fact(format!("{fact:?}")));
            self.monitors.on_fact(self.me.into(), &fact, self.world);
        }
    }

    /// Reports a step of the system's [spec](crate::spec). `step` is called only if the run is being traced for that,
    /// so it must change nothing.
    ///
    /// Report a step after the sync that makes it durable and before the messages that reveal it. Report the state on
    /// restart too: a write that a crash interrupted may have reached the disk all the same.
    #[inline]
    pub fn step(&mut self, step: impl FnOnce() -> Step) {
        self.steps(|| [step()]);
    }

    /// Reports several steps in the same way, so that even finding them costs nothing unless they are wanted.
    #[inline]
    pub fn steps<I: IntoIterator<Item = Step>>(&mut self, steps: impl FnOnce() -> I) {
        if self.world.journal.wants_steps() && self.is_running() {
            steps().into_iter().for_each(|step| self.world.journal.step(self.endpoint(), step));
        }
    }

    #[inline]
    fn endpoint(&self) -> Endpoint {
        self.me.into().into()
    }

    #[inline]
    fn is_running(&self) -> bool {
        self.world.is_running(self.endpoint())
    }
}

impl<N: Node> Context<'_, N> {
    /// Appends a record to the log on disk. A crash before the next [`sync`](Self::sync) may lose it, along with all
    /// that follow it. A record is never recovered in part.
    pub fn append(&mut self, record: &N::Record) {
        if self.is_running() {
            self.io.logs[self.me.index()].append(record);
            self.set_unsynced(true);
        }
    }

    /// Makes every record appended so far durable.
    pub fn sync(&mut self) {
        if self.world.status(self.endpoint()).unsynced && self.survives_until_sync() {
            self.io.logs[self.me.index()].sync();
            self.set_unsynced(false);
        }
    }

    /// Appends a record and syncs.
    pub fn persist(&mut self, record: &N::Record) {
        self.append(record);
        self.sync();
    }

    /// Replaces the whole log, atomically and durably, by records that amount to the same state.
    pub fn compact(&mut self, records: impl IntoIterator<Item = N::Record>) {
        if self.survives_until_sync() {
            self.io.logs[self.me.index()].replace(records);
            self.set_unsynced(false);
        }
    }

    /// How many records the log holds, for deciding when to [`compact`](Self::compact).
    pub fn log_len(&self) -> usize {
        self.io.logs[self.me.index()].len()
    }

    /// Claims one of the system's declared roles, so that faults can be aimed at its holder. A crash gives it up.
    pub fn claim_role(&mut self, role: &str) {
        self.world.claim_role(self.me, role);
    }

    /// Gives up a role, if it is held.
    pub fn drop_role(&mut self, role: &str) {
        self.world.drop_role(self.me, role);
    }

    /// Adds an event to the history, at the present time, for checkers that judge what servers did.
    pub fn record(&mut self, event: Event) {
        if self.is_running() {
            self.world.journal.record(Some(self.endpoint()), event);
        }
    }

    fn set_unsynced(&mut self, unsynced: bool) {
        self.world.statuses[self.me.index()].unsynced = unsynced;
    }

    fn survives_until_sync(&mut self) -> bool {
        self.world.observe(Happening::Sync, self.endpoint(), None);
        self.is_running()
    }
}

impl<N: Node, Timer> Context<'_, N, Timer, ClientId> {
    /// The replica that this client should try first. Clients are spread over the replicas, and a script may choose.
    pub fn home(&self) -> NodeId {
        self.via().unwrap_or(NodeId((usize::from(self.me.index) % self.world.setup.nodes()) as u8))
    }

    /// The replica that a script or a read-back names for the open request, if any. For clients that otherwise go by
    /// what they have learnt.
    pub fn via(&self) -> Option<NodeId> {
        self.world.vias[usize::from(self.me.index)]
    }
}
