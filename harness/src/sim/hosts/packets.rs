//! The packets between async hosts: when each arrives, if it does, and the record of it.

use std::collections::BTreeSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use faultline_nemesis::{Endpoint, Happening};

use super::copier::POWER_CUT;
use super::link::{Decision, Flow, Kind, Packet};
use super::passage::{Passage, Transit};
use super::writers::Writers;
use crate::data::run::Lost;
use crate::sim::journal::Content;
use crate::sim::world::{Power, World};

/// How many of a packet's bytes a trace keeps.
const TEXT_MAX: usize = 200;

/// A packet on its way.
pub(super) struct Tag {
    flow: Flow,
    kind: Kind,
    from_crash: bool,
    transit: Transit,
    /// Its index in the trace.
    flight: usize,
}

/// A copy of a datagram, which a fault has called for.
#[derive(Clone)]
pub(super) struct Duplicate {
    pub flow: Flow,
    pub bytes: Vec<u8>,
    transit: Transit,
}

pub(super) struct Packets {
    parties: Vec<Endpoint>,
    /// Copies for the engine to make.
    wanted: Vec<Duplicate>,
    /// Copies that it has been asked for.
    expected: Vec<Duplicate>,
    /// Streams on which a segment is waiting in this step, so that none may overtake it.
    blocked: BTreeSet<Flow>,
    /// The senders and receivers between which a packet from a crash has crossed in this step.
    crash_packet_sent: BTreeSet<(usize, usize)>,
    /// What was delivered in the latest step.
    delivered: Vec<(Flow, Kind)>,
    /// The senders and receivers between which the mark of a power cut has passed in this step.
    marked: BTreeSet<(usize, usize)>,
    pub writers: Writers,
}

fn passage(flow: Flow, kind: Kind) -> Passage {
    let (reliable, two_way): (bool, bool) = (kind != Kind::Datagram, kind == Kind::Connect);
    Passage { from: flow.from.0, to: flow.to.0, kind: kind as usize, reliable, two_way }
}

fn content(packet: &Packet<'_>, is_whole: bool) -> Content {
    let (name, bytes): (&str, &[u8]) = (Kind::NAMES[packet.kind as usize], packet.bytes);
    let text = match packet.kind {
        Kind::Connect => format!("{name} to port {}", packet.flow.to.1),
        Kind::Close | Kind::Reset => name.to_owned(),
        _ if bytes.len() > TEXT_MAX && !is_whole => format!("{name} \"{}…\"", bytes[..TEXT_MAX].escape_ascii()),
        _ => format!("{name} \"{}\"", bytes.escape_ascii()),
    };
    Content { text, json: is_whole.then(|| serde_json::json!({ "base64": BASE64_STANDARD.encode(bytes) }).to_string()) }
}

impl Packets {
    pub fn new(world: &World) -> Self {
        Self {
            parties: world.shape.endpoints().collect(),
            wanted: Vec::new(),
            expected: Vec::new(),
            blocked: BTreeSet::new(),
            crash_packet_sent: BTreeSet::new(),
            delivered: Vec::new(),
            marked: BTreeSet::new(),
            writers: Writers::default(),
        }
    }

    /// Whether a party that has crashed may have had a connection accepted which it has yet to hear of. Turmoil would
    /// never close that connection, and the other end would wait for ever.
    pub fn is_mid_handshake(&self, world: &World) -> bool {
        let is_failing = |flow: &Flow| -> bool { world.statuses[flow.from.0].power == Power::Failing };
        self.delivered.iter().any(|(flow, kind)| *kind == Kind::Connect && is_failing(flow))
    }

    /// Begins a step, and gives the copies to be made in it.
    pub fn begin(&mut self) -> Vec<Duplicate> {
        self.blocked.clear();
        self.crash_packet_sent.clear();
        self.delivered.clear();
        self.marked.clear();
        self.expected.extend(self.wanted.iter().cloned());
        std::mem::take(&mut self.wanted)
    }

    /// Decides whether a packet arrives in this step.
    pub fn decide(&mut self, tag: &mut Tag, world: &mut World) -> Decision {
        let Tag { flow, kind, from_crash, flight, .. } = *tag;
        tag.transit = passage(flow, kind).advance(tag.transit, world);
        let [sender, receiver]: [Power; 2] = [flow.from.0, flow.to.0].map(|party| world.statuses[party].power);
        let arrives: bool = matches!(tag.transit, Transit::Due(at) if at <= world.journal.now)
            && receiver != Power::Failing
            // A machine with no power neither refuses nor resets, so a stream's sender keeps trying.
            && (kind == Kind::Datagram || world.statuses[flow.to.0].unplugged_by.is_none())
            && (kind != Kind::Connect || sender != Power::Failing)
            && (kind == Kind::Datagram || !self.blocked.contains(&flow))
            && (!from_crash || self.crash_packet_sent.insert((flow.from.0, flow.to.0)));
        match tag.transit {
            Transit::Lost(why) => {
                world.journal.trace_arrival(flight, Some(why));
                Decision::Lose
            }
            // The host of a process that is down still refuses connections and resets streams.
            _ if arrives && receiver == Power::Off => {
                world.missed(flow.to.0);
                world.journal.trace_arrival(flight, Some(Lost::Down));
                Decision::Deliver
            }
            _ if arrives => {
                world.journal.messages += u64::from(matches!(kind, Kind::Data | Kind::Datagram));
                world.journal.digest((flow.to.0 as u64) << 16 | flow.from.0 as u64, &[]);
                world.journal.trace_arrival(flight, None);
                self.delivered.push((flow, kind));
                Decision::Deliver
            }
            _ => {
                self.blocked.extend((kind != Kind::Datagram).then_some(flow));
                Decision::Wait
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
        let Packet { flow, kind, bytes, from_crash } = *packet;
        let (sender, receiver): (Endpoint, Endpoint) = (self.parties[flow.from.0], self.parties[flow.to.0]);
        if world.status(sender).unplugged_by.is_some() {
            self.marked.extend((bytes == POWER_CUT).then_some((flow.from.0, flow.to.0)));
            if from_crash || self.marked.contains(&(flow.from.0, flow.to.0)) {
                return None;
            }
        }
        let is_this = |copy: &Duplicate| -> bool { kind == Kind::Datagram && copy.flow == flow && copy.bytes == bytes };
        let copy: Option<Duplicate> = self.expected.iter().position(is_this).map(|at| self.expected.remove(at));
        let journal = &world.journal;
        let content = if journal.is_tracing() { content(packet, journal.wants_sends()) } else { Content::default() };
        let flight: usize = world.journal.trace_departure(sender, receiver, kind as usize, &content, copy.is_some());
        if let Some(Duplicate { transit, .. }) = copy {
            return Some(Tag { flow, kind, from_crash, transit, flight });
        }

        world.journal.digest((kind as u64) << 32 | (flow.from.0 as u64) << 16 | flow.to.0 as u64, bytes);
        let (transit, copies) = passage(flow, kind).depart(world);
        self.wanted.extend(copies.into_iter().map(|transit| Duplicate { flow, bytes: bytes.to_vec(), transit }));
        self.writers.watch(flow, kind, world);
        world.observe(Happening::Sent(kind as usize), sender, Some(receiver));
        if let Transit::Lost(why) = transit {
            world.journal.trace_arrival(flight, Some(why));
            return None;
        }
        Some(Tag { flow, kind, from_crash, transit, flight })
    }
}
