//! What each client is to do next, and the history of what it did.

mod demand;
mod rounds;

use std::borrow::Cow;
use std::collections::VecDeque;

use demand::Demand;
use faultline_checkers::{Event, EventType, Process};
use faultline_nemesis::{Endpoint, Happening, Invalid, NodeId, Rng};
use rounds::Rounds;

use super::world::World;
use super::{NEVER, Time, nanos};
use crate::data::Key;
use crate::data::Setup;
use crate::data::plan::{Blame, Load, Plan, PlanError, ScriptedOp};
use crate::sim::api::{Call, Completion, Workload};
use crate::sim::api::{ClientId, Outcome, Request, RequestId};

/// In the calm phase, a client waits at least this many failover times or one-way trips before giving up.
const CALM_FAILOVERS: u64 = 8;
const CALM_TRIPS: u64 = 80;

struct Open<Op> {
    request: Request<Op>,
    call: Call,
    deadline: Time,
    /// Whether it is an attempt at the first of the closing operations.
    closing: bool,
}

/// An operation for the workload to make.
#[derive(Clone, Copy)]
struct Task {
    f: &'static str,
    key: Key,
    via: Option<NodeId>,
}

struct Session<Op> {
    process: u64,
    seq: u64,
    /// The life of its latest request, and how many requests its earlier lives made.
    life: (u32, u64),
    open: Option<Open<Op>>,
    /// When its pause after the last operation ends.
    ready: Time,
    script: VecDeque<(Time, Option<NodeId>, Op)>,
    /// What it has yet to get done in the calm phase.
    closing: VecDeque<Task>,
    /// How many attempts at the first of those have come to nothing, and why the last did.
    setbacks: (u32, Cow<'static, str>),
}

/// The clients' side of a run, whatever the clients are written in.
pub(super) struct Sessions<W: Workload> {
    workload: W,
    sessions: Vec<Session<W::Op>>,
    /// Whether the fault phase's operations are drawn rather than scripted.
    drawn: bool,
    demand: Demand,
    persistent: bool,
    forgetful: bool,
    timeout: Time,
    calm_timeout: Time,
    trip: Time,
    rng: Rng,
    /// None once they are over, or if the workload has none.
    rounds: Option<Rounds>,
}

fn closing<W: Workload>(workload: &W, client: usize, setup: &Setup) -> VecDeque<Task> {
    workload.closing(client as Key % setup.keys()).into_iter().map(|(f, key)| Task { f, key, via: None }).collect()
}

fn parse<W: Workload>(workload: &W, scripted: &ScriptedOp) -> Result<W::Op, Invalid> {
    let op: W::Op = serde::Deserialize::deserialize(&scripted.op).map_err(|cause| Invalid::new(cause.to_string()))?;
    workload.validate(&op).map(|()| op)
}

/// What shrinking may try in place of a scripted operation.
pub(super) fn simplify<W: Workload>(scripted: &ScriptedOp) -> Vec<ScriptedOp> {
    let simpler = serde::Deserialize::deserialize(&scripted.op).map_or(Vec::new(), |op| W::simplify(&op));
    let scripts = simpler.iter().filter_map(|op| ScriptedOp::new(scripted.at, &scripted.client, op).ok());
    scripts.map(|simpler| ScriptedOp { via: scripted.via.clone(), ..simpler }).collect()
}

/// Checks that `W` can judge a plan, and that the scripted operations are its own.
pub(super) fn validate<W: Workload>(plan: &Plan) -> Result<(), PlanError> {
    let setup = Setup::of(plan);
    W::admit(&setup).blame("settings")?;
    let Some(ops) = &plan.ops else { return Ok(()) };
    let workload: W = W::new(&setup);
    ops.iter().enumerate().try_for_each(|(at, op)| parse(&workload, op).map(drop).blame(format_args!("op.{at}")))
}

impl<W: Workload> Sessions<W> {
    pub fn new(plan: &Plan, world: &World) -> Self {
        let (workload, rng): (W, Rng) = (W::new(&world.setup), Rng::new(plan.seed).named("workload"));
        let (think, trip): (Time, Time) = (nanos(plan.workload.think), nanos(plan.network.latency_max));
        let rounds = workload.has_rounds().then(|| Rounds::new(plan));
        let mut rngs: Vec<Rng> = (0..plan.clients as u64).map(|index| rng.keyed(index)).collect();
        let session = |(index, rng): (usize, &mut Rng)| -> Session<W::Op> {
            Session {
                process: index as u64,
                seq: 0,
                life: (0, 0),
                open: None,
                ready: if plan.ops.is_none() { rng.below(think) } else { 0 },
                script: VecDeque::new(),
                closing: if rounds.is_some() { VecDeque::new() } else { closing(&workload, index, &world.setup) },
                setbacks: (0, Cow::Borrowed("")),
            }
        };
        let mut sessions: Vec<Session<W::Op>> = rngs.iter_mut().enumerate().map(session).collect();

        let mut script: Vec<&ScriptedOp> = plan.ops.iter().flatten().collect();
        script.sort_by_key(|scripted| scripted.at);
        for scripted in script {
            let via: Option<NodeId> = scripted.via.as_ref().and_then(|name| world.shape.find(name)?.node());
            if let (Some(Endpoint::Client(index)), Ok(op)) =
                (world.shape.find(&scripted.client), parse(&workload, scripted))
            {
                sessions[usize::from(index)].script.push_back((nanos(scripted.at), via, op));
            }
        }
        let timeout: Time = nanos(plan.workload.timeout);
        let calm_timeout: Time = timeout.max(nanos(world.shape.failover) * CALM_FAILOVERS).max(trip * CALM_TRIPS);
        let demand = Demand::new::<W>(plan, nanos(world.shape.failover), rngs.into_iter());
        let (drawn, Load { persistent, forgetful, .. }) = (plan.ops.is_none(), plan.workload.clone());
        Self { workload, sessions, drawn, demand, persistent, forgetful, timeout, calm_timeout, trip, rng, rounds }
    }

