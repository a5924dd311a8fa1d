//! The layer of what a user declares: a system, its workload and its scenarios, and the plans that they give.

mod caller;
mod clientless;
mod execute;
pub mod scenario;
mod seal;
mod setting;
mod sizes;
pub(crate) mod spec;
mod validate;
pub mod workload;

use std::any::{TypeId, type_name};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

pub use caller::{Answer, Caller, Serves};
use faultline_checkers::Checker;
use faultline_nemesis::{ClockBound, Group, Injection, Invalid, Rng, Shape};
use seal::Sealing;
pub(crate) use seal::sealed;
pub use setting::Setting;

use crate::data::plan::DURATION_MAX;
use crate::data::{Bug, Setup};
use crate::sim::api::{Always, Client, Invariant, Node, View};
use crate::sim::hosts::{Hosts, Service};
use crate::sim::{Hooks, Machines, MakeInvariant, Monitor, Simulate};

type Reshape = Arc<dyn Fn(&Setup, &mut Shape) -> Result<(), Invalid> + Send + Sync>;
type MakeChecker = Arc<dyn Fn(&Setup) -> Box<dyn Checker> + Send + Sync>;

/// Something to test. Only its name and its [`Client`] are needed; the rest helps the harness to aim.
#[derive(Clone)]
#[must_use]
pub struct System {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) code: Arc<dyn Simulate>,
    /// None unless it has declared them.
    nodes: Option<Vec<usize>>,
    pub(crate) ordered: bool,
    pub(crate) persistent: bool,
    pub(crate) forgetful: bool,
    pub(crate) settings: Vec<Setting>,
    pub(crate) bugs: Vec<Bug>,
    pub(crate) sometimes: Vec<String>,
    hooks: Hooks,
    checkers: Vec<MakeChecker>,
    /// All of the shape that does not depend on the run.
    outline: Shape,
    reshape: Option<Reshape>,
    sealing: Sealing,
    spec: Option<spec::Spec>,
}

fn owned<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    names.into_iter().map(str::to_owned).collect()
}

impl System {
    /// The system that client `C` talks to.
    pub fn new<C: Client>(name: &str) -> Self {
        let mut outline = Shape::new(0, 0);
        outline.messages = C::Node::message_kinds();
        Self::of(name, Arc::new(Machines::<C>(PhantomData)), outline)
    }

    /// The system that `S` serves, as async hosts. It takes the faults `partition`, `crash`, `loss` and `delay`;
    /// with [`Service::UDP`] also `duplicate`; and with [`Service::EVERY_FAULT`] all the rest.
    pub fn hosts<S: Service>(name: &str) -> Self {
        Self::of(name, Arc::new(Hosts::<S>(PhantomData)), Hosts::<S>::outline())
    }

    fn of(name: &str, code: Arc<dyn Simulate>, outline: Shape) -> Self {
        Self {
            name: name.to_owned(),
            about: String::new(),
            code,
            nodes: None,
            ordered: false,
            persistent: false,
            forgetful: false,
            settings: Vec::new(),
            bugs: Vec::new(),
            sometimes: Vec::new(),
            hooks: Hooks::default(),
            checkers: Vec::new(),
            outline,
            reshape: None,
            sealing: Sealing::Wanted,
            spec: None,
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The bugs that can be planted in it.
    pub fn known_bugs(&self) -> &[Bug] {
        &self.bugs
    }

    /// The names of its invariants.
    pub fn invariant_names(&self) -> impl Iterator<Item = &str> {
        self.hooks.invariants.iter().map(|(name, _)| name.as_str())
    }

    /// The names of the probes that it declares.
    pub fn probe_names(&self) -> impl Iterator<Item = &str> {
        self.outline.probes.iter().map(String::as_str)
    }

    /// Says what it is, in a line.
    pub fn about(self, about: &str) -> Self {
        Self { about: about.to_owned(), ..self }
    }

    /// The numbers of replicas that seeds draw from. By default they are mostly 3 and 5, and now and then 2, 4 or 7.
    pub fn nodes(self, counts: impl IntoIterator<Item = usize>) -> Self {
        Self { nodes: Some(counts.into_iter().collect()), ..self }
    }

    /// Promises that its clients keep trying a request for as long as it is open, and that once faults have healed
    /// every request ends. Under random faults none is then given up in the calm phase, so one that the system
    /// ignores for ever breaks `liveness`, even if a new request would get through.
    pub fn persistent_clients(self) -> Self {
        Self { persistent: true, ..self }
    }

    /// Promises that it tells a client's lives apart. Under random faults a client that restarts then counts its
    /// requests from 1 again, and on unordered links it gets what was sent to its earlier lives.
    pub fn forgetful_clients(self) -> Self {
        Self { forgetful: true, ..self }
    }

    /// Declares a rare branch, as FoundationDB's `buggify` does: something legal that the code may do for no reason,
    /// such as dropping a cache or stepping down. In some seeds with random faults,
    /// [`Context::buggify`](crate::Context::buggify) then says to take it a share of the time, until the calm phase.
    /// That share is the setting `name`, in percent, and each time that it is taken fires the probe `name`.
    pub fn buggify(self, name: &str, about: &str) -> Self {
        self.setting(Setting::new(name, about, [0]).or_rarely([5, 25, 75])).probes([name])
    }

    /// Declares that its state machines expect links like TCP's, which runs then have unless a scenario says otherwise.
    ///
    /// On such a link messages arrive in order however they are delayed, and never twice. A loss or a crash breaks the
    /// session between the two parties, of which each hears through [`Node::on_session_broken`].
    pub fn ordered_links(self) -> Self {
        Self { ordered: true, ..self }
    }

    /// Names servers that follow the replicas, such as a master. See [`Setup::extra`].
    pub fn extras<'a>(mut self, names: impl IntoIterator<Item = &'a str>) -> Self {
        self.outline.extras = owned(names);
        self
    }

    /// Declares the roles that nodes claim, so that faults can be aimed at `role:NAME`.
    pub fn roles<'a>(mut self, roles: impl IntoIterator<Item = &'a str>) -> Self {
        self.outline.roles = owned(roles);
        self
    }

