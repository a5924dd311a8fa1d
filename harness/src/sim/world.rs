//! The state of a run, apart from the system's own: who is up, what their clocks read, and what is on the wire.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use faultline_checkers::{Verdict, Violation};
use faultline_nemesis::{Endpoint, FaultId, Happening, Nemesis, NodeId, Rng, Shape, Strike};

use super::clock::Clock;
use super::coverage::Coverage;
use super::journal::Journal;
use super::network::Network;
use super::{CustomFault, Hooks, PANIC, Progress, Recording, Time};
use crate::data::Setup;
use crate::data::plan::Plan;
use crate::data::run::{Run, Source, What};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Power {
    /// Not yet started, or crashed.
    #[default]
    Off,
    On,
    /// Crashed in this step, perhaps inside a handler, and yet to be cleared away.
    Failing,
}

/// Something that a fault tells a server.
pub(super) enum Signal {
    PeerDead(NodeId),
    Custom(String),
}

/// How one server or client stands.
#[derive(Default)]
pub(super) struct Status {
    pub power: Power,
    /// How many times it has crashed.
    pub life: u32,
    pub down_by: Vec<FaultId>,
    pub paused_by: Vec<FaultId>,
    pub signals: VecDeque<(FaultId, Signal)>,
    pub clock: Clock,
    /// Whether it has written to its disk since it last synced.
    pub unsynced: bool,
    /// Decides how much of those writes its latest crash left on the disk, if any.
    pub tear: Option<Rng>,
    /// The fault that cut its power, from then until it starts again.
    pub unplugged_by: Option<FaultId>,
    /// When it last ran a handler, and how many it had run in that instant.
    turns: (Time, u64),
}

pub(crate) struct World {
    pub setup: Setup,
    pub journal: Journal,
    /// By client: the replica that a script names for its open request.
    pub vias: Vec<Option<NodeId>>,
    pub(super) shape: Rc<Shape>,
    pub(super) rng: Rng,
    pub(super) network: Network,
    /// By position in the shape.
    pub(super) statuses: Vec<Status>,
    /// By position too: when each next needs attention, messages aside. Every tick scans these, so they stand together.
    pub(super) due: Vec<Time>,
    /// By role: its holders, the latest last.
    pub(super) holders: Vec<Vec<NodeId>>,
    /// By server: how many messages it has lately had from the others.
    pub(super) heard: Vec<u8>,
    /// Only if it was asked for.
    pub(super) coverage: Option<Box<Coverage>>,
    pub(super) custom: Vec<(String, CustomFault)>,
    /// Whether anyone's power is [`Power::Failing`].
    pub(super) failing: bool,
    /// Whose handler is running.
    pub(super) acting: Option<Endpoint>,
    pub(super) progress: Arc<Progress>,
    pub(super) calm: bool,
    /// Whether the run must end at once.
    pub(super) aborted: bool,
    /// Taken out while it acts on the rest.
    pub(super) nemesis: Option<Box<Nemesis>>,
}

impl World {
    pub(super) fn new(hooks: &Hooks, plan: &Plan, shape: Shape, recording: Recording) -> Self {
        let (shape, rng): (Rc<Shape>, Rng) = (Rc::new(shape), Rng::new(plan.seed));
        Self {
            setup: Setup::of(plan),
            journal: Journal::new(shape.clone(), recording),
            vias: vec![None; shape.clients],
            network: Network::new(&shape, plan.network, rng.named("network")),
            statuses: shape.endpoints().map(|_| Status::default()).collect(),
            due: shape.endpoints().map(|_| 0).collect(),
            holders: vec![Vec::new(); shape.roles.len()],
            heard: vec![0; shape.servers()],
            coverage: recording.covered.then(|| Box::new(Coverage::new(&shape))),
            custom: hooks.faults.clone(),
            failing: false,
            acting: None,
            progress: Progress::begin(),
            calm: false,
            aborted: false,
            nemesis: Some(Box::new(Nemesis::new(plan.steps.clone(), rng.named("nemesis")))),
            rng: rng.named("handlers"),
            shape,
        }
    }

    #[inline]
    pub(super) fn status(&self, who: Endpoint) -> &Status {
        &self.statuses[self.shape.position(who)]
    }

    #[inline]
    pub(super) fn status_mut(&mut self, who: Endpoint) -> &mut Status {
        &mut self.statuses[self.shape.position(who)]
    }

    #[inline]
    pub(super) fn set_due(&mut self, who: Endpoint, due: Time) {
        self.due[self.shape.position(who)] = due;
    }

    #[inline]
    pub fn is_running(&self, who: Endpoint) -> bool {
        self.status(who).power == Power::On
    }

    /// Notes that a message has found nobody at `position`, which a fault may have kept from ever starting.
    pub(super) fn missed(&self, position: usize) {
        if let Status { life: 0, power: Power::Off, down_by, .. } = &self.statuses[position] {
            down_by.iter().for_each(|fault| self.journal.delayed_start(*fault));
        }
    }

    /// Powers `who` on, if it is off and no fault keeps it so.
    #[inline]
    pub(super) fn power_on(&mut self, who: Endpoint) -> bool {
        let Status { power, down_by, paused_by, .. } = self.status(who);
        let starts = *power == Power::Off && down_by.is_empty() && paused_by.is_empty();
        if starts {
            self.boot(who);
        }
        starts
    }

