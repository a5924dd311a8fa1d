//! Turmoil for hosts that run tasks of their own, and open their own sockets.
//!
//! Every link is held for good, so each packet waits on it until the harness lets it through or gives it up. Turmoil's
//! own partitions would not do: its TCP never resends, so a stream that lost one segment would hang for ever.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::pin::Pin;
use std::rc::Rc;
use std::time::{Duration, UNIX_EPOCH};

use tokio::sync::Notify;
use turmoil::net::UdpSocket;
use turmoil::{Builder, FsConfig, Sim};

use super::link::{Decision, Flow, Link, Packet};

/// How many segments of a stream may be unread before its writer has to wait.
pub(super) const WINDOW: usize = 4096;
/// Turmoil never frees the port of a refused connection, so a host that keeps trying needs plenty.
const EPHEMERAL_PORTS: RangeInclusive<u16> = 32768..=65535;
/// What the hosts' wall clocks read as a run begins, since the epoch.
const START: Duration = Duration::from_secs(1000);

/// What each host runs, given its position.
pub(super) type Software = Rc<dyn Fn(usize) -> Pin<Box<dyn Future<Output = ()>>>>;

/// The sender, the destination and the content of a copy to make.
type CopyOrder = ((usize, u16), SocketAddr, Vec<u8>);

/// Has hosts send datagrams again, since turmoil offers no way to put one on a link from outside.
///
/// A datagram's source is the port of its socket and the address of whichever host is running. So a host apart binds
/// the same port as the original's sender, and that sender borrows the socket.
#[derive(Default)]
struct Copier {
    sockets: RefCell<BTreeMap<u16, UdpSocket>>,
    orders: RefCell<Vec<CopyOrder>>,
    binding: Notify,
    sending: Notify,
}

impl Copier {
    async fn bind(self: Rc<Self>) -> turmoil::Result {
        loop {
            self.binding.notified().await;
            let ports: Vec<u16> = self.orders.borrow().iter().map(|((_, port), ..)| *port).collect();
            for port in ports {
                // It fails if an earlier copy had the same port, whose socket then serves.
                if let Ok(socket) = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, port)).await
                    && let Entry::Vacant(entry) = self.sockets.borrow_mut().entry(port)
                {
                    entry.insert(socket);
                }
            }
        }
    }

    async fn send(self: Rc<Self>, host: usize) {
        loop {
            for ((_, port), to, bytes) in self.orders.borrow_mut().extract_if(.., |((from, _), ..)| *from == host) {
                self.sockets.borrow()[&port].try_send_to(&bytes, to).expect("simulated sockets do not fail");
            }
            self.sending.notified().await;
        }
    }
}

/// The hosts of one run. Each packet on their links has a `Tag`.
pub(super) struct Runtime<Tag> {
    sim: Sim<'static>,
    addresses: Vec<IpAddr>,
    /// In turmoil's order.
    links: Vec<Link<Tag>>,
    copier: Rc<Copier>,
}

impl<Tag> Runtime<Tag> {
    pub fn new(names: &[String], tick: Duration, seed: u64, disk: fn(&mut FsConfig), software: &Software) -> Self {
        let mut builder = Builder::new();
        disk(builder.fs());
        let mut sim: Sim<'static> = builder
            .epoch(UNIX_EPOCH + START)
            .rng_seed(seed)
            .tick_duration(tick)
            .simulation_duration(Duration::MAX)
            .ephemeral_ports(EPHEMERAL_PORTS)
            .tcp_capacity(WINDOW)
            .udp_capacity(u32::MAX as usize >> 3)
            .build();

        // Hosts take their turns in this order, so a copy's socket is bound before its sender needs it.
        let copier: Rc<Copier> = Rc::default();
        sim.client("faultline-copier", copier.clone().bind());
        for (position, name) in names.iter().enumerate() {
            let (software, copier) = (software.clone(), copier.clone());
            sim.host(name.as_str(), move || {
                let (main, copies) = (software(position), copier.clone().send(position));
                async move {
                    tokio::task::spawn_local(copies);
                    main.await;
                    // Turmoil would stop the host's other tasks, and no longer clear up after a crash.
                    std::future::pending().await
                }
            });
        }

        let mut pairs: Vec<(IpAddr, IpAddr)> = Vec::new();
        sim.links(|links| pairs.extend(links.map(|link| link.pair())));
        pairs.iter().for_each(|(one, other)| sim.hold(*one, *other));
        let addresses: Vec<IpAddr> = names.iter().map(|name| sim.lookup(name.as_str())).collect();
        Self { sim, addresses, links: pairs.iter().map(|_| Link::new()).collect(), copier }
    }

    /// Rules on each waiting packet, the oldest of each link first, and then runs every host for a tick.
    pub fn step(&mut self, mut decide: impl FnMut(&mut Tag) -> Decision) {
        self.sim.links(|links| links.zip(&mut self.links).for_each(|(held, link)| link.release(held, &mut decide)));
        self.sim.step().expect("hosts never finish");
    }

    /// Has each packet that is new since the last call tagged, or else lost. Call it after each step, and with `from_crash`
    /// set after any reboots.
    pub fn collect(&mut self, from_crash: bool, mut tag: impl FnMut(&Packet<'_>) -> Option<Tag>) {
        let mut spent: Vec<(IpAddr, IpAddr)> = Vec::new();
        self.sim.links(|links| {
            for (held, link) in links.zip(&mut self.links) {
                let (one, other): (IpAddr, IpAddr) = held.pair();
                link.collect(held, &self.addresses, from_crash, &mut tag);
                spent.extend([(one, other), (other, one)].into_iter().filter(|(from, _)| link.sweep(*from)));
            }
        });
        for (from, to) in spent {
            self.sim.partition_oneway(from, to);
            self.sim.hold(from, to);
        }
    }

    /// Has a datagram sent again in the next step.
    pub fn copy(&self, flow: Flow, bytes: Vec<u8>) {
        let to = SocketAddr::new(self.addresses[flow.to.0], flow.to.1);
        self.copier.orders.borrow_mut().push((flow.from, to, bytes));
        self.copier.binding.notify_one();
        self.copier.sending.notify_waiters();
    }

    /// Drops a host's tasks, which closes its sockets, and what its disk had not synced. Its software begins again.
    pub fn reboot(&mut self, host: usize) {
        self.sim.crash(self.addresses[host]);
        self.sim.bounce(self.addresses[host]);
    }

    /// Drops every task while the simulation that its destructors may call on is still there.
    pub fn shut_down(&mut self) {
        self.addresses.iter().for_each(|address| self.sim.crash(*address));
    }
}
