//! Sending and receiving.
//!
//! A message leaves its sender's socket as a packet. The harness then loses it, or keeps it and any copies until they
//! are due, and only then delivers them to the receiver's socket.

use std::collections::VecDeque;

use faultline_nemesis::{Endpoint, FaultId, Happening, Shape};
use turmoil_net::Packet;

use super::in_flight::{Body, Header, InFlight};
use super::sockets::Sockets;
use crate::data::run::Lost;
use crate::sim::api::{Address, Node};
use crate::sim::link_faults::{Fate, Route};
use crate::sim::network::Network;
use crate::sim::world::{Power, World};
use crate::sim::{FLOOD, Time, codec};

/// With more than this on the way, the system is flooding the network.
const MESSAGES_MAX: usize = 250_000;
const BYTES_MAX: usize = 256 << 20;
/// How many bytes may wait in sockets. Lost messages are no flood, so a loop that sends them must not fill memory.
const UNSENT_BYTES_MAX: usize = 1 << 20;
/// How much of a message a trace keeps.
const TEXT_MAX: usize = 400;

/// A message that is being sent to one party after another.
struct Outgoing<'a> {
    from: Address,
    kind: usize,
    /// Empty unless the run is traced.
    text: &'a str,
    bytes: &'a [u8],
}

pub(in crate::sim) struct Transport {
    sockets: Sockets,
    /// Every client is on this host, which follows the servers'.
    clients_host: usize,
    in_flight: InFlight,
    /// For each packet still in a socket, the number of its message unless that is lost. Hosts are served in order, so
    /// this is the order in which [`Sockets::collect`] gives them.
    unsent: Vec<Option<u32>>,
    /// The numbers of those messages that are to be copied, each with its copy's.
    to_copy: Vec<(u32, u32)>,
    unsent_bytes: usize,
    /// By party: what arrived during a pause, and when.
    backlogs: Vec<VecDeque<(Time, u32)>>,
    /// Kept for their capacity.
    packets: Vec<Packet>,
    encoded: Vec<u8>,
}

fn abridged(mut text: String) -> String {
    if text.len() > TEXT_MAX {
        text.truncate(text.floor_char_boundary(TEXT_MAX));
        text.push('…');
    }
    text
}

impl Transport {
    pub(super) fn new(shape: &Shape) -> Self {
        let parties = shape.servers() + shape.clients;
        Self {
            sockets: Sockets::new(shape.servers() + 1),
            clients_host: shape.servers(),
            in_flight: InFlight::new(parties),
            unsent: Vec::new(),
            to_copy: Vec::new(),
            unsent_bytes: 0,
            backlogs: vec![VecDeque::new(); parties],
            packets: Vec::new(),
            encoded: Vec::new(),
        }
    }

    pub fn send<N: Node>(
        &mut self,
        world: &mut World,
        from: Address,
        receivers: &mut dyn Iterator<Item = Address>,
        message: &N::Message,
    ) {
        let mut bytes = std::mem::take(&mut self.encoded);
        bytes.clear();
        codec::encode(message, &mut bytes);
        let kind = N::message_kind(message).unwrap_or_else(|| codec::variant(&bytes, world.shape.messages.len()));
        let text = if world.journal.is_tracing() { abridged(format!("{message:?}")) } else { String::new() };
        self.send_to_each(world, &Outgoing { from, kind, text: &text, bytes: &bytes }, receivers);
        self.encoded = bytes;
    }

    #[inline]
    fn send_to_each(
        &mut self,
        world: &mut World,
        message: &Outgoing<'_>,
        receivers: &mut dyn Iterator<Item = Address>,
    ) {
        let sender = Endpoint::from(message.from);
        for to in receivers {
            if !world.is_running(sender) {
                return;
            }
            let exists = match (to, sender) {
                (Address::Node(node), _) => node.index() < world.shape.servers(),
                (Address::Client(client), Endpoint::Node(_)) => usize::from(client.index) < world.shape.clients,
                (Address::Client(_), Endpoint::Client(_)) => panic!("clients cannot send to clients"),
            };
            assert!(exists, "it sent a message to {to}, which is not in the cluster");
            self.send_to(world, message, to);
            self.guard_against_flood(world, sender);
            world.observe(Happening::Sent(message.kind), sender, Some(to.into()));
        }
    }

    #[inline]
    fn send_to(&mut self, world: &mut World, message: &Outgoing<'_>, to: Address) {
        let World { network, journal, statuses, shape, .. } = world;
        let Outgoing { from, kind, text, bytes } = *message;
        let (sender, receiver, now) = (Endpoint::from(from), Endpoint::from(to), journal.now);
        let route = Route { from: shape.position(sender), to: shape.position(receiver), kind };
        network.latest[route.from] = Some(route);
        journal.digest((route.from as u64) << 16 | route.to as u64, bytes);
        let flight = journal.trace_departure(sender, receiver, kind, text, false);
        let life = if let Address::Client(client) = to { Some(client.life) } else { None };
        let header = Header { from, route, life, flight, length: bytes.len() };

        if sender == receiver {
            let number = self.in_flight.insert(Header { life: Some(statuses[route.to].life), ..header });
            self.in_flight.fill(number, Body::Local(bytes.to_vec()));
            return self.in_flight.schedule(number, now + 1);
        }

        self.sockets.send(self.host(route.from), self.host(route.to), bytes);
        self.unsent_bytes += size_of::<Packet>() + bytes.len();
        let key = network.key(route, now);
        let Fate { lost, late, held_by, copies } = network.faults.fate(route, key, true, journal);
        if lost.is_some() {
            self.unsent.push(None);
            return journal.trace_arrival(flight, lost);
        }
        let due = now + network.latency(key) + late;
        let number = self.launch(network, header, due, held_by);
        self.unsent.push(Some(number));
        for later in copies {
            let flight = journal.trace_departure(sender, receiver, kind, text, true);
            let copy = self.launch(network, Header { flight, ..header }, due + later, held_by);
            self.to_copy.push((number, copy));
        }
    }

