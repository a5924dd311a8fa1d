//! Messages that wait for something to happen at their receiver.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use faultline_nemesis::{FaultId, Happening, Meddling, Rng, Shape, Tamper};

use super::link_faults::Route;
use super::{Time, nanos};

/// One fault keeps no more than this many at a time, lest a cue that never comes look like a flood.
const KEPT_MAX: usize = 1024;

/// The numbers that messages were held under, each with the earliest that it may arrive.
pub(super) type Released = Vec<(u32, Time)>;

/// A fault that keeps messages.
struct Keeper {
    until: Happening,
    min: Time,
    spread: Duration,
    rng: Rng,
    count: usize,
}

/// A message that is kept.
struct Waiter {
    fault: FaultId,
    number: u32,
    from: usize,
    /// Whether it is part of a stream, all the rest of which waits behind it.
    blocks: bool,
    /// From when it heeds its cue.
    ripe: Time,
}

pub(super) struct Kept {
    keepers: BTreeMap<FaultId, Keeper>,
    /// By receiver, then by what they wait for.
    waiting: Vec<Vec<(Happening, VecDeque<Waiter>)>>,
    /// By server, then by party: the kind of message last sent.
    last_sent: Vec<Option<usize>>,
    /// By sender and receiver: when the last message that has been let go arrives.
    arrivals: BTreeMap<(usize, usize), Time>,
    /// Whether so much is on its way that keeping more might look like a flood.
    pub is_full: bool,
}

impl Kept {
    pub fn new(shape: &Shape) -> Self {
        let waiting: Vec<_> = shape.endpoints().map(|_| Vec::new()).collect();
        Self {
            keepers: BTreeMap::new(),
            last_sent: vec![None; shape.servers() * waiting.len()],
            waiting,
            arrivals: BTreeMap::new(),
            is_full: false,
        }
    }

    /// Notes a fault that has just struck, if it is one that keeps.
    pub fn open(&mut self, fault: FaultId, tamper: &Tamper) {
        let Meddling::Keep { until, min, spread, .. } = tamper.meddling else { return };
        let keeper = Keeper { until, min: nanos(min), spread, rng: tamper.rng.clone(), count: 0 };
        self.keepers.insert(fault, keeper);
    }

    pub fn has_room(&self, fault: FaultId) -> bool {
        !self.is_full && self.keepers.get(&fault).is_some_and(|keeper| keeper.count < KEPT_MAX)
    }

    /// Keeps the message with this number, and says so, if the fault is one that keeps.
    pub fn keep(&mut self, fault: FaultId, route: Route, number: u32, blocks: bool, now: Time) -> bool {
        let Some(keeper) = self.keepers.get_mut(&fault) else { return false };
        keeper.count += 1;
        // A server's request is whatever this message seems to answer.
        let asked = self.last_sent.get(route.to * self.waiting.len() + route.from).copied().flatten();
        let until = asked.filter(|_| keeper.until == Happening::Request).map_or(keeper.until, Happening::Sent);
        let (waiter, queues) =
            (Waiter { fault, number, from: route.from, blocks, ripe: now + keeper.min }, &mut self.waiting[route.to]);
        match queues.iter_mut().find(|(cue, _)| *cue == until) {
            Some((_, queue)) => queue.insert(queue.partition_point(|other| other.ripe <= waiter.ripe), waiter),
            None => queues.push((until, [waiter].into())),
        }
        true
    }

    /// Hears what a party has done, perhaps with a peer, and lets go of all that were waiting for that.
    #[inline]
    pub fn cue(&mut self, happening: Happening, party: usize, peer: Option<usize>, now: Time, released: &mut Released) {
        if let (Happening::Sent(kind), Some(peer)) = (happening, peer)
            && let Some(last) = self.last_sent.get_mut(party * self.waiting.len() + peer)
        {
            *last = Some(kind);
        }
        if let Some(queue) = self.waiting[party].iter().position(|(cue, _)| *cue == happening) {
            self.release(party, queue, now, now, released);
        }
    }

    /// Lets go of them all.
    pub fn release_all(&mut self, now: Time, released: &mut Released) {
        for party in 0..self.waiting.len() {
            (0..self.waiting[party].len()).for_each(|queue| self.release(party, queue, Time::MAX, now, released));
        }
    }

    /// Lets go of those in one queue that are ripe by `limit`.
    fn release(&mut self, party: usize, queue: usize, limit: Time, now: Time, released: &mut Released) {
        let (_, queue) = &mut self.waiting[party][queue];
        while let Some(Waiter { fault, number, from, ripe, .. }) = queue.pop_front_if(|waiter| waiter.ripe <= limit) {
            let Some(Keeper { spread, rng, count, .. }) = self.keepers.get_mut(&fault) else { continue };
            let due = now + nanos(rng.keyed(ripe).keyed(party as u64).any_scale(*spread / 16, *spread));
            *count -= 1;
            self.arrivals.entry((from, party)).and_modify(|last| *last = due.max(*last)).or_insert(due);
            released.push((number, due));
        }
    }

    /// The last moment so far at which a kept message disturbed a link: by arriving, or by blocking a stream.
    pub fn last_disturbed(&self, from: usize, to: usize, now: Time) -> Time {
        let mut waiters = self.waiting.get(to).into_iter().flatten().flat_map(|(_, queue)| queue);
        if waiters.any(|waiter| waiter.blocks && waiter.from == from) {
            return now;
        }
        self.arrivals.get(&(from, to)).map_or(0, |last| now.min(*last))
    }
}
