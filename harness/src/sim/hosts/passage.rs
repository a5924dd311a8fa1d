//! How the faults in force treat a packet that the harness did not make, and can only hold, lose or let through.

use faultline_nemesis::FaultId;

use crate::data::run::Lost;
use crate::sim::link_faults::{Fate, Route};
use crate::sim::network::Network;
use crate::sim::{Time, World};

/// How far a packet has got.
#[derive(Clone, Copy)]
pub(super) enum Transit {
    /// It is sent again at this time.
    Resending(Time),
    /// It waits for this fault to heal.
    Held(FaultId),
    /// It waits for a cue, under this number.
    Kept(u32),
    /// It arrives at this time.
    Due(Time),
    Lost(Lost),
}

/// A packet's way from one party to another, by their positions in the shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Passage {
    pub from: usize,
    pub to: usize,
    pub kind: usize,
    /// Whether it is part of a stream, which makes up for losses and discards copies.
    pub reliable: bool,
    /// Whether it gets nowhere unless an answer can come back.
    pub two_way: bool,
}

impl Passage {
    fn route(self) -> Route {
        Route { from: self.from, to: self.to, kind: self.kind }
    }

    /// Sends the packet, and gives how any copies of it set out too.
    pub fn depart(self, world: &mut World) -> (Transit, Vec<Transit>) {
        let World { network, journal, .. } = world;
        let (route, now): (Route, Time) = (self.route(), journal.now);
        let key: u64 = network.key(route, now);
        let fate @ Fate { lost, late, held_by, .. } = network.faults.fate(route, key, !self.reliable, journal);
        let latency: Time = network.latency(key);
        let due: Time = now + latency + late;
        let transit: Transit = match (lost, held_by) {
            // A sender notices a loss after about two round trips.
            (Some(Lost::Dropped), _) if self.reliable => Transit::Resending(now + 4 * latency),
            (Some(why), _) => self.stopped(why, now),
            (None, Some(fault)) => self.held(fault, network, now),
            (None, None) => Transit::Due(due),
        };
        let set_out = |(later, held_by): (Time, Option<FaultId>)| {
            held_by.map_or(Transit::Due(due + later), |fault| self.held(fault, network, now))
        };
        (transit, fate.copies().map(set_out).collect())
    }

    fn held(self, fault: FaultId, network: &mut Network, now: Time) -> Transit {
        network.tickets += 1;
        let is_kept = network.faults.kept.keep(fault, self.route(), network.tickets, self.reliable, now);
        if is_kept { Transit::Kept(network.tickets) } else { Transit::Held(fault) }
    }

    /// Moves the packet on to the present. If it is then due, it can be delivered.
    pub fn advance(self, transit: Transit, world: &mut World) -> Transit {
        let (links, now): (_, Time) = (&world.network.faults, world.journal.now);
        let back: Route = Self { from: self.to, to: self.from, ..self }.route();
        let is_cut =
            || links.stops(self.route(), &world.journal) || (self.two_way && links.stops(back, &world.journal));
        match transit {
            Transit::Resending(at) if at <= now => self.depart(world).0,
            Transit::Held(fault) if !links.is_tampering(fault) => match links.holder(self.route()) {
                Some(other) => Transit::Held(other),
                None => self.advance(Transit::Due(now), world),
            },
            Transit::Kept(number) => match world.network.released.iter().position(|(other, _)| *other == number) {
                Some(position) => self.advance(Transit::Due(world.network.released.swap_remove(position).1), world),
                None => transit,
            },
            Transit::Due(at) if at <= now && is_cut() => self.stopped(Lost::Partition, now),
            unchanged => unchanged,
        }
    }

    fn stopped(self, why: Lost, now: Time) -> Transit {
        if self.reliable { Transit::Resending(now + 1) } else { Transit::Lost(why) }
    }
}