    /// Declares probes, so that faults can be triggered by them.
    pub fn probes<'a>(mut self, probes: impl IntoIterator<Item = &'a str>) -> Self {
        self.outline.probes.extend(owned(probes));
        self
    }

    /// Declares probes that must sometimes fire. A large sweep says so if one never does.
    pub fn sometimes<'a>(mut self, probes: impl IntoIterator<Item = &'a str>) -> Self {
        let probes: Vec<&str> = probes.into_iter().collect();
        self.sometimes.extend(owned(probes.iter().copied()));
        self.probes(probes)
    }

    /// Roughly how long it takes to notice a failure and replace a node, in place of 100 ms. Runs, faults and clients'
    /// timeouts are all sized by this.
    pub fn failover(mut self, failover: Duration) -> Self {
        self.outline.failover = failover;
        self
    }

    /// How wrong clocks may be before its promises lapse.
    pub fn clock_bound(mut self, bound: ClockBound) -> Self {
        self.outline.clock_bound = bound;
        self
    }

    /// Declares whatever depends on the run's settings, or refuses settings that it cannot run with. For instance, the
    /// harness assumes that a minority of the replicas may stay down, unless this sets [`Shape::may_stay_down`].
    pub fn shape(self, reshape: impl Fn(&Setup, &mut Shape) -> Result<(), Invalid> + Send + Sync + 'static) -> Self {
        Self { reshape: Some(Arc::new(reshape)), ..self }
    }

    /// Adds a setting.
    pub fn setting(mut self, setting: Setting) -> Self {
        self.settings.push(setting);
        self
    }

    /// Declares bugs that can be planted.
    pub fn bugs(mut self, bugs: impl IntoIterator<Item = Bug>) -> Self {
        self.bugs.extend(bugs);
        self
    }

    /// Monitors the property `name`, with an [`Invariant`] made afresh for each run.
    ///
    /// # Panics
    /// If the invariant is for another type of node than this system's.
    pub fn invariant<I: Invariant>(mut self, name: &str, make: impl Fn(&Setup) -> I + Send + Sync + 'static) -> Self {
        let (node, system): (&str, &str) = (type_name::<I::Node>(), &self.name);
        assert!(
            self.code.node_type() == Some(TypeId::of::<I::Node>()),
            "`{name}` watches {node}, which {system} lacks"
        );
        let property = name.to_owned();
        let make: MakeInvariant<I::Node> = Box::new(move |setup| Monitor::new(&property, make(setup)));
        self.hooks.invariants.push((name.to_owned(), Arc::new(make)));
        self
    }

    /// Monitors the property `name`, which the servers' states must have after every tick.
    ///
    /// # Panics
    /// As [`System::invariant`].
    pub fn always<N: Node>(
        self,
        name: &str,
        holds: impl Fn(&View<'_, N>) -> Result<(), String> + Clone + Send + Sync + 'static,
    ) -> Self {
        self.invariant(name, move |_| Always(holds.clone(), PhantomData))
    }

    /// Judges each history with this checker too, after the workload's own.
    pub fn also_check<C: Checker + 'static>(mut self, make: impl Fn(&Setup) -> C + Send + Sync + 'static) -> Self {
        self.checkers.push(Arc::new(move |setup| Box::new(make(setup))));
        self
    }

    /// All that judges a run's history.
    pub(crate) fn checkers(&self, setup: &Setup) -> Vec<Box<dyn Checker>> {
        [self.code.checker(setup)].into_iter().chain(self.checkers.iter().map(|make| make(setup))).collect()
    }

    /// Adds a fault of the system's own, which schedules then draw like any other. Given the victims, `inject` says
    /// what happens to them; an [`Effect::Signal`](faultline_nemesis::Effect::Signal) calls [`Node::on_fault`].
    pub fn fault(
        mut self,
        name: &str,
        inject: impl Fn(&Group, &Shape, &mut Rng) -> Option<Injection> + Send + Sync + 'static,
    ) -> Self {
        self.outline.faults.push(name.to_owned());
        self.hooks.faults.push((name.to_owned(), Arc::new(inject)));
        self
    }

    /// The cluster of one run.
    pub(crate) fn shape_for(&self, setup: &Setup) -> Result<Shape, Invalid> {
        let mut shape: Shape = self.outline.clone();
        (shape.replicas, shape.clients) = (setup.nodes(), setup.clients());
        shape.may_stay_down = workload::Consistency::of(setup).may_stay_down(setup);
        self.reshape.iter().try_for_each(|reshape| reshape(setup, &mut shape))?;
        Invalid::unless(shape.servers() <= usize::from(u8::MAX), "a cluster may have at most 255 servers")?;
        shape.failover = shape.failover.clamp(Duration::from_millis(1), DURATION_MAX);
        Ok(shape)
    }
}

impl fmt::Debug for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("System").field("name", &self.name).finish_non_exhaustive()
    }
}
