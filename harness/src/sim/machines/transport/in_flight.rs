//! The messages between one socket and the next, and when each is due.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use turmoil_net::Packet;

use super::ordered::Session;
use crate::sim::api::Address;
use crate::sim::link_faults::Route;
use crate::sim::{NEVER, Time};

/// What the harness knows of a message on its way.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub from: Address,
    pub route: Route,
    /// Which life of the receiver it is for, if that matters.
    pub life: Option<u32>,
    /// Its session, on an ordered link.
    pub session: Option<Session>,
    /// Its index in the trace.
    pub flight: usize,
    /// The length of its encoding.
    pub length: usize,
}

/// Where a message's bytes are.
#[derive(Clone, Default)]
pub(super) enum Body {
    /// Still in the sender's socket.
    #[default]
    Unsent,
    Packet(Packet),
    /// Here, for a message to oneself, which crosses no network.
    Local(Vec<u8>),
    /// Nowhere: it is the notice that its session has broken.
    Notice,
}

/// A message's time, its turn among those of the same time, and its number, packed so that one comparison orders two.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival(u128);

impl Arrival {
    /// Ample, as a run ends in a flood long before it has so many messages on their way.
    const NUMBER_BITS: u32 = 24;

    #[inline]
    fn new(due: Time, turn: u64, number: u32) -> Self {
        Self(u128::from(due) << 64 | u128::from(turn << Self::NUMBER_BITS | u64::from(number)))
    }

    #[inline]
    fn due(self) -> Time {
        (self.0 >> 64) as Time
    }

    /// The same, but no later than `limit`.
    fn by(self, limit: Time) -> Self {
        Self(u128::from(self.due().min(limit)) << 64 | u128::from(self.0 as u64))
    }

    #[inline]
    fn number(self) -> u32 {
        self.0 as u32 & ((1 << Self::NUMBER_BITS) - 1)
    }
}

/// Every message on its way, each under a number.
pub(super) struct InFlight {
    slots: Vec<(Header, Body)>,
    free: Vec<u32>,
    /// By receiver: the messages that have a time to arrive, by that time and then in the order that they got it.
    queues: Vec<BinaryHeap<Reverse<Arrival>>>,
    /// The first time in each queue.
    next_arrivals: Vec<Time>,
    scheduled: u64,
    bytes: usize,
}

impl InFlight {
    pub fn new(parties: usize) -> Self {
        Self {
            slots: Vec::new(),
            free: Vec::new(),
            queues: vec![BinaryHeap::new(); parties],
            next_arrivals: vec![NEVER; parties],
            scheduled: 0,
            bytes: 0,
        }
    }

    /// How many messages there are, and how many bytes they hold.
    #[inline]
    pub fn size(&self) -> (usize, usize) {
        (self.slots.len() - self.free.len(), self.bytes)
    }

    #[inline]
    pub fn insert(&mut self, header: Header) -> u32 {
        self.bytes += header.length;
        let Some(number) = self.free.pop() else {
            self.slots.push((header, Body::Unsent));
            return self.slots.len() as u32 - 1;
        };
        self.slots[number as usize].0 = header;
        number
    }

    #[inline]
    pub fn header(&self, number: u32) -> &Header {
        &self.slots[number as usize].0
    }

    #[inline]
    pub fn body(&self, number: u32) -> &Body {
        &self.slots[number as usize].1
    }

    #[inline]
    pub fn fill(&mut self, number: u32, body: Body) {
        self.slots[number as usize].1 = body;
    }

    /// Gives one message the body of another.
    pub fn copy(&mut self, original: u32, copy: u32) {
        self.fill(copy, self.slots[original as usize].1.clone());
    }

    #[inline]
    pub fn remove(&mut self, number: u32) -> (Header, Body) {
        let (header, body) = &mut self.slots[number as usize];
        self.bytes -= header.length;
        self.free.push(number);
        (*header, std::mem::take(body))
    }

    /// Has a message arrive at this time.
    #[inline]
    pub fn schedule(&mut self, number: u32, due: Time) {
        self.scheduled += 1;
        let to = self.header(number).route.to;
        self.queues[to].push(Reverse(Arrival::new(due, self.scheduled, number)));
        self.next_arrivals[to] = self.next_arrivals[to].min(due);
    }

    /// Has every message that has a time arrive by `limit`. Those that would be later keep the order of their turns.
    pub fn hasten(&mut self, limit: Time) {
        for (queue, next) in self.queues.iter_mut().zip(&mut self.next_arrivals) {
            *queue = queue.iter().map(|Reverse(arrival)| Reverse(arrival.by(limit))).collect();
            *next = queue.peek().map_or(NEVER, |Reverse(next)| next.due());
        }
    }

    /// When the next message reaches each party.
    #[inline]
    pub fn next_arrivals(&self) -> &[Time] {
        &self.next_arrivals
    }

    /// Takes the next message that reaches the party at `position` out of its queue, and gives its time and number.
    #[inline]
    pub fn pop_arrival(&mut self, position: usize) -> Option<(Time, u32)> {
        let queue = &mut self.queues[position];
        let Reverse(arrival) = queue.pop()?;
        self.next_arrivals[position] = queue.peek().map_or(NEVER, |Reverse(next)| next.due());
        Some((arrival.due(), arrival.number()))
    }
}
