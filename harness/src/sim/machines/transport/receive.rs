//! From packets that are due to what a handler is given.

use super::Transport;
use super::in_flight::{Body, Header};
use crate::data::run::{Lost, What};
use crate::sim::api::{Address, Node};
use crate::sim::world::Power;
use crate::sim::{Time, World, codec};

/// What the network has for a party.
pub enum Received<Message> {
    /// A message, with its sender and kind.
    Message(Address, usize, Message),
    /// Its session with this party has broken.
    SessionBroken(Address),
}

impl Transport {
    /// When the next message reaches the party at `position`.
    #[inline]
    pub fn next_arrival(&self, position: usize) -> Time {
        self.next_arrivals()[position]
    }

    /// The same for every party.
    #[inline]
    pub fn next_arrivals(&self) -> &[Time] {
        self.in_flight.next_arrivals()
    }

    /// When the message that it would handle next arrived, or will.
    #[inline]
    pub fn next_in_line(&self, position: usize) -> Time {
        self.backlogs[position].front().map_or(self.next_arrival(position), |(arrived, _)| *arrived)
    }

    /// The next thing for the party at `position`, unless it turns out lost.
    #[inline]
    pub fn receive<N: Node>(&mut self, world: &mut World, position: usize) -> Option<Received<N::Message>> {
        Some(match self.deliver(world, position)? {
            Received::Message(from, kind, bytes) => Received::Message(from, kind, codec::decode(bytes)),
            Received::SessionBroken(peer) => Received::SessionBroken(peer),
        })
    }

    #[inline]
    fn deliver(&mut self, world: &mut World, position: usize) -> Option<Received<&[u8]>> {
        let (_, number) = self.backlogs[position].pop_front().or_else(|| self.arrive(world, position))?;
        let receiver = &world.statuses[position];
        if receiver.power != Power::On || self.in_flight.header(number).life.is_some_and(|life| life != receiver.life) {
            world.missed(position);
            self.lose(world, number, Lost::Down);
            return None;
        }
        let (header @ Header { from, route, flight, .. }, body) = self.remove(number);
        let bytes = match body {
            Body::Packet(packet) => self.sockets.receive(self.host(position), packet),
            Body::Local(bytes) => {
                self.encoded = bytes;
                &self.encoded
            }
            Body::Notice => return self.notify(world, header),
            Body::Unsent => unreachable!("it has just been collected"),
        };
        world.journal.messages += u64::from(route.from != route.to);
        world.journal.digest((route.to as u64) << 16 | route.from as u64, &[]);
        world.journal.trace_arrival(flight, None);
        Some(Received::Message(from, route.kind, bytes))
    }

    fn notify(&mut self, world: &mut World, Header { from, route, session, .. }: Header) -> Option<Received<&[u8]>> {
        self.ordered.as_mut()?.notify(route, session?).then_some(())?;
        world.journal.digest(1 << 32 | (route.to as u64) << 16 | route.from as u64, &[]);
        world.journal.trace(world.shape.endpoints().nth(route.to), || What::SessionBroken(from.into()));
        Some(Received::SessionBroken(from))
    }

    /// Sets aside what has reached a paused server, and says whether anything is waiting for it.
    #[inline]
    pub fn set_aside(&mut self, world: &mut World, position: usize) -> bool {
        while self.next_arrival(position) <= world.journal.now {
            if let Some(arrival) = self.arrive(world, position) {
                self.backlogs[position].push_back(arrival);
            }
        }
        !self.backlogs[position].is_empty()
    }

    /// The next message off the wire and when it was due, unless its link or its session has been cut since it left.
    #[inline]
    fn arrive(&mut self, world: &mut World, position: usize) -> Option<(Time, u32)> {
        let (due, number) = self.in_flight.pop_arrival(position)?;
        let Header { route, session, .. } = *self.in_flight.header(number);
        let lost = match self.ordered.as_ref().zip(session) {
            // A party finds out for itself that a session is dead, so no fault keeps the notice from it.
            Some(_) if matches!(self.in_flight.body(number), Body::Notice) => None,
            Some((links, session)) if links.is_cut_short(route, session) => Some(Lost::Session),
            _ => {
                (route.from != route.to && world.network.faults.stops(route, &world.journal)).then_some(Lost::Partition)
            }
        };
        if let Some(why) = lost {
            self.lose(world, number, why);
            return None;
        }
        Some((due, number))
    }
}