    #[inline]
    pub fn request(&self, client: u16) -> Option<&Request<W::Op>> {
        self.sessions[usize::from(client)].open.as_ref().map(|open| &open.request)
    }

    /// When the client's open request times out, or else when it can begin another.
    #[inline]
    pub fn due(&self, client: u16, calm: bool) -> Time {
        let session: &Session<W::Op> = &self.sessions[usize::from(client)];
        match (&session.open, session.script.front()) {
            // It is unfinished, though nothing is ever due.
            (Some(_), _) if calm && self.persistent => NEVER - 1,
            (Some(open), _) => open.deadline,
            (None, Some((at, ..))) => *at,
            (None, None) if calm && !session.closing.is_empty() => session.ready,
            (None, None) if !calm && self.drawn => session.ready,
            (None, None) => NEVER,
        }
    }

    /// Opens the next request of an idle client that is [`due`](Self::due).
    pub fn begin(&mut self, client: u16, world: &mut World) {
        let (who, now): (Endpoint, Time) = (Endpoint::Client(client), world.journal.now);
        let session: &mut Session<W::Op> = &mut self.sessions[usize::from(client)];
        session.seq += 1;
        let mut rng: Rng = self.rng.keyed(u64::from(client) << 48 | session.seq);
        let closing: bool = world.calm && session.script.is_empty();
        let (via, op): (Option<NodeId>, W::Op) = match (session.script.pop_front(), session.closing.front()) {
            (Some((_, via, op)), _) => (via, op),
            (None, task) => {
                let task =
                    task.copied().filter(|_| closing).unwrap_or_else(|| self.demand.next(client, world, &mut rng));
                (task.via, self.workload.generate(task.f, task.key, &mut rng))
            }
        };
        world.vias[usize::from(client)] = via;
        if let Some(mut script) = world.journal.script.take()
            && let Ok(scripted) = ScriptedOp::new(world.journal.elapsed(), &world.shape.name(who), &op)
        {
            script.push(ScriptedOp { via: via.map(|node| node.to_string()), ..scripted });
            world.journal.script = Some(script);
        }

        let life = world.status(who).life;
        if self.forgetful && life != session.life.0 {
            session.life = (life, session.seq - 1);
        }
        let id = RequestId { client: ClientId { index: client, life }, seq: session.seq - session.life.1 };
        let mut call: Call = self.workload.invoke(&op);
        if W::KEYED_BY_REQUEST {
            call.key = Some(id.to_string().into());
        }
        world.journal.record(Some(who), event(session.process, EventType::Invoke, call.clone()));
        let deadline: Time = now + if closing { self.calm_timeout } else { self.timeout };
        session.open = Some(Open { request: Request { id, op }, call, deadline, closing });
        world.observe(Happening::Request, who, None);
    }

