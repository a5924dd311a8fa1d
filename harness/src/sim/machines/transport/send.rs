//! From a handler's message to packets on their way.

use std::ops::Range;

use faultline_nemesis::{Endpoint, FaultId, Happening};
use turmoil_net::Packet;

use super::Transport;
use super::in_flight::{Body, Header};
use crate::data::run::Lost;
use crate::sim::api::{Address, Node};
use crate::sim::journal::Content;
use crate::sim::link_faults::{Fate, Route};
use crate::sim::network::Network;
use crate::sim::{FLOOD, Time, World, codec};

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
    content: &'a Content,
    bytes: &'a [u8],
}

fn content<N: Node>(message: &N::Message, is_whole: bool) -> Content {
    let mut text = format!("{message:?}");
    if text.len() > TEXT_MAX && !is_whole {
        text.truncate(text.floor_char_boundary(TEXT_MAX));
        text.push('…');
    }
    Content { text, json: is_whole.then(|| serde_json::to_string(message).ok()).flatten() }
}

impl Transport {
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
        let journal = &world.journal;
        let content =
            if journal.is_tracing() { content::<N>(message, journal.wants_sends()) } else { Content::default() };
        self.send_to_each(world, &Outgoing { from, kind, content: &content, bytes: &bytes }, receivers);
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
        let Outgoing { from, kind, content, bytes } = *message;
        let (sender, receiver, now) = (Endpoint::from(from), Endpoint::from(to), journal.now);
        let route = Route { from: shape.position(sender), to: shape.position(receiver), kind };
        network.latest[route.from] = Some(route);
        journal.digest((route.from as u64) << 16 | route.to as u64, bytes);
        let flight = journal.trace_departure(sender, receiver, kind, content, false);
        // A client that starts afresh has its old address, at which only a stream can tell one life from the next.
        let is_for_any_life = self.clients_forget && self.ordered.is_none();
        let life = if let Address::Client(client) = to { Some(client.life).filter(|_| !is_for_any_life) } else { None };
        let mut header = Header { from, route, life, session: None, flight, length: bytes.len() };

        if sender == receiver {
            let number = self.in_flight.insert(Header { life: Some(statuses[route.to].life), ..header });
            self.in_flight.fill(number, Body::Local(bytes.to_vec()));
            return self.in_flight.schedule(number, now + 1);
        }

        let host = self.host(route.from);
        self.sockets.send(host, self.host(route.to), bytes);
        self.unsent_bytes += size_of::<Packet>() + bytes.len();
        if let Some(links) = &mut self.ordered {
            // A client's new life has sessions of its own, which a message for the old one must not break.
            header.session = match life {
                Some(life) if life != statuses[route.to].life => None,
                Some(1..) => {
                    links.reach_new_life(route);
                    links.send(route)
                }
                _ => links.send(route),
            };
            if header.session.is_none() {
                self.unsent[host].push(None);
                return journal.trace_arrival(flight, Some(Lost::Session));
            }
        }
        let key = network.key(route, now);
        let fate @ Fate { lost, late, held_by, .. } = network.faults.fate(route, key, self.ordered.is_none(), journal);
        if lost.is_some() {
            self.unsent[host].push(None);
            journal.trace_arrival(flight, lost);
            return header.session.into_iter().for_each(|session| self.break_session(world, route, session));
        }
        let due = now + network.latency(key) + late;
        let number = self.launch(network, header, now..due, held_by);
        self.unsent[host].push(Some(number));
        for (later, held_by) in fate.copies() {
            let flight = journal.trace_departure(sender, receiver, kind, content, true);
            let copy = self.launch(network, Header { flight, ..header }, now..due + later, held_by);
            self.to_copy.push((number, copy));
        }
    }

    /// Puts a message on its way, and gives its number.
    #[inline]
    fn launch(&mut self, network: &mut Network, header: Header, trip: Range<Time>, held_by: Option<FaultId>) -> u32 {
        let (number, due) = (self.in_flight.insert(header), trip.end);
        if let Some(fault) = held_by {
            network.hold(fault, header.route, number, self.ordered.is_some(), trip.start);
        }
        match (&mut self.ordered, held_by) {
            (Some(links), _) => links.enqueue(number, held_by.is_none().then_some(due), &mut self.in_flight),
            (None, None) => self.in_flight.schedule(number, due),
            (None, Some(_)) => {}
        }
        number
    }

    #[inline]
    fn guard_against_flood(&mut self, world: &mut World, sender: Endpoint) {
        if self.unsent_bytes > UNSENT_BYTES_MAX {
            self.collect();
        }
        let (messages, bytes) = self.in_flight.size();
        world.network.faults.kept.is_full = messages > MESSAGES_MAX / 4 || bytes > BYTES_MAX / 4;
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

    /// Takes the packets out of the sockets.
    #[inline]
    pub(super) fn collect(&mut self) {
        self.sockets.collect(&mut self.packets);
        let mut packets = self.packets.drain(..);
        for numbers in &mut self.unsent {
            for number in numbers.iter() {
                let packet = packets.next().expect("each datagram leaves its host as one packet");
                if let Some(number) = *number {
                    self.in_flight.fill(number, Body::Packet(packet));
                }
            }
            numbers.clear();
        }
        for (original, copy) in self.to_copy.drain(..) {
            self.in_flight.copy(original, copy);
        }
        self.unsent_bytes = 0;
    }
}
