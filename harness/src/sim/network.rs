//! What the network does to a message, whoever carries it: its latency, and the faults on its link.

use faultline_nemesis::{FaultId, Rng, Shape};

use super::kept::Released;
use super::link_faults::{LinkFaults, Route};
use super::{NEVER, Time, nanos};
use crate::data::plan;

/// The size of the table that tells apart alike messages sent in one instant. A collision does no harm.
const ORDINALS: usize = 256;

pub(super) struct Network {
    pub faults: LinkFaults,
    /// The route of each party's latest message.
    pub latest: Vec<Option<Route>>,
    /// The messages that no fault holds back any longer.
    pub released: Released,
    /// The last number that a packet of async hosts was given to be kept under.
    pub tickets: u32,
    held: Vec<(FaultId, Route, u32)>,
    rng: Rng,
    /// Arrivals round up to a tick, so drawing from the tick before the least latency makes each tick as likely.
    latency_floor: Time,
    /// Zero for a constant latency, under which messages keep their order.
    latency_spread: Time,
    ordinals: Box<[(Time, u64); ORDINALS]>,
}

impl Network {
    pub fn new(shape: &Shape, network: plan::Network, rng: Rng) -> Self {
        let [tick, min, max] = [network.tick, network.latency_min, network.latency_max].map(nanos);
        let (latency_floor, latency_spread) = if min == max { (min, 0) } else { (min - tick + 1, max - min + tick) };
        Self {
            faults: LinkFaults::new(shape),
            latest: shape.endpoints().map(|_| None).collect(),
            released: Vec::new(),
            tickets: 0,
            held: Vec::new(),
            rng,
            latency_floor,
            latency_spread,
            ordinals: Box::new([(NEVER, 0); ORDINALS]),
        }
    }

    /// Notes that a fault holds back the message with this number.
    pub fn hold(&mut self, fault: FaultId, route: Route, number: u32, blocks: bool, now: Time) {
        if !self.faults.kept.keep(fault, route, number, blocks, now) {
            self.held.push((fault, route, number));
        }
    }

    /// Ends a fault, and releases what it alone held back.
    pub fn heal(&mut self, fault: FaultId) {
        self.faults.heal(fault);
        for (holder, route, number) in std::mem::take(&mut self.held) {
            match if holder == fault { self.faults.holder(route) } else { Some(holder) } {
                Some(holder) => self.held.push((holder, route, number)),
                None => self.released.push((number, 0)),
            }
        }
    }

    /// The latest message that a party sent, in words.
    pub fn describe_latest(&self, position: usize, shape: &Shape) -> Option<String> {
        let route = self.latest[position]?;
        Some(format!("{} to {}", shape.messages.get(route.kind)?, shape.name(shape.endpoints().nth(route.to)?)))
    }

    /// Identifies a message by its route and time rather than by how many went before, so that removing something
    /// from a plan leaves other messages' fates alone.
    #[inline]
    pub fn key(&mut self, route: Route, now: Time) -> u64 {
        let link = self.rng.keyed((route.from as u64) << 40 | (route.to as u64) << 20 | route.kind as u64).bits();
        let (time, ordinal) = &mut self.ordinals[link as usize % ORDINALS];
        (*time, *ordinal) = (now, if *time == now { *ordinal + 1 } else { 0 });
        link.wrapping_add(now).wrapping_add(*ordinal)
    }

    #[inline]
    pub fn latency(&self, key: u64) -> Time {
        self.latency_floor + self.rng.keyed(key).below(self.latency_spread)
    }
}
