//! Sending and receiving.

use std::cmp::Reverse;

use faultline_nemesis::{Endpoint, Happening};

use super::links::{Fate, Route};
use super::{Network, Parcel, TAG};
use crate::api::{Address, Node};
use crate::run::Lost;
use crate::sim::world::{Condition, Power, World};
use crate::sim::{FLOOD, Host, Time, codec};

/// With more than this on the way, the system is flooding the network.
const PARCELS_MAX: usize = 250_000;
const BYTES_MAX: usize = 256 << 20;
/// How much of a message a trace keeps.
const TEXT_MAX: usize = 400;

/// A message that is being sent to one party after another.
struct Letter<'a> {
    from: Address,
    kind: usize,
    /// Empty unless the run is traced.
    text: &'a str,
    /// Room for the tag, then the message.
    datagram: &'a mut [u8],
}

fn abridged(mut text: String) -> String {
    if text.len() > TEXT_MAX {
        text.truncate(text.floor_char_boundary(TEXT_MAX));
        text.push('…');
    }
    text
}

impl World {
    pub fn send<N: Node>(
        &mut self,
        host: &Host,
        from: Address,
        receivers: &mut dyn Iterator<Item = Address>,
        message: &N::Message,
    ) {
        let mut datagram: Vec<u8> = std::mem::take(&mut self.network.outgoing);
        datagram.resize(TAG, 0);
        codec::encode(message, &mut datagram);
        let kind: usize =
            N::message_kind(message).unwrap_or_else(|| codec::variant(&datagram[TAG..], self.shape.messages.len()));
        let text: String = if self.journal.is_tracing() { abridged(format!("{message:?}")) } else { String::new() };
        self.post(host, &mut Letter { from, kind, text: &text, datagram: &mut datagram }, receivers);
        self.network.outgoing = datagram;
    }

    fn post(&mut self, host: &Host, letter: &mut Letter<'_>, receivers: &mut dyn Iterator<Item = Address>) {
        let sender: Endpoint = letter.from.into();
        if self.network.incoming.len() < letter.datagram.len() {
            self.network.incoming.resize(letter.datagram.len() * 2, 0);
        }
        for to in receivers {
            if !self.is_running(sender) {
                return;
            }
            let exists: bool = match (to, sender) {
                (Address::Node(node), _) => node.index() < self.shape.servers(),
                (Address::Client(client), Endpoint::Node(_)) => usize::from(client.index) < self.shape.clients,
                (Address::Client(_), Endpoint::Client(_)) => panic!("clients cannot send to clients"),
            };
            assert!(exists, "it sent a message to {to}, which is not in the cluster");
            self.dispatch(host, letter, to);
            self.guard_against_flood(sender);
            self.observe(Happening::Sent(letter.kind), sender, Some(to.into()));
        }
    }

    fn dispatch(&mut self, host: &Host, letter: &mut Letter<'_>, to: Address) {
        let (sender, receiver, now): (Endpoint, Endpoint, Time) = (letter.from.into(), to.into(), self.journal.now);
        let route = Route { from: self.shape.position(sender), to: self.shape.position(receiver), kind: letter.kind };
        let Self { network, journal, conditions, shape, .. } = self;
        network.latest[route.from] = Some(route);
        journal.digest((route.from as u64) << 16 | route.to as u64, &letter.datagram[TAG..]);
        let flight: usize = journal.take_off(sender, receiver, letter.kind, letter.text, false);

        if sender == receiver {
            let number: u32 = network.pack(letter.from, route, Some(conditions[route.to].life), flight);
            network.parcels[number as usize].bytes.extend_from_slice(&letter.datagram[TAG..]);
            network.bytes_in_flight += letter.datagram.len() - TAG;
            return network.enqueue(number, now + 1);
        }

        let key: u64 = network.key(route, now);
        let Fate { lost, late, held_by, copies } = network.links.fate(route, key, journal);
        if lost.is_some() {
            return journal.land(flight, lost);
        }
        let due: Time = now + network.latency(key) + late;
        let life: Option<u32> = if let Address::Client(client) = to { Some(client.life) } else { None };
        // Every client is on the host that follows the servers'.
        let destination: usize = route.to.min(shape.servers());
        let (kind, text): (usize, &str) = (letter.kind, letter.text);
        let mut transmit = |network: &mut Network, flight: usize, due: Time| {
            let number: u32 = network.pack(letter.from, route, life, flight);
            letter.datagram[..TAG].copy_from_slice(&number.to_le_bytes());
            host.send(destination, letter.datagram);
            network.bytes_in_flight += letter.datagram.len() - TAG;
            match held_by {
                Some(fault) => network.held.push((fault, number)),
                None => network.enqueue(number, due),
            }
        };
        transmit(network, flight, due);
        for later in copies {
            transmit(network, journal.take_off(sender, receiver, kind, text, true), due + later);
        }
    }

