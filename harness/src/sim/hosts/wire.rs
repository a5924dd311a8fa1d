//! The packets between async hosts: when each arrives, if it does, and the record of it.

use std::collections::{BTreeMap, BTreeSet};

use faultline_nemesis::{Endpoint, Happening};

use crate::run::Lost;
use crate::sim::engine::link::{Flow, Kind, Packet, Ruling};
use crate::sim::engine::tasks::WINDOW;
use crate::sim::network::passage::{Passage, Progress};
use crate::sim::world::{Power, World};
use crate::sim::{FLOOD, Time};

/// How many of a packet's bytes a trace keeps.
const TEXT_MAX: usize = 200;

/// A packet on its way.
pub(super) struct Tag {
    flow: Flow,
    kind: Kind,
    parting: bool,
    progress: Progress,
    /// Its index in the trace.
    flight: usize,
}

/// A copy of a datagram, which a fault has called for.
#[derive(Clone)]
pub(super) struct Duplicate {
    pub flow: Flow,
    pub bytes: Vec<u8>,
    progress: Progress,
}

pub(super) struct Wire {
    parties: Vec<Endpoint>,
    /// Copies for the engine to make.
    wanted: Vec<Duplicate>,
    /// Copies that it has been asked for.
    expected: Vec<Duplicate>,
    /// Streams on which a segment is waiting in this step, so that none may overtake it.
    blocked: BTreeSet<Flow>,
    /// The senders and receivers between which a parting packet has crossed in this step.
    parted: BTreeSet<(usize, usize)>,
    /// What was delivered in the latest step.
    delivered: Vec<(Flow, Kind)>,
    /// How many of each stream's segments found nobody at the other end.
    resets: BTreeMap<Flow, usize>,
}

fn passage(flow: Flow, kind: Kind) -> Passage {
    let (reliable, two_way): (bool, bool) = (kind != Kind::Datagram, kind == Kind::Connect);
    Passage { from: flow.from.0, to: flow.to.0, kind: kind as usize, reliable, two_way }
}

fn text(packet: &Packet<'_>) -> String {
    let (name, bytes): (&str, &[u8]) = (Kind::NAMES[packet.kind as usize], packet.bytes);
    match packet.kind {
        Kind::Connect => format!("{name} to port {}", packet.flow.to.1),
        Kind::Close | Kind::Reset => name.to_owned(),
        _ if bytes.len() > TEXT_MAX => format!("{name} \"{}…\"", bytes[..TEXT_MAX].escape_ascii()),
        _ => format!("{name} \"{}\"", bytes.escape_ascii()),
    }
}

impl Wire {
    pub fn new(world: &World) -> Self {
        Self {
            parties: world.shape.endpoints().collect(),
            wanted: Vec::new(),
            expected: Vec::new(),
            blocked: BTreeSet::new(),
            parted: BTreeSet::new(),
            delivered: Vec::new(),
            resets: BTreeMap::new(),
        }
    }

    /// Whether a party that has crashed may have had a connection accepted which it has yet to hear of. Turmoil would
    /// never close that connection, and the other end would wait for ever.
    pub fn is_mid_handshake(&self, world: &World) -> bool {
        let is_failing = |flow: &Flow| -> bool { world.conditions[flow.from.0].power == Power::Failing };
        self.delivered.iter().any(|(flow, kind)| *kind == Kind::Connect && is_failing(flow))
    }

    /// Begins a step, and gives the copies to be made in it.
    pub fn begin(&mut self) -> Vec<Duplicate> {
        self.blocked.clear();
        self.parted.clear();
        self.delivered.clear();
        self.expected.extend(self.wanted.iter().cloned());
        std::mem::take(&mut self.wanted)
    }

