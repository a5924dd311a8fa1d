//! Sending and receiving.
//!
//! A message leaves its sender's socket as a packet. The harness then loses it, or keeps it and any copies until they
//! are due, and only then delivers them to the receiver's socket.

mod in_flight;
mod ordered;
mod receive;
mod send;
mod sockets;

use std::collections::VecDeque;

use faultline_nemesis::{Endpoint, NodeId, Shape};
use in_flight::{Body, Header, InFlight};
use ordered::{OrderedLinks, Session};
pub(super) use receive::Received;
use sockets::Sockets;
use turmoil_net::Packet;

use crate::data::plan::Plan;
use crate::data::run::Lost;
use crate::sim::api::{Address, ClientId};
use crate::sim::link_faults::Route;
use crate::sim::world::Power;
use crate::sim::{Time, World, nanos};

pub(in crate::sim) struct Transport {
    sockets: Sockets,
    /// Every client is on this host, which follows the servers'.
    clients_host: usize,
    in_flight: InFlight,
    /// None unless links are ordered.
    ordered: Option<OrderedLinks>,
    latency_max: Time,
    clients_forget: bool,
    /// By host, for each packet still in its socket: the number of its message, unless that is lost.
    unsent: Vec<Vec<Option<u32>>>,
    /// The numbers of those messages that are to be copied, each with its copy's.
    to_copy: Vec<(u32, u32)>,
    unsent_bytes: usize,
    /// By party: what arrived during a pause, and when.
    backlogs: Vec<VecDeque<(Time, u32)>>,
    /// Kept for their capacity.
    packets: Vec<Packet>,
    encoded: Vec<u8>,
}

impl Transport {
    pub(super) fn new(shape: &Shape, plan: &Plan) -> Self {
        let (network, clients_forget) = (plan.network, plan.workload.forgetful);
        let parties = shape.servers() + shape.clients;
        Self {
            sockets: Sockets::new(shape.servers() + 1),
            clients_host: shape.servers(),
            in_flight: InFlight::new(parties),
            ordered: network.ordered.then(|| OrderedLinks::new(shape)),
            latency_max: nanos(network.latency_max),
            clients_forget,
            unsent: vec![Vec::new(); shape.servers() + 1],
            to_copy: Vec::new(),
            unsent_bytes: 0,
            backlogs: vec![VecDeque::new(); parties],
            packets: Vec::new(),
            encoded: Vec::new(),
        }
    }

    #[inline]
    fn host(&self, position: usize) -> usize {
        position.min(self.clients_host)
    }

    /// Lets through what faults no longer hold back.
    #[inline]
    pub(super) fn release(&mut self, world: &mut World) {
        if world.network.released.is_empty() {
            return;
        }
        for (number, earliest) in world.network.released.drain(..) {
            let due = earliest.max(world.journal.now);
            match &mut self.ordered {
                Some(links) => links.release(number, due, &mut self.in_flight),
                None => self.in_flight.schedule(number, due),
            }
        }
    }

    /// Begins the calm phase. On an ordered link, a message that a healed fault delayed would block all that follow.
    pub(super) fn calm(&mut self, now: Time) {
        if let Some(links) = &mut self.ordered {
            links.hasten(now + self.latency_max);
            self.in_flight.hasten(now + self.latency_max);
        }
    }

    /// Connects a party that is starting.
    pub(super) fn start(&mut self, position: usize) {
        self.ordered.iter_mut().for_each(|links| links.start(position));
    }

    /// Loses what had piled up at a party that has crashed, and breaks its sessions.
    pub(super) fn crash(&mut self, world: &mut World, who: Endpoint) {
        let position = world.shape.position(who);
        while let Some((_, number)) = self.backlogs[position].pop_front() {
            self.lose(world, number, Lost::Down);
        }
        for peer in self.ordered.as_ref().map(|links| links.peers(position)).into_iter().flatten() {
            if let Some(session) = self.ordered.as_mut().and_then(|links| links.in_use(position, peer)) {
                self.break_session(world, Route { from: position, to: peer, kind: 0 }, session);
            }
        }
    }

    /// Takes a message off the network. Emptying the sockets visits every host, so it waits until one is needed.
    #[inline]
    fn remove(&mut self, number: u32) -> (Header, Body) {
        if matches!(self.in_flight.body(number), Body::Unsent) {
            self.collect();
        }
        self.in_flight.remove(number)
    }

    /// Loses a message that was on its way, and with it the rest of its session.
    fn lose(&mut self, world: &mut World, number: u32, why: Lost) {
        let (Header { route, session, flight, .. }, body) = self.remove(number);
        if matches!(body, Body::Notice) {
            return;
        }
        world.journal.trace_arrival(flight, Some(why));
        if let Some((links, session)) = self.ordered.as_mut().zip(session) {
            links.cut_short(route, session);
            self.break_session(world, route, session);
        }
    }

    /// Breaks a session of a route's link, unless it has broken already, and sends each end a notice.
    fn break_session(&mut self, world: &mut World, route: Route, session: Session) {
        let Some(links) = &mut self.ordered else { return };
        if links.in_use(route.from, route.to) != Some(session) {
            return;
        }
        links.close(route.from, route.to);
        for route in [route, Route { from: route.to, to: route.from, ..route }] {
            let header = Header {
                from: address(world, route.from),
                route,
                life: None,
                session: Some(session),
                flight: 0,
                length: 0,
            };
            let (number, key) = (self.in_flight.insert(header), world.network.key(route, world.journal.now));
            self.in_flight.fill(number, Body::Notice);
            links.enqueue(number, Some(world.journal.now + world.network.latency(key)), &mut self.in_flight);
        }
    }
}

/// The address under which the party at `position` last ran.
fn address(world: &World, position: usize) -> Address {
    match position.checked_sub(world.shape.servers()) {
        None => Address::Node(NodeId(position as u8)),
        Some(index) => {
            let status = &world.statuses[position];
            let life = status.life - u32::from(status.power == Power::Off && status.life > 0);
            Address::Client(ClientId { index: index as u16, life })
        }
    }
}