    #[inline]
    fn guard_against_flood(&mut self, sender: Endpoint) {
        let network: &mut Network = &mut self.network;
        let (parcels, bytes): (usize, usize) = (network.parcels.len() - network.spare.len(), network.bytes_in_flight);
        if parcels > PARCELS_MAX || bytes > BYTES_MAX {
            let who: String = self.shape.name(sender);
            self.abort(
                FLOOD,
                format!("{who} is still sending, with {parcels} messages of {bytes} bytes in all on their way."),
            );
            // The sender may be in an endless loop, and only unwinding gets out of that.
            panic!("flood");
        }
    }

    /// The sender, kind and content of the next message for the party at `position`, unless it turns out lost.
    #[inline]
    pub(in crate::sim) fn receive<N: Node>(&mut self, position: usize) -> Option<(Address, usize, N::Message)> {
        let number: u32 = self.deliver(position)?;
        let Parcel { from, route, bytes, .. } = self.network.parcel(number);
        let received: (Address, usize, N::Message) = (*from, route.kind, codec::decode(bytes));
        self.network.discard(number);
        Some(received)
    }

    fn deliver(&mut self, position: usize) -> Option<u32> {
        let number: u32 = match self.network.inboxes[position].backlog.pop_front() {
            Some((_, number)) => number,
            None => self.arrive(position)?.1,
        };
        let Parcel { route, life, flight, .. } = *self.network.parcel(number);
        let receiver: &Condition = &self.conditions[position];
        if receiver.power != Power::On || life.is_some_and(|life| life != receiver.life) {
            self.lose(number, Lost::Down);
            return None;
        }
        self.journal.messages += u64::from(route.from != route.to);
        self.journal.digest((route.to as u64) << 16 | route.from as u64, &[]);
        self.journal.land(flight, None);
        Some(number)
    }

    /// Sets aside what has reached a paused server, and says whether anything is waiting for it.
    pub(in crate::sim) fn pile_up(&mut self, position: usize) -> bool {
        while self.network.next_arrival(position) <= self.journal.now {
            if let Some(arrival) = self.arrive(position) {
                self.network.inboxes[position].backlog.push_back(arrival);
            }
        }
        !self.network.inboxes[position].backlog.is_empty()
    }

    /// The next message off the wire and when it was due, unless its link has been cut since it left.
    #[inline]
    fn arrive(&mut self, position: usize) -> Option<(Time, u32)> {
        let Reverse((due, _, number)) = self.network.inboxes[position].coming.pop()?;
        let route: Route = self.network.parcel(number).route;
        if route.from != route.to && self.network.links.stops(route, &self.journal) {
            self.lose(number, Lost::Partition);
            return None;
        }
        Some((due, number))
    }

    /// Loses what had piled up at a server that has crashed.
    pub(in crate::sim) fn lose_backlog(&mut self, position: usize) {
        while let Some((_, number)) = self.network.inboxes[position].backlog.pop_front() {
            self.lose(number, Lost::Down);
        }
    }

    fn lose(&mut self, number: u32, why: Lost) {
        self.journal.land(self.network.parcel(number).flight, Some(why));
        self.network.discard(number);
    }
}