    /// Decides whether a packet arrives in this step.
    pub fn rule(&mut self, tag: &mut Tag, world: &mut World) -> Ruling {
        let Tag { flow, kind, parting, flight, .. } = *tag;
        tag.progress = passage(flow, kind).advance(tag.progress, world);
        let [sender, receiver]: [Power; 2] = [flow.from.0, flow.to.0].map(|party| world.conditions[party].power);
        let arrives: bool = matches!(tag.progress, Progress::Due(at) if at <= world.journal.now)
            && receiver != Power::Failing
            && (kind != Kind::Connect || sender != Power::Failing)
            && (kind == Kind::Datagram || !self.blocked.contains(&flow))
            && (!parting || self.parted.insert((flow.from.0, flow.to.0)));
        match tag.progress {
            Progress::Lost(why) => {
                world.journal.land(flight, Some(why));
                Ruling::Lose
            }
            // The host of a process that is down still refuses connections and resets streams.
            _ if arrives && receiver == Power::Off => {
                world.journal.land(flight, Some(Lost::Down));
                Ruling::Deliver
            }
            _ if arrives => {
                world.journal.messages += u64::from(matches!(kind, Kind::Data | Kind::Datagram));
                world.journal.digest((flow.to.0 as u64) << 16 | flow.from.0 as u64, &[]);
                world.journal.land(flight, None);
                self.delivered.push((flow, kind));
                Ruling::Deliver
            }
            _ => {
                self.blocked.extend((kind != Kind::Datagram).then_some(flow));
                Ruling::Wait
            }
        }
    }

    /// Tells the nemesis what the hosts have now had their turn to handle.
    pub fn announce_deliveries(&self, world: &mut World) {
        for (Flow { from, to }, kind) in &self.delivered {
            world.observe(Happening::Received(*kind as usize), self.parties[to.0], Some(self.parties[from.0]));
        }
    }

    /// Sends a packet on its way, unless it is lost at once.
    pub fn admit(&mut self, packet: &Packet<'_>, world: &mut World) -> Option<Tag> {
        let Packet { flow, kind, bytes, parting } = *packet;
        let (sender, receiver): (Endpoint, Endpoint) = (self.parties[flow.from.0], self.parties[flow.to.0]);
        let is_this = |copy: &Duplicate| -> bool { kind == Kind::Datagram && copy.flow == flow && copy.bytes == bytes };
        let copy: Option<Duplicate> = self.expected.iter().position(is_this).map(|at| self.expected.remove(at));
        let text: String = if world.journal.is_tracing() { text(packet) } else { String::new() };
        let flight: usize = world.journal.take_off(sender, receiver, kind as usize, &text, copy.is_some());
        if let Some(Duplicate { progress, .. }) = copy {
            return Some(Tag { flow, kind, parting, progress, flight });
        }

        world.journal.digest((kind as u64) << 32 | (flow.from.0 as u64) << 16 | flow.to.0 as u64, bytes);
        let (progress, copies): (Progress, Vec<Time>) = passage(flow, kind).depart(world);
        self.wanted.extend(copies.into_iter().map(|due| Duplicate {
            flow,
            bytes: bytes.to_vec(),
            progress: if let Progress::Held(_) = progress { progress } else { Progress::Due(due) },
        }));
        if kind == Kind::Reset {
            self.guard_against_stuck_writer(flow, world);
        }
        world.observe(Happening::Sent(kind as usize), sender, Some(receiver));
        if let Progress::Lost(why) = progress {
            world.journal.land(flight, Some(why));
            return None;
        }
        Some(Tag { flow, kind, parting, progress, flight })
    }

    /// Turmoil wakes a writer that waits for room only when the reader reads, and so never once the reader is gone.
    fn guard_against_stuck_writer(&mut self, flow: Flow, world: &mut World) {
        let resets: &mut usize = self.resets.entry(flow).or_default();
        *resets += 1;
        if *resets == WINDOW {
            let [reader, writer]: [String; 2] = [flow.from.0, flow.to.0].map(|at| world.shape.name(self.parties[at]));
            let summary: String = format!(
                "{writer} had {WINDOW} writes on their way when {reader} closed the stream, and turmoil leaves such a \
                 writer waiting for ever. Write larger pieces, or wait for an answer now and then."
            );
            world.abort(FLOOD, summary);
        }
    }
}
