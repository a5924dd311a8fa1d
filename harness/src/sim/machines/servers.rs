//! Feeds each server its events.

use faultline_nemesis::{Endpoint, FaultId, Happening, NodeId, Rng};

use super::transport::{Received, Transport};
use super::{Io, Timers};
use crate::data::run::What;
use crate::sim::api::{Context, Node};
use crate::sim::world::{Signal, Status};
use crate::sim::{Monitors, NEVER, Time, World};

pub(super) struct Servers<N: Node> {
    /// None for one that is down.
    pub nodes: Vec<Option<N>>,
    timers: Vec<Timers<N::Timer>>,
}

/// Something for a running server to handle.
enum Input<N: Node> {
    Signal(FaultId, Signal),
    Network(Received<N::Message>),
    Timer(N::Timer),
}

impl<N: Node> Servers<N> {
    pub fn new(count: usize) -> Self {
        Self { nodes: (0..count).map(|_| None).collect(), timers: (0..count).map(|_| Timers::default()).collect() }
    }

    pub fn crash(&mut self, node: NodeId) {
        self.nodes[node.index()] = None;
        self.timers[node.index()].clear();
    }

    /// Handles all that is due at one server.
    pub fn serve(&mut self, me: NodeId, io: &mut Io, world: &mut World, monitors: &mut Monitors<N>) {
        let who = Endpoint::Node(me);
        let _span = world.span(who);
        let (node, timers) = (&mut self.nodes[me.index()], &mut self.timers[me.index()]);
        let mut cx = Context { me, world, io, timers, monitors, rng: Rng::new(0), unheeded: false };
        if cx.world.power_on(who) {
            cx.io.transport.start(me.index());
            cx.rng = cx.world.begin_turn(who);
            let records: Vec<N::Record> = cx.io.logs[me.index()].recover();
            *node = Some(N::start(&mut cx, records));
        }
        while let Some(input) = next_input::<N>(me, cx.world, &mut cx.io.transport, cx.timers) {
            let Some(node) = node else { continue };
            cx.rng = cx.world.begin_turn(who);
            match input {
                Input::Timer(timer) => node.on_timer(&mut cx, timer),
                Input::Network(Received::SessionBroken(peer)) => node.on_session_broken(&mut cx, peer),
                Input::Network(Received::Message(from, kind, message)) => {
                    node.on_message(&mut cx, from, message);
                    cx.world.observe(Happening::Received(kind), who, Some(from.into()));
                }
                Input::Signal(fault, signal) => {
                    match signal {
                        Signal::PeerDead(peer) => node.on_peer_dead(&mut cx, peer),
                        Signal::Custom(name) => node.on_fault(&mut cx, &name),
                    }
                    if !std::mem::take(&mut cx.unheeded) {
                        cx.world.journal.took_effect(fault);
                    }
                }
            }
        }
    }

    /// A line on each server that has anything to say of itself.
    pub fn describe(&self, world: &World) -> String {
        let status = |(who, node): (Endpoint, &Option<N>)| -> Option<String> {
            let status: String = match node {
                None => "down".to_owned(),
                Some(_) if !world.status(who).paused_by.is_empty() => "paused".to_owned(),
                Some(node) => node.status()?,
            };
            Some(format!("\n{}: {status}", world.shape.name(who)))
        };
        world.shape.endpoints().zip(&self.nodes).filter_map(status).collect()
    }
}

/// The earliest thing that a server can handle now. If there is none, it notes when to look again.
#[inline]
fn next_input<N: Node>(
    me: NodeId,
    world: &mut World,
    transport: &mut Transport,
    timers: &mut Timers<N::Timer>,
) -> Option<Input<N>> {
    let (position, now): (usize, Time) = (me.index(), world.journal.now);
    loop {
        let running: bool = world.is_running(Endpoint::Node(me));
        let status: &mut Status = &mut world.statuses[position];
        let timer_due: Time = if running { status.clock.reaches(timers.soonest(), now) } else { NEVER };
        world.due[position] = timer_due;
        if running && let Some(fault) = status.paused_by.first().copied() {
            let neglected: bool = timer_due <= now || !status.signals.is_empty();
            if timer_due <= now {
                world.due[position] = NEVER;
            }
            if transport.set_aside(world, position) || neglected {
                world.journal.took_effect(fault);
            }
            return None;
        }
        if running && let Some((fault, signal)) = status.signals.pop_front() {
            return Some(Input::Signal(fault, signal));
        }
        let message_due: Time = transport.next_in_line(position);
        if timer_due.min(message_due) > now {
            return None;
        }
        if timer_due < message_due {
            let timer: N::Timer = timers.pop()?;
            world.journal.trace(Some(Endpoint::Node(me)), || What::Timer(format!("{timer:?}")));
            return Some(Input::Timer(timer));
        }
        if let Some(received) = transport.receive::<N>(world, position) {
            return Some(Input::Network(received));
        }
    }
}
