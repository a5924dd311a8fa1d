//! What a run reached, told from the signals that every system gives for free.
//!
//! A handler's code cannot be seen, but its reaction can: what it sent, fired, claimed and synced in answer to a kind
//! of message. That, beside the party's roles and recent past, stands for the branch that it took.

use faultline_checkers::EventType;
use faultline_nemesis::{Endpoint, Happening, NodeId, Rng, Shape};
use xxhash_rust::xxh3::xxh3_64;

use super::{Time, nanos};
use crate::data::run::Landmark;

/// The size of the table of landmarks that a run has passed. A collision only hides one in that run.
const SEEN_BITS: usize = 1 << 16;

/// One party's recent past.
#[derive(Clone, Default)]
struct Past {
    /// Its latest reaction.
    reaction: u64,
    /// Its latest probe, claim or restart.
    milestone: u64,
    /// Until when it counts as having just restarted.
    fresh_until: Time,
    /// The roles that it has ever claimed, as bits.
    claimed: u64,
}

pub(super) struct Coverage {
    /// In order of time, once each.
    pub landmarks: Vec<Landmark>,
    seen: Box<[u64; SEEN_BITS / 64]>,
    replicas: usize,
    servers: usize,
    failover: Time,
    /// By position in the shape.
    pasts: Vec<Past>,
    /// What the running handler has done, as a set of bits.
    deeds: u64,
    /// The kind of the latest fault, and until when it counts as recent.
    fault: (u64, Time),
}

#[inline]
fn hash<const N: usize>(words: [u64; N]) -> u64 {
    words.into_iter().fold(Rng::new(0), |rng, word| rng.keyed(word)).bits()
}

#[inline]
fn code(happening: Happening) -> u64 {
    let (sort, position) = match happening {
        Happening::Sent(kind) => (1, kind),
        Happening::Received(kind) => (2, kind),
        Happening::Probe(probe) => (3, probe),
        Happening::Became(role) => (4, role),
        Happening::Sync => (5, 0),
        Happening::Restart => (6, 0),
        _ => (7, 0),
    };
    sort << 32 | position as u64
}

impl Coverage {
    pub fn new(shape: &Shape) -> Self {
        Self {
            landmarks: Vec::new(),
            seen: Box::new([0; SEEN_BITS / 64]),
            replicas: shape.replicas,
            servers: shape.servers(),
            failover: nanos(shape.failover),
            pasts: vec![Past::default(); shape.servers() + shape.clients],
            deeds: 0,
            fault: (0, 0),
        }
    }

    #[inline]
    pub fn begin_turn(&mut self) {
        self.deeds = 0;
    }

    pub fn struck(&mut self, kind: &str, shape: &Shape, now: Time) {
        let position = shape.faults.iter().position(|known| known == kind);
        self.fault = (position.map_or(0, |position| position as u64 + 1), now + self.failover);
    }

    /// Notes how a client's operation of the kind `f` ended.
    pub fn ended(&mut self, client: u16, f: &str, outcome: EventType, now: Time) {
        let key = hash([xxh3_64(f.as_bytes()), outcome as u64, self.recent_fault(now)]);
        self.pass(key, Endpoint::Client(client), now);
    }

    /// `holders` are those of each role.
    #[inline]
    pub fn observe(&mut self, happening: Happening, actor: Endpoint, holders: &[Vec<NodeId>], now: Time) {
        let code = code(happening);
        if let Happening::Sent(_) | Happening::Sync | Happening::Request = happening {
            self.deeds |= 1 << (hash([code]) % 64);
        } else {
            self.note(happening, actor, holders, now);
        }
    }

    fn note(&mut self, happening: Happening, actor: Endpoint, holders: &[Vec<NodeId>], now: Time) {
        // Replicas are alike, and so are clients.
        let (position, class) = match actor {
            Endpoint::Node(node) => (node.index(), u64::from(node.index() >= self.replicas)),
            Endpoint::Client(index) => (self.servers + usize::from(index), 2),
        };
        let holds = |holders: &Vec<NodeId>| actor.node().is_some_and(|node| holders.contains(&node));
        let roles = holders.iter().fold(0, |roles: u64, holders| roles << 1 | u64::from(holds(holders)));
        let (code, fault, past) = (code(happening), self.recent_fault(now), &mut self.pasts[position]);
        let standing = hash([class, roles, u64::from(now < past.fresh_until)]);
        let keys = if let Happening::Received(_) = happening {
            let reaction = hash([class, code, std::mem::take(&mut self.deeds)]);
            [hash([reaction, standing]), hash([reaction, std::mem::replace(&mut past.reaction, reaction)])]
        } else {
            let claim = if let Happening::Became(role) = happening { 1 << (role % 64) } else { 0 };
            let milestone = hash([code, standing, past.claimed & claim]);
            past.claimed |= claim;
            if happening == Happening::Restart {
                past.fresh_until = now + self.failover;
            }
            self.deeds ^= hash([code]);
            [hash([milestone, fault]), hash([milestone, std::mem::replace(&mut past.milestone, code), 0])]
        };
        keys.into_iter().for_each(|key| self.pass(key, actor, now));
    }

    fn recent_fault(&self, now: Time) -> u64 {
        if now < self.fault.1 { self.fault.0 } else { 0 }
    }

    #[inline]
    fn pass(&mut self, key: u64, actor: Endpoint, at: Time) {
        let (word, bit) = (&mut self.seen[key as usize % SEEN_BITS / 64], 1 << (key % 64));
        if *word & bit == 0 {
            *word |= bit;
            self.landmarks.push(Landmark { key, at, failovers: (at / self.failover) as u32, actor });
        }
    }
}
