//! Feeds each client its requests and events.

use faultline_nemesis::{Endpoint, Happening, Rng};

use super::transport::Received;
use super::{Io, Timers};
use crate::data::plan::Plan;
use crate::data::run::What;
use crate::sim::api::{Address, Client, ClientContext, ClientId, Context, Outcome};
use crate::sim::sessions::Sessions;
use crate::sim::{Monitors, NEVER, Time, World};

pub(super) struct Clients<C: Client> {
    pub sessions: Sessions<C::Workload>,
    /// None for one that is down.
    clients: Vec<Option<C>>,
    timers: Vec<Timers<C::Timer>>,
}

impl<C: Client> Clients<C> {
    pub fn new(plan: &Plan, world: &World) -> Self {
        Self {
            sessions: Sessions::new(plan, world),
            clients: (0..plan.clients).map(|_| None).collect(),
            timers: (0..plan.clients).map(|_| Timers::default()).collect(),
        }
    }

    pub fn crash(&mut self, index: u16, world: &mut World) {
        self.sessions.end(index, Outcome::Info("client crashed".into()), world);
        self.clients[usize::from(index)] = None;
        self.timers[usize::from(index)].clear();
    }

    /// Handles all that is due at one client.
    pub fn serve(&mut self, index: u16, io: &mut Io, world: &mut World, monitors: &mut Monitors<C::Node>) {
        let who = Endpoint::Client(index);
        let _span = world.span(who);
        let (position, now): (usize, Time) = (world.shape.position(who), world.journal.now);
        let (client, timers) = (&mut self.clients[usize::from(index)], &mut self.timers[usize::from(index)]);
        let me = ClientId { index, life: world.status(who).life };
        let mut cx: ClientContext<'_, C> =
            Context { me, world, io, timers, monitors, rng: Rng::new(0), unheeded: false };
        if cx.world.power_on(who) {
            cx.io.transport.start(position);
            cx.rng = cx.world.begin_turn(who);
            *client = Some(C::start(&mut cx));
        }

        while let Some(client) = client.as_mut().filter(|_| cx.world.is_running(who)) {
            let session_due: Time = self.sessions.due(index, cx.world.calm);
            let timer_due: Time = cx.world.status(who).clock.reaches(cx.timers.soonest(), now);
            let message_due: Time = cx.io.transport.next_arrival(position);
            if session_due.min(timer_due).min(message_due) > now {
                cx.world.set_due(who, session_due.min(timer_due));
                return;
            }
            cx.rng = cx.world.begin_turn(who);
            match self.sessions.request(index) {
                None if session_due <= now => {
                    self.sessions.begin(index, cx.world);
                    self.sessions.request(index).into_iter().for_each(|request| client.invoke(&mut cx, request));
                }
                request if message_due <= now.min(timer_due) => {
                    let (from, kind, message) = match (cx.io.transport.receive::<C::Node>(cx.world, position), request)
                    {
                        (Some(Received::Message(Address::Node(from), kind, message)), _) => (from, kind, message),
                        (Some(Received::SessionBroken(Address::Node(server))), Some(request)) => {
                            client.on_session_broken(&mut cx, request, server);
                            continue;
                        }
                        _ => continue,
                    };
                    let outcome = request.and_then(|request| client.on_message(&mut cx, request, from, message));
                    // The outcome is settled first, so that a fault triggered by a reply follows the operation's end.
                    if let Some(outcome) = outcome.filter(|_| cx.world.is_running(who)) {
                        cx.timers.clear();
                        self.sessions.end(index, outcome, cx.world);
                    }
                    cx.world.observe(Happening::Received(kind), who, Some(Endpoint::Node(from)));
                }
                request if timer_due <= now => {
                    if let Some((timer, request)) = cx.timers.pop().zip(request) {
                        cx.world.journal.trace(Some(who), || What::Timer(format!("{timer:?}")));
                        client.on_timer(&mut cx, request, timer);
                    }
                }
                _ => {
                    cx.timers.clear();
                    self.sessions.end(index, Outcome::Info("timed out".into()), cx.world);
                }
            }
        }

        cx.world.set_due(who, NEVER);
        while cx.io.transport.next_arrival(position) <= now {
            cx.io.transport.receive::<C::Node>(cx.world, position);
        }
    }
}
