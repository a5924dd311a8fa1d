//! Turmoil for hosts that run tasks of their own, and open their own sockets.
//!
//! Every link is held for good, so each packet waits on it until the harness lets it through or gives it up. Turmoil's
//! own partitions would not do: its TCP never resends, so a stream that lost one segment would hang for ever.

use std::cell::RefCell;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::pin::Pin;
use std::rc::Rc;
use std::time::{Duration, UNIX_EPOCH};

use turmoil::{Builder, FsConfig, Sim};

use super::clocks::{HostClock, Pace};
use super::copier::Copier;
use super::link::{Decision, Flow, Link, Packet};
use crate::sim::clock::EPOCH;

/// How many segments of a stream may be unread before its writer has to wait.
pub(super) const WINDOW: usize = 4096;
/// Turmoil never frees the port of a refused connection, so a host that keeps trying needs plenty.
const EPHEMERAL_PORTS: RangeInclusive<u16> = 32768..=65535;

/// What each host runs, given its position.
pub(super) type Software = Rc<dyn Fn(usize) -> Pin<Box<dyn Future<Output = ()>>>>;

/// How a run's hosts are set up.
pub(super) struct Config<'a> {
    pub names: &'a [String],
    /// Zero if the harness is to [wind](Runtime::wind) their clocks.
    pub tick: Duration,
    pub seed: u64,
    pub disk: fn(&mut FsConfig),
}

/// The hosts of one run. Each packet on their links has a `Tag`.
pub(super) struct Runtime<Tag> {
    sim: Sim<'static>,
    addresses: Vec<IpAddr>,
    /// In turmoil's order.
    links: Vec<Link<Tag>>,
    copier: Rc<Copier>,
    /// By host, and then the copier's.
    clocks: Rc<RefCell<Vec<Option<HostClock>>>>,
}

impl<Tag> Runtime<Tag> {
    pub fn new(Config { names, tick, seed, disk }: Config<'_>, copier: &Rc<Copier>, software: &Software) -> Self {
        let mut builder = Builder::new();
        disk(builder.fs());
        let mut sim: Sim<'static> = builder
            .epoch(UNIX_EPOCH + EPOCH)
            .rng_seed(seed)
            .tick_duration(tick)
            .simulation_duration(Duration::MAX)
            .ephemeral_ports(EPHEMERAL_PORTS)
            .tcp_capacity(WINDOW)
            .udp_capacity(u32::MAX as usize >> 3)
            .build();

        let clocks = Rc::new(RefCell::new(Vec::from_iter((0..=names.len()).map(|_| None))));
        // Turmoil calls a host's software from inside the runtime that it has just made for it.
        let start_clock = |position: usize| {
            let clocks = clocks.clone();
            move || clocks.borrow_mut()[position] = Some(HostClock::current())
        };
        // Hosts take their turns in this order, so a copy's socket is bound before its sender needs it.
        let (binder, start) = (copier.clone(), start_clock(names.len()));
        sim.host("faultline-copier", move || {
            start();
            binder.clone().bind()
        });
        for (position, name) in names.iter().enumerate() {
            let (software, copier, start) = (software.clone(), copier.clone(), start_clock(position));
            sim.host(name.as_str(), move || {
                start();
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
        Self { sim, addresses, links: pairs.iter().map(|_| Link::new()).collect(), copier: copier.clone(), clocks }
    }

    /// Tries out on the copier, before any other host has run, that a host runs when its clock is wound and only then.
    pub fn obeys_its_clocks(&mut self) -> bool {
        self.step(|_| Decision::Wait);
        let ran_unwound = self.copier.has_started();
        let mut clocks = self.clocks.take();
        clocks.last_mut().into_iter().flatten().for_each(|clock| clock.wind(Duration::from_millis(1), Pace::TRUE));
        self.step(|_| Decision::Wait);
        let is_on_time = clocks.iter().flatten().all(HostClock::reads_as_expected);
        self.clocks.replace(clocks);
        !ran_unwound && self.copier.has_started() && is_on_time
    }

    /// Readies each host for a step that stands for `tick`, given how its time is to pass.
    pub fn wind(&self, tick: Duration, paces: impl Iterator<Item = Pace>) {
        let mut clocks = self.clocks.borrow_mut();
        clocks.iter_mut().flatten().zip(paces.chain([Pace::TRUE])).for_each(|(clock, pace)| clock.wind(tick, pace));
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
        self.copier.order((flow.from, to, bytes));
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_runtime_that_moves_clocks_by_itself_is_noticed() {
        let obeys = |tick| {
            let config = Config { names: &["n0".to_owned()], tick, seed: 0, disk: |_| {} };
            let software: Software = Rc::new(|_| Box::pin(async {}));
            Runtime::<()>::new(config, &Rc::default(), &software).obeys_its_clocks()
        };
        assert!(obeys(Duration::ZERO));
        assert!(!obeys(Duration::from_millis(1)));
    }
}
