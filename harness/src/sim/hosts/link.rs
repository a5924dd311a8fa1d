//! The packets that wait on one of turmoil's links, which is held.

use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};

use turmoil::{LinkIter, Protocol, Segment, SentRef};

/// What a packet is, in the order of [`Kind::NAMES`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Connect,
    Data,
    Close,
    Reset,
    Datagram,
}

impl Kind {
    pub const NAMES: [&str; 5] = ["Connect", "Data", "Close", "Reset", "Datagram"];
}

/// One direction between two sockets, each a host's position and a port.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Flow {
    pub from: (usize, u16),
    pub to: (usize, u16),
}

pub(super) struct Packet<'a> {
    pub flow: Flow,
    pub kind: Kind,
    pub bytes: &'a [u8],
    /// Whether its sender's crash gave rise to it. No two of those may cross a link in one step: see [`Link::collect`].
    pub from_crash: bool,
}

pub(super) enum Decision {
    Wait,
    Deliver,
    Lose,
}

/// Tells one of a link's packets from the others, and names its sender.
type PacketId = (u64, IpAddr);

pub(super) struct Link<Tag> {
    /// In step with turmoil's own queue.
    queue: VecDeque<PacketId>,
    /// Those that are not lost, in the order that they are ruled on.
    live: Vec<(PacketId, Tag)>,
    issued: u64,
}

impl<Tag> Link<Tag> {
    pub fn new() -> Self {
        Self { queue: VecDeque::new(), live: Vec::new(), issued: 0 }
    }

    /// Has each new packet tagged, or else lost.
    ///
    /// In a crash, tokio drops tasks in an order that depends on what else the process has run. So that this cannot
    /// show, the packets from a crash are sorted, and cut down to those that every order would have given.
    pub fn collect(
        &mut self,
        link: LinkIter<'_>,
        addresses: &[IpAddr],
        from_crash: bool,
        tag: &mut impl FnMut(&Packet<'_>) -> Option<Tag>,
    ) {
        let new: Vec<SentRef<'_>> = link.skip(self.queue.len()).collect();
        let mut packets: Vec<(PacketId, Packet<'_>)> = Vec::new();
        for sent in &new {
            self.issued += 1;
            let id: PacketId = (self.issued, sent.pair().0.ip());
            self.queue.push_back(id);
            packets.extend(packet(sent, addresses, from_crash).map(|packet| (id, packet)));
        }
        if from_crash {
            let resets = packets.iter().filter(|(_, packet)| packet.kind == Kind::Reset);
            let resets: Vec<Flow> = resets.map(|(_, packet)| packet.flow).collect();
            packets.retain(|(_, Packet { kind, flow, .. })| {
                *kind == Kind::Reset || (*kind != Kind::Datagram && !resets.contains(flow))
            });
            packets.sort_by_key(|(_, packet)| packet.flow);
        }
        self.live.extend(packets.iter().filter_map(|(id, packet)| Some((*id, tag(packet)?))));
    }

    /// Rules on each packet, and marks those that the next step is to deliver.
    pub fn release(&mut self, mut link: LinkIter<'_>, decide: &mut impl FnMut(&mut Tag) -> Decision) {
        let mut arriving: Vec<PacketId> = Vec::new();
        self.live.retain_mut(|(id, tag)| {
            let decision: Decision = decide(tag);
            arriving.extend(matches!(decision, Decision::Deliver).then_some(*id));
            matches!(decision, Decision::Wait)
        });
        if !arriving.is_empty() {
            arriving.sort_unstable();
            self.queue.retain(|id| {
                link.next().filter(|_| arriving.binary_search(id).is_ok()).map(SentRef::deliver).is_none()
            });
        }
    }

    /// Forgets what `sender` has on the link if all of it is lost, and says whether turmoil must now do the same. It
    /// cannot discard less than that.
    pub fn sweep(&mut self, sender: IpAddr) -> bool {
        let before: usize = self.queue.len();
        if before > self.live.len() && self.live.iter().all(|((_, from), _)| *from != sender) {
            self.queue.retain(|(_, from)| *from != sender);
        }
        self.queue.len() < before
    }
}

/// None for a packet that is not between two of the hosts, such as a broadcast that reached the copier.
fn packet<'a>(sent: &'a SentRef<'_>, addresses: &[IpAddr], from_crash: bool) -> Option<Packet<'a>> {
    let socket = |address: SocketAddr| -> Option<(usize, u16)> {
        Some((addresses.iter().position(|known| *known == address.ip())?, address.port()))
    };
    let (kind, bytes): (Kind, &[u8]) = match sent.protocol() {
        Protocol::Tcp(Segment::Syn(_)) => (Kind::Connect, &[]),
        Protocol::Tcp(Segment::Data(_, bytes)) => (Kind::Data, bytes),
        Protocol::Tcp(Segment::Fin(_)) => (Kind::Close, &[]),
        Protocol::Tcp(Segment::Rst) => (Kind::Reset, &[]),
        Protocol::Udp(datagram) => (Kind::Datagram, &datagram.0),
    };
    Some(Packet { flow: Flow { from: socket(sent.pair().0)?, to: socket(sent.pair().1)? }, kind, bytes, from_crash })
}