    /// Closes the client's open request, if it has one.
    pub fn end(&mut self, client: u16, outcome: Outcome<W::Reply>, world: &mut World) {
        let clients: u64 = self.sessions.len() as u64;
        let session: &mut Session<W::Op> = &mut self.sessions[usize::from(client)];
        let Some(Open { request, call, closing, .. }) = session.open.take() else { return };
        let mut event: Event = event(session.process, EventType::Ok, call);
        match outcome {
            Outcome::Ok(reply) => match self.workload.complete(&request.op, reply) {
                Completion::Done => {}
                Completion::Returned(value) => event.value = value,
                Completion::Mismatch(value) => (event.kind, event.observed) = (EventType::Fail, Some(value)),
            },
            Outcome::Fail(why) => (event.kind, event.error) = (EventType::Fail, Some(why)),
            Outcome::Info(why) => {
                // The operation is open for ever, and a process does one thing at a time.
                (event.kind, event.error) = (EventType::Info, Some(why));
                session.process += clients;
            }
        }

        let mut pause_max: Time = if world.calm { 0 } else { self.demand.think(world.journal.now) };
        if closing && event.kind == EventType::Ok {
            session.closing.pop_front();
            session.setbacks.0 = 0;
        } else if closing {
            // Clients that keep failing one another need to fall out of step.
            session.setbacks = (session.setbacks.0 + 1, event.error.clone().unwrap_or(Cow::Borrowed("no match")));
            pause_max = (self.trip << session.setbacks.0.min(16)).min(self.trip * 16 * clients);
        }
        session.ready = world.journal.now + self.rng.keyed(!(u64::from(client) << 48 | session.seq)).below(pause_max);
        if let Some(coverage) = world.coverage.as_mut().filter(|_| !world.calm) {
            coverage.ended(client, &event.f, event.kind, world.journal.now);
        }
        world.journal.record(Some(Endpoint::Client(client)), event);
        if world.calm && self.rounds.is_some() {
            self.review_round(client, world);
        }
    }

    /// Begins the calm phase, and gives when the last of the clients' present pauses ends.
    pub fn calm(&mut self, world: &mut World) -> Time {
        let pauses_end = self.sessions.iter().map(|session| session.ready).max().unwrap_or(0);
        self.begin_rounds(pauses_end.max(world.journal.now), world);
        pauses_end
    }

    /// The clients that are up and have yet to finish the calm phase's work.
    pub fn unfinished<'a>(&'a self, world: &'a World) -> impl Iterator<Item = u16> + 'a {
        clients_up(world).filter(|client| self.due(*client, true) != NEVER)
    }

    /// What an unfinished client is waiting for.
    pub fn describe(&self, client: u16, world: &World) -> String {
        let session: &Session<W::Op> = &self.sessions[usize::from(client)];
        let mut text: String = match (&session.open, session.closing.front()) {
            (Some(open), _) => format!("c{client} waits for {:?}", open.request.op),
            (None, Some(Task { f, key, .. })) => format!("c{client} has yet to {f} key {key}"),
            (None, None) => format!("c{client} has yet to finish its script"),
        };
        if let (attempts @ 1.., why) = &session.setbacks {
            text += &format!(", after {attempts} attempts ({why})");
        }
        if let Some(latest) =
            world.network.describe_latest(world.shape.position(Endpoint::Client(client)), &world.shape)
        {
            text += &format!(", and last sent {latest}");
        }
        text
    }
}

#[inline]
fn clients_up(world: &World) -> impl Iterator<Item = u16> {
    (0..world.shape.clients as u16).filter(|client| world.status(Endpoint::Client(*client)).down_by.is_empty())
}

#[inline]
fn event(process: u64, kind: EventType, call: Call) -> Event {
    let mut event = Event::new(Process::Client(process), kind, call.f, call.value);
    event.key = call.key;
    event
}
