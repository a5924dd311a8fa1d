//! Messages on their way.
//!
//! A message crosses turmoil's sockets at once, tagged with the number of a [`Parcel`] that says when it is due. Its
//! bytes wait there until then.

mod links;
pub(super) mod passage;
mod post;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use faultline_nemesis::{FaultId, Group, Rng, Shape, Tamper};
use links::{Links, Route};

use super::{Host, NEVER, Time, nanos};
use crate::api::Address;
use crate::plan;

/// The parcel's number, at the front of each datagram.
const TAG: usize = size_of::<u32>();
/// The size of the table that tells apart alike messages sent in one instant. A collision does no harm.
const ORDINALS: usize = 256;

/// A message on its way.
struct Parcel {
    from: Address,
    route: Route,
    /// Filled in once the datagram has been read.
    bytes: Vec<u8>,
    /// Which life of the receiver it is for, if that matters.
    life: Option<u32>,
    /// Its index in the trace.
    flight: usize,
}

/// What is on its way to one party.
#[derive(Default)]
struct Inbox {
    /// By time due, then by order of sending.
    coming: BinaryHeap<Reverse<(Time, u64, u32)>>,
    /// What arrived during a pause, and when.
    backlog: VecDeque<(Time, u32)>,
}

pub(super) struct Network {
    links: Links,
    parcels: Vec<Parcel>,
    /// Parcels that can be used again, buffers and all.
    spare: Vec<u32>,
    inboxes: Vec<Inbox>,
    held: Vec<(FaultId, u32)>,
    /// How many parcels have been put in inboxes.
    queued: u64,
    bytes_in_flight: usize,
    rng: Rng,
    /// Arrivals round up to a tick, so drawing from the tick before the least latency makes each tick as likely.
    latency_floor: Time,
    /// Zero for a constant latency, under which messages keep their order.
    latency_spread: Time,
    ordinals: Vec<(Time, u64)>,
    /// The route of each party's latest message.
    latest: Vec<Option<Route>>,
    outgoing: Vec<u8>,
    incoming: Vec<u8>,
}

impl Network {
    pub fn new(shape: &Shape, network: plan::Network, rng: Rng) -> Self {
        let [tick, min, max]: [Time; 3] = [network.tick, network.latency_min, network.latency_max].map(nanos);
        let (latency_floor, latency_spread): (Time, Time) =
            if min == max { (min, 0) } else { (min - tick + 1, max - min + tick) };
        Self {
            links: Links::default(),
            parcels: Vec::new(),
            spare: Vec::new(),
            inboxes: shape.endpoints().map(|_| Inbox::default()).collect(),
            held: Vec::new(),
            queued: 0,
            bytes_in_flight: 0,
            rng,
            latency_floor,
            latency_spread,
            ordinals: vec![(NEVER, 0); ORDINALS],
            latest: shape.endpoints().map(|_| None).collect(),
            outgoing: Vec::new(),
            incoming: Vec::new(),
        }
    }

    pub fn cut(&mut self, fault: FaultId, shape: &Shape, from: &Group, to: &Group) {
        self.links.cut(fault, shape, from, to);
    }

    pub fn tamper(&mut self, fault: FaultId, shape: &Shape, tamper: Tamper) {
        self.links.tamper(fault, shape, tamper);
    }

    /// Ends a fault, and lets through what it alone held back.
    pub fn heal(&mut self, fault: FaultId, now: Time) {
        self.links.heal(fault);
        for (holder, parcel) in std::mem::take(&mut self.held) {
            match if holder == fault { self.links.holder(self.parcel(parcel).route) } else { Some(holder) } {
                Some(holder) => self.held.push((holder, parcel)),
                None => self.enqueue(parcel, now),
            }
        }
    }

    #[inline]
    fn parcel(&self, number: u32) -> &Parcel {
        &self.parcels[number as usize]
    }

    /// When the next message reaches the party at `position`.
    #[inline]
    pub fn next_arrival(&self, position: usize) -> Time {
        self.inboxes[position].coming.peek().map_or(NEVER, |Reverse((due, ..))| *due)
    }

    /// When the message that it would handle next arrived, or will.
    #[inline]
    pub fn next_in_line(&self, position: usize) -> Time {
        self.inboxes[position].backlog.front().map_or(self.next_arrival(position), |(arrived, _)| *arrived)
    }

    /// The latest message that a party sent, in words.
    pub fn latest(&self, position: usize, shape: &Shape) -> Option<String> {
        let route: Route = self.latest[position]?;
        Some(format!("{} to {}", shape.messages.get(route.kind)?, shape.name(shape.endpoints().nth(route.to)?)))
    }

    /// Moves the datagrams in a host's socket into their parcels.
    #[inline]
    pub fn collect(&mut self, host: &Host) {
        while let Some((tag, bytes)) = host.receive(&mut self.incoming).and_then(<[u8]>::split_first_chunk::<TAG>) {
            self.parcels[u32::from_le_bytes(*tag) as usize].bytes.extend_from_slice(bytes);
        }
    }

    /// Frees a parcel that has been handled or lost.
    #[inline]
    fn discard(&mut self, number: u32) {
        let bytes: &mut Vec<u8> = &mut self.parcels[number as usize].bytes;
        self.bytes_in_flight -= bytes.len();
        bytes.clear();
        self.spare.push(number);
    }

    #[inline]
    fn pack(&mut self, from: Address, route: Route, life: Option<u32>, flight: usize) -> u32 {
        let number: u32 = self.spare.pop().unwrap_or_else(|| {
            self.parcels.push(Parcel { from, route, bytes: Vec::new(), life, flight });
            self.parcels.len() as u32 - 1
        });
        let parcel: &mut Parcel = &mut self.parcels[number as usize];
        (parcel.from, parcel.route, parcel.life, parcel.flight) = (from, route, life, flight);
        number
    }

    #[inline]
    fn enqueue(&mut self, number: u32, due: Time) {
        self.queued += 1;
        let to: usize = self.parcel(number).route.to;
        self.inboxes[to].coming.push(Reverse((due, self.queued, number)));
    }

    /// Identifies a message by its route and time rather than by how many went before, so that removing something
    /// from a plan leaves other messages' fates alone.
    #[inline]
    fn key(&mut self, route: Route, now: Time) -> u64 {
        let link: u64 = self.rng.keyed((route.from as u64) << 40 | (route.to as u64) << 20 | route.kind as u64).bits();
        let (time, ordinal) = &mut self.ordinals[link as usize % ORDINALS];
        (*time, *ordinal) = (now, if *time == now { *ordinal + 1 } else { 0 });
        link.wrapping_add(now).wrapping_add(*ordinal)
    }

    #[inline]
    fn latency(&self, key: u64) -> Time {
        self.latency_floor + self.rng.keyed(key).below(self.latency_spread)
    }
}
