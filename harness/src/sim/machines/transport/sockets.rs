//! The hosts' UDP sockets, on `turmoil-net`.
//!
//! That crate has no clock and no runtime. It hands over each packet that leaves a host and takes it back at the
//! other, and what happens in between is up to the harness.

use std::net::{Ipv4Addr, SocketAddr};
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use turmoil_net::shim::tokio::net::UdpSocket;
use turmoil_net::{EnterGuard, HostId, KernelConfig, Net, Packet};

const PORT: u16 = 9000;
const INFALLIBLE: &str = "simulated sockets do not fail";

struct Host {
    id: HostId,
    address: SocketAddr,
    socket: UdpSocket,
}

/// A socket on each host of a network, which is this thread's for as long as the value lives.
pub(super) struct Sockets {
    hosts: Vec<Host>,
    /// Where messages are received.
    buffer: Vec<u8>,
    net: EnterGuard,
}

/// The last byte stays clear of 255, which would make it a broadcast address.
fn address(host: usize) -> SocketAddr {
    SocketAddr::from((Ipv4Addr::new(10, 0, (host / 128) as u8, (host % 128) as u8 + 1), PORT))
}

fn bind(address: SocketAddr) -> UdpSocket {
    match pin!(UdpSocket::bind(address)).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(bound) => bound.expect(INFALLIBLE),
        Poll::Pending => unreachable!("binding waits for nothing"),
    }
}

impl Sockets {
    pub fn new(hosts: usize) -> Self {
        // A message of any size is one datagram.
        let mut net = Net::with_config(KernelConfig::default().mtu(u32::MAX));
        let ids: Vec<HostId> = (0..hosts).map(|host| net.add_host(address(host).ip())).collect();
        let net = net.enter();
        let open = |(host, id): (usize, HostId)| {
            net.set_current(id);
            Host { id, address: address(host), socket: bind(address(host)) }
        };
        Self { hosts: ids.into_iter().enumerate().map(open).collect(), buffer: Vec::new(), net }
    }

    /// Sends a datagram to another host.
    #[inline]
    pub fn send(&self, from: usize, to: usize, bytes: &[u8]) {
        self.net.set_current(self.hosts[from].id);
        self.hosts[from].socket.try_send_to(bytes, self.hosts[to].address).expect(INFALLIBLE);
    }

    /// Takes the packets that have been sent since the last call: by host, and each host's in order.
    #[inline]
    pub fn collect(&self, packets: &mut Vec<Packet>) {
        self.net.egress_all(packets);
    }

    /// Delivers a packet to the host that it is for, and reads it from that host's socket.
    #[inline]
    pub fn receive(&mut self, host: usize, packet: Packet) -> &[u8] {
        if self.buffer.len() < packet.size() as usize {
            self.buffer.resize(packet.size() as usize, 0);
        }
        self.net.deliver(packet);
        self.net.set_current(self.hosts[host].id);
        let (length, _) = self.hosts[host].socket.try_recv_from(&mut self.buffer).expect(INFALLIBLE);
        &self.buffer[..length]
    }
}

impl Drop for Sockets {
    /// A socket closes on whichever host is current.
    fn drop(&mut self) {
        for Host { id, socket, .. } in self.hosts.drain(..) {
            self.net.set_current(id);
            drop(socket);
        }
    }
}
