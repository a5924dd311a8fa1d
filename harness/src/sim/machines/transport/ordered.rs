//! Links that behave as TCP connections do.
//!
//! Two parties talk in a series of sessions. Each gets a prefix of what the other sent in a session, in order. A loss
//! or a crash breaks the session, and a notice of that follows its last message to either end. What a party sends is
//! lost until it has had the notice, and from then on belongs to the next session.

use std::collections::VecDeque;

use faultline_nemesis::Shape;

use super::in_flight::InFlight;
use crate::sim::Time;
use crate::sim::link_faults::Route;

/// Counts the sessions of one link.
pub(super) type Session = u32;

#[derive(Clone, Default)]
struct Link {
    session: Session,
    /// Whether anything has been sent in that session.
    is_used: bool,
    /// From the party at the lower position, and from the other.
    directions: [Direction; 2],
}

#[derive(Clone, Default)]
struct Direction {
    /// The session that was open when the sender last started.
    started_in: Session,
    /// The session that the sender takes to be open.
    sending_in: Session,
    /// Nothing more arrives of the sessions before this one.
    receiving_from: Session,
    /// When the last message that has a time arrives.
    last_due: Time,
    /// The messages from the first that a fault holds back, each with the time that it would arrive unless held itself.
    waiting: VecDeque<(u32, Option<Time>)>,
}

impl Direction {
    fn schedule_waiting(&mut self, in_flight: &mut InFlight) {
        while let Some(&(number, Some(due))) = self.waiting.front() {
            self.waiting.pop_front();
            self.last_due = self.last_due.max(due);
            in_flight.schedule(number, self.last_due);
        }
    }
}

pub(super) struct OrderedLinks {
    servers: usize,
    parties: usize,
    /// By the lower position, which is always a server's, and then by the higher.
    links: Vec<Link>,
}

impl OrderedLinks {
    pub fn new(shape: &Shape) -> Self {
        let (servers, parties) = (shape.servers(), shape.servers() + shape.clients);
        Self { servers, parties, links: vec![Link::default(); servers * parties] }
    }

    fn index(&self, one: usize, other: usize) -> usize {
        one.min(other) * self.parties + one.max(other)
    }

    fn link(&mut self, one: usize, other: usize) -> &mut Link {
        let index = self.index(one, other);
        &mut self.links[index]
    }

    fn direction(&mut self, from: usize, to: usize) -> &mut Direction {
        &mut self.link(from, to).directions[usize::from(from > to)]
    }

    /// The parties that the one at `position` has links with.
    pub fn peers(&self, position: usize) -> impl Iterator<Item = usize> + use<> {
        (0..if position < self.servers { self.parties } else { self.servers }).filter(move |peer| *peer != position)
    }

    /// Has a server reach a client's new life without first hearing that it has lost the old one.
    pub fn reach_new_life(&mut self, Route { from, to, .. }: Route) {
        let session = self.direction(to, from).started_in;
        let direction = self.direction(from, to);
        direction.sending_in = direction.sending_in.max(session);
    }

    /// The session that a message is being sent in, unless that has broken and its sender has yet to hear so.
    pub fn send(&mut self, Route { from, to, .. }: Route) -> Option<Session> {
        let session = self.direction(from, to).sending_in;
        let link = self.link(from, to);
        link.is_used |= session == link.session;
        (session == link.session).then_some(session)
    }

    /// Puts a message behind all others on its way. It has no time if a fault holds it back.
    pub fn enqueue(&mut self, number: u32, due: Option<Time>, in_flight: &mut InFlight) {
        let Route { from, to, .. } = in_flight.header(number).route;
        let direction = self.direction(from, to);
        direction.waiting.push_back((number, due));
        direction.schedule_waiting(in_flight);
    }

    /// Gives a message that was held back its time.
    pub fn release(&mut self, number: u32, time: Time, in_flight: &mut InFlight) {
        let Route { from, to, .. } = in_flight.header(number).route;
        let direction = self.direction(from, to);
        if let Some((_, due)) = direction.waiting.iter_mut().find(|(waiting, _)| *waiting == number) {
            *due = Some(time);
        }
        direction.schedule_waiting(in_flight);
    }

    /// Lets what is sent from now on arrive at `limit`, as all before it will have.
    pub fn hasten(&mut self, limit: Time) {
        for direction in self.links.iter_mut().flat_map(|link| &mut link.directions) {
            direction.last_due = direction.last_due.min(limit);
            direction.waiting.iter_mut().for_each(|(_, due)| *due = due.map(|due| due.min(limit)));
        }
    }

    /// Whether a message of this session would follow one that was lost.
    pub fn is_cut_short(&self, Route { from, to, .. }: Route, session: Session) -> bool {
        session < self.links[self.index(from, to)].directions[usize::from(from > to)].receiving_from
    }

    /// Has nothing more of a session arrive on this route.
    pub fn cut_short(&mut self, Route { from, to, .. }: Route, session: Session) {
        let direction = self.direction(from, to);
        direction.receiving_from = direction.receiving_from.max(session + 1);
    }

    /// The session that is open between two parties, if anything has been sent in it.
    pub fn in_use(&mut self, one: usize, other: usize) -> Option<Session> {
        let link = self.link(one, other);
        link.is_used.then_some(link.session)
    }

    /// Breaks the session that is open between two parties.
    pub fn close(&mut self, one: usize, other: usize) {
        let link = self.link(one, other);
        (link.session, link.is_used) = (link.session + 1, false);
    }

    /// Gives a route's receiver the notice that a session broke, and says whether it had any part in that one.
    pub fn notify(&mut self, Route { from, to, .. }: Route, session: Session) -> bool {
        let back = self.direction(to, from);
        back.sending_in = back.sending_in.max(session + 1);
        session >= back.started_in
    }

    /// Has a party that is starting take no part in the sessions that broke before.
    pub fn start(&mut self, position: usize) {
        for peer in self.peers(position) {
            let session = self.link(position, peer).session;
            let outward = self.direction(position, peer);
            (outward.started_in, outward.sending_in) = (session, session);
            self.direction(peer, position).receiving_from = session;
        }
    }
}
