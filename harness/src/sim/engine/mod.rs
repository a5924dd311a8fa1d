//! Turmoil: its hosts, their UDP sockets and their disks.
//!
//! Turmoil draws every latency from one generator, so any edit to a plan would reshuffle the whole run, and it has no
//! pauses or clocks. It is therefore run with no latency of its own, and the harness says when each datagram is due.
//! That also lets ticks in which nothing happens be skipped.

pub(super) mod link;
pub(super) mod tasks;

use std::cell::{Cell, OnceCell, RefCell};
use std::future::poll_fn;
use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, UNIX_EPOCH};

use tokio::runtime::Handle;
use turmoil::fs::shim::std::fs::{self, File, OpenOptions};
use turmoil::net::UdpSocket;
use turmoil::{Builder, Sim};

const PORT: u16 = 9000;
/// The least time that tokio's timers tell apart.
const TIMER_GRAIN: Duration = Duration::from_millis(1);
const LOG: &str = "/log";
/// Turmoil fails I/O only when configured to.
const INFALLIBLE: &str = "simulated I/O does not fail";

/// A turmoil host, as seen from inside its task.
pub(crate) struct Host {
    socket: Rc<UdpSocket>,
    addresses: Rc<OnceCell<Vec<SocketAddr>>>,
    log: Option<File>,
}

impl Host {
    /// Sends a datagram, which is in the other host's socket by the next step.
    pub fn send(&self, to: usize, datagram: &[u8]) {
        let addresses: &[SocketAddr] = self.addresses.get().map_or(&[], Vec::as_slice);
        self.socket.try_send_to(datagram, addresses[to]).expect(INFALLIBLE);
    }

    /// The next datagram, for which `buffer` must have room.
    pub fn receive<'a>(&self, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        self.socket.try_recv_from(buffer).ok().map(|(length, _)| &buffer[..length])
    }

    pub fn read_log(&mut self) -> Vec<u8> {
        self.log();
        fs::read(LOG).expect(INFALLIBLE)
    }

    pub fn append(&mut self, bytes: &[u8]) {
        self.log().write_all(bytes).expect(INFALLIBLE);
    }

    pub fn truncate(&mut self, length: usize) {
        self.log().set_len(length as u64).expect(INFALLIBLE);
    }

    pub fn sync(&mut self) {
        self.log().sync_data().expect(INFALLIBLE);
    }

    fn log(&mut self) -> &mut File {
        self.log.get_or_insert_with(|| {
            let file: File = OpenOptions::new().create(true).append(true).open(LOG).expect(INFALLIBLE);
            // Without this, a crash would take the whole file.
            fs::sync_dir("/").expect(INFALLIBLE);
            file
        })
    }
}

type Serve = Rc<dyn Fn(usize, &mut Host)>;

/// What outlives a host's crashes, and the means to wake its present life.
#[derive(Default)]
struct Berth {
    /// Datagrams that are not yet due wait in here, and they belong to the network, not to the process.
    socket: OnceCell<Rc<UdpSocket>>,
    runtime: RefCell<Option<Handle>>,
    waker: RefCell<Option<Waker>>,
    woken: Cell<bool>,
}

/// The hosts of one run.
pub(crate) struct Engine {
    sim: Sim<'static>,
    berths: Vec<Rc<Berth>>,
    addresses: Rc<OnceCell<Vec<SocketAddr>>>,
}

impl Engine {
    /// Hosts with these names, their sockets bound. Each calls `serve` with its position whenever it has been woken.
    ///
    /// Turmoil visits every host in every step, and sleeps there for a tick while its tasks run. With a tick of zero
    /// that sleep is over at once, which is far cheaper, unless [`Engine::wake`] has moved the host's clock on. Tokio
    /// does not promise to run tasks even then, so a real tick stands by.
    pub fn new(names: &[String], serve: Serve) -> Self {
        let engine: Self = Self::with_tick(Duration::ZERO, names, &serve);
        match engine.berths.iter().all(|berth| berth.socket.get().is_some()) {
            true => engine,
            false => Self::with_tick(TIMER_GRAIN, names, &serve),
        }
    }

    fn with_tick(tick: Duration, names: &[String], serve: &Serve) -> Self {
        let mut sim: Sim<'static> = Builder::new()
            .epoch(UNIX_EPOCH)
            .rng_seed(0)
            .tick_duration(tick)
            .simulation_duration(Duration::MAX)
            .min_message_latency(Duration::ZERO)
            .max_message_latency(Duration::ZERO)
            .udp_capacity(u32::MAX as usize >> 3)
            .build();
        let addresses: Rc<OnceCell<Vec<SocketAddr>>> = Rc::default();
        let berths: Vec<Rc<Berth>> = names.iter().map(|_| Rc::default()).collect();
        for (position, (name, berth)) in names.iter().zip(berths.clone()).enumerate() {
            let (serve, addresses) = (serve.clone(), addresses.clone());
            sim.host(name.as_str(), move || {
                berth.runtime.replace(Some(Handle::current()));
                berth.waker.take();
                host(position, berth.clone(), addresses.clone(), serve.clone())
            });
        }
        addresses.get_or_init(|| names.iter().map(|name| SocketAddr::new(sim.lookup(name.as_str()), PORT)).collect());
        berths.iter().for_each(|berth| berth.stir());
        let mut engine = Self { sim, berths, addresses };
        engine.step();
        engine
    }

    /// Has a host served in the next step.
    pub fn wake(&self, host: usize) {
        self.berths[host].woken.set(true);
        self.berths[host].stir();
    }

    pub fn step(&mut self) {
        self.sim.step().expect("hosts never finish, and catch their own panics");
    }

    /// Crashes a host, so that its disk loses what was not synced, and powers it on again.
    pub fn reboot(&mut self, host: usize) {
        if let Some(addresses) = self.addresses.get() {
            self.sim.crash(addresses[host].ip());
            self.sim.bounce(addresses[host].ip());
        }
    }
}

impl Berth {
    /// Makes the host's task run in the next step.
    fn stir(&self) {
        if let Some(runtime) = &*self.runtime.borrow() {
            let _inside = runtime.enter();
            // The clock moves in the first poll; the rest only yields.
            let _ = pin!(tokio::time::advance(TIMER_GRAIN)).poll(&mut Context::from_waker(Waker::noop()));
        }
        if let Some(waker) = &*self.waker.borrow() {
            waker.wake_by_ref();
        }
    }
}

async fn host(
    position: usize,
    berth: Rc<Berth>,
    addresses: Rc<OnceCell<Vec<SocketAddr>>>,
    serve: Serve,
) -> turmoil::Result {
    let socket: Rc<UdpSocket> = match berth.socket.get() {
        Some(socket) => socket.clone(),
        None => Rc::new(UdpSocket::bind((Ipv4Addr::UNSPECIFIED, PORT)).await?),
    };
    berth.socket.get_or_init(|| socket.clone());
    let mut host = Host { socket, addresses, log: None };
    poll_fn(|cx| {
        berth.waker.borrow_mut().get_or_insert_with(|| cx.waker().clone());
        if berth.woken.take() {
            serve(position, &mut host);
        }
        Poll::Pending
    })
    .await
}