    fn boot(&mut self, who: Endpoint) {
        let (now, position) = (self.journal.now, self.shape.position(who));
        let status = &mut self.statuses[position];
        let mut origin: Rng = self.rng.named("boot").keyed(position as u64).keyed(status.life.into());
        status.clock.reset(now, origin.below(100) * 1_000_000_000);
        (status.power, status.unplugged_by) = (Power::On, None);
        self.journal.trace(Some(who), || What::Up);
        if status.life > 0 {
            self.observe(Happening::Restart, who, None);
        }
    }

    /// The next party that has crashed, so that its state can be dropped.
    #[inline]
    pub(super) fn take_crashed(&mut self) -> Option<Endpoint> {
        if !self.failing {
            return None;
        }
        let crashed: Option<Endpoint> = self.shape.endpoints().find(|who| self.status(*who).power == Power::Failing);
        self.failing = crashed.is_some();
        crashed.inspect(|who| self.power_off(*who))
    }

    /// Ends the life of a party that has crashed.
    pub(super) fn power_off(&mut self, who: Endpoint) {
        let status: &mut Status = self.status_mut(who);
        status.power = Power::Off;
        status.life += 1;
        self.set_due(who, 0);
    }

    /// Begins a handler, and gives its randomness.
    #[inline]
    pub(super) fn begin_turn(&mut self, who: Endpoint) -> Rng {
        self.acting = Some(who);
        self.coverage.iter_mut().for_each(|coverage| coverage.begin_turn());
        self.show_clocks(Some(who));
        self.progress.turn(self.shape.position(who));
        self.rng_for(who)
    }

    /// Fresh randomness. It depends only on who asks and when, so that removing something from a plan disturbs little
    /// else.
    #[inline]
    pub(super) fn rng_for(&mut self, who: Endpoint) -> Rng {
        let (now, position): (Time, usize) = (self.journal.now, self.shape.position(who));
        let turns: &mut (Time, u64) = &mut self.statuses[position].turns;
        *turns = (now, if turns.0 == now { turns.1 + 1 } else { 1 });
        self.rng.keyed(now).keyed((position as u64) << 32 | turns.1)
    }

    /// Labels what a handler logs with its node and the simulated time.
    #[inline]
    pub(super) fn span(&self, who: Endpoint) -> Option<tracing::span::EnteredSpan> {
        let span =
            || tracing::error_span!(parent: None, "sim", node = %self.shape.name(who), time = ?self.journal.elapsed());
        self.journal.logging.then(|| span().entered())
    }

    #[inline]
    pub fn monotonic(&self, who: Endpoint) -> Duration {
        if let Some(skew) = self.status(who).clock.skew().filter(|skew| skew.drift != 0.0) {
            self.journal.took_effect(skew.fault);
        }
        self.peek_monotonic(who)
    }

    /// The same reading, without counting a wrong clock as having misled anyone.
    #[inline]
    pub fn peek_monotonic(&self, who: Endpoint) -> Duration {
        Duration::from_nanos(self.status(who).clock.monotonic(self.journal.now))
    }

    #[inline]
    pub fn wall(&self, who: Endpoint) -> Duration {
        let clock: &Clock = &self.status(who).clock;
        if let Some(skew) = clock.skew().filter(|skew| !skew.offset.size().is_zero()) {
            self.journal.took_effect(skew.fault);
        }
        clock.wall(self.journal.now)
    }

    /// Lets the nemesis act on the rest of the world.
    #[inline]
    pub(super) fn with_nemesis(&mut self, act: impl FnOnce(&mut Nemesis, &mut Self)) {
        if let Some(mut nemesis) = self.nemesis.take() {
            act(&mut nemesis, self);
            self.nemesis = Some(nemesis);
        }
    }

    #[inline]
    pub(super) fn nemesis_due(&self) -> Option<Duration> {
        self.nemesis.as_ref()?.next_due()
    }

    /// One of the replicas that a fault last singled out, if any of them is up.
    pub(super) fn struck_replica(&self, rng: &mut Rng) -> Option<NodeId> {
        let is_candidate =
            |node: &&NodeId| node.index() < self.shape.replicas && self.is_running(Endpoint::Node(**node));
        let mut struck = self.nemesis.as_ref()?.struck().iter().filter(is_candidate);
        struck.nth(rng.index(struck.clone().count())).copied()
    }

    /// Ends the run with a failure.
    pub(super) fn abort(&mut self, property: &str, summary: String) {
        if !std::mem::replace(&mut self.aborted, true) {
            self.journal.fail(Violation::new(property, summary), Source::Abort);
        }
    }

    pub(super) fn panicked(&mut self, message: &str) {
        let who: String = self.acting.map_or("the system's code".to_owned(), |who| self.shape.name(who));
        self.abort(PANIC, format!("{who} panicked: {message}"));
    }

    pub(super) fn conclude(&mut self, plan: Plan, verdict: Verdict) -> Run {
        let strikes: Vec<Strike> = self.nemesis.as_ref().map(|nemesis| nemesis.strikes().to_vec()).unwrap_or_default();
        let landmarks = self.coverage.take().map(|coverage| coverage.landmarks).unwrap_or_default();
        Run { landmarks, ..self.journal.conclude(plan, verdict, strikes) }
    }
}