    /// Puts a message on its way, and gives its number.
    #[inline]
    fn launch(&mut self, network: &mut Network, header: Header, due: Time, held_by: Option<FaultId>) -> u32 {
        let number = self.in_flight.insert(header);
        match held_by {
            Some(fault) => network.hold(fault, header.route, number),
            None => self.in_flight.schedule(number, due),
        }
        number
    }

    #[inline]
    fn host(&self, position: usize) -> usize {
        position.min(self.clients_host)
    }

    #[inline]
    fn guard_against_flood(&mut self, world: &mut World, sender: Endpoint) {
        if self.unsent_bytes > UNSENT_BYTES_MAX {
            self.collect();
        }
        let (messages, bytes) = self.in_flight.size();
        if messages > MESSAGES_MAX || bytes > BYTES_MAX {
            let who = world.shape.name(sender);
            world.abort(
                FLOOD,
                format!("{who} is still sending, with {messages} messages of {bytes} bytes in all on their way."),
            );
            // The sender may be in an endless loop, and only unwinding gets out of that.
            panic!("flood");
        }
    }

    /// Takes the packets out of the sockets. Nothing is due in the tick that it was sent in, so once a tick is enough.
    #[inline]
    pub(super) fn collect(&mut self) {
        if self.unsent.is_empty() {
            return;
        }
        self.sockets.collect(&mut self.packets);
        assert_eq!(self.packets.len(), self.unsent.len(), "each datagram leaves its host as one packet");
        for (packet, number) in self.packets.drain(..).zip(&self.unsent) {
            if let Some(number) = *number {
                self.in_flight.fill(number, Body::Packet(packet));
            }
        }
        for (original, copy) in self.to_copy.drain(..) {
            self.in_flight.copy(original, copy);
        }
        self.unsent.clear();
        self.unsent_bytes = 0;
    }

    /// Lets through what faults no longer hold back.
    #[inline]
    pub(super) fn release(&mut self, world: &mut World) {
        for number in world.network.released.drain(..) {
            self.in_flight.schedule(number, world.journal.now);
        }
    }

    /// When the next message reaches the party at `position`.
    #[inline]
    pub(super) fn next_arrival(&self, position: usize) -> Time {
        self.next_arrivals()[position]
    }

    /// The same for every party.
    #[inline]
    pub(super) fn next_arrivals(&self) -> &[Time] {
        self.in_flight.next_arrivals()
    }

    /// When the message that it would handle next arrived, or will.
    #[inline]
    pub(super) fn next_in_line(&self, position: usize) -> Time {
        self.backlogs[position].front().map_or(self.next_arrival(position), |(arrived, _)| *arrived)
    }

    /// The sender, kind and content of the next message for the party at `position`, unless it turns out lost.
    #[inline]
    pub(super) fn receive<N: Node>(
        &mut self,
        world: &mut World,
        position: usize,
    ) -> Option<(Address, usize, N::Message)> {
        let (from, kind, bytes) = self.deliver(world, position)?;
        Some((from, kind, codec::decode(bytes)))
    }

    #[inline]
    fn deliver(&mut self, world: &mut World, position: usize) -> Option<(Address, usize, &[u8])> {
        let (_, number) = self.backlogs[position].pop_front().or_else(|| self.arrive(world, position))?;
        let (Header { from, route, life, flight, .. }, body) = self.in_flight.remove(number);
        let receiver = &world.statuses[position];
        if receiver.power != Power::On || life.is_some_and(|life| life != receiver.life) {
            world.journal.trace_arrival(flight, Some(Lost::Down));
            return None;
        }
        world.journal.messages += u64::from(route.from != route.to);
        world.journal.digest((route.to as u64) << 16 | route.from as u64, &[]);
        world.journal.trace_arrival(flight, None);
        let bytes = match body {
            Body::Packet(packet) => self.sockets.receive(self.host(position), packet),
            Body::Local(bytes) => {
                self.encoded = bytes;
                &self.encoded
            }
            Body::Unsent => unreachable!("sockets are emptied before anything in them is due"),
        };
        Some((from, route.kind, bytes))
    }

    /// Sets aside what has reached a paused server, and says whether anything is waiting for it.
    pub(super) fn set_aside(&mut self, world: &mut World, position: usize) -> bool {
        while self.next_arrival(position) <= world.journal.now {
            if let Some(arrival) = self.arrive(world, position) {
                self.backlogs[position].push_back(arrival);
            }
        }
        !self.backlogs[position].is_empty()
    }

    /// The next message off the wire and when it was due, unless its link has been cut since it left.
    #[inline]
    fn arrive(&mut self, world: &mut World, position: usize) -> Option<(Time, u32)> {
        let (due, number) = self.in_flight.pop_arrival(position)?;
        let route = self.in_flight.header(number).route;
        if route.from != route.to && world.network.faults.stops(route, &world.journal) {
            self.lose(world, number, Lost::Partition);
            return None;
        }
        Some((due, number))
    }

    /// Loses what had piled up at a server that has crashed.
    pub(super) fn lose_backlog(&mut self, world: &mut World, position: usize) {
        while let Some((_, number)) = self.backlogs[position].pop_front() {
            self.lose(world, number, Lost::Down);
        }
    }

    fn lose(&mut self, world: &mut World, number: u32, why: Lost) {
        let (header, _) = self.in_flight.remove(number);
        world.journal.trace_arrival(header.flight, Some(why));
    }
}
