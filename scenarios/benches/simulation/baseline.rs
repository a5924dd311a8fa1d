//! Plain turmoil: each of 5 clients sends 32 bytes to all of 5 servers and waits for every echo, a host each.

use std::cell::Cell;
use std::net::{Ipv4Addr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use turmoil::net::UdpSocket;
use turmoil::{Builder, Sim};

use crate::{Outcome, Work, timed};

pub const SERVERS: usize = 5;
pub const CLIENTS: usize = 5;
pub const PAYLOAD: [u8; 32] = [7; 32];
pub const DURATION: Duration = Duration::from_secs(60);
const PORT: u16 = 9000;

async fn server(delivered: Rc<Cell<u64>>) -> turmoil::Result {
    let socket: UdpSocket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, PORT)).await?;
    let mut buffer: [u8; 32] = [0; 32];
    loop {
        let (_, from): (usize, SocketAddr) = socket.recv_from(&mut buffer).await?;
        delivered.set(delivered.get() + 1);
        socket.send_to(&buffer, from).await?;
    }
}

async fn client(servers: Vec<SocketAddr>, delivered: Rc<Cell<u64>>) -> turmoil::Result {
    let socket: UdpSocket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, PORT)).await?;
    let mut buffer: [u8; 32] = [0; 32];
    loop {
        for server in &servers {
            socket.send_to(&PAYLOAD, *server).await?;
        }
        for _ in &servers {
            socket.recv_from(&mut buffer).await?;
            delivered.set(delivered.get() + 1);
        }
    }
}

pub fn echo() -> Outcome<Work> {
    let delivered: Rc<Cell<u64>> = Rc::default();
    let mut sim: Sim<'_> = Builder::new()
        .rng_seed(0)
        .tick_duration(Duration::from_millis(1))
        .min_message_latency(Duration::from_millis(1))
        .max_message_latency(Duration::from_millis(20))
        .build();
    let mut servers: Vec<SocketAddr> = Vec::new();
    for name in (0..SERVERS).map(|index| format!("server{index}")) {
        sim.host(name.as_str(), || server(delivered.clone()));
        servers.push(SocketAddr::new(sim.lookup(name), PORT));
    }
    for index in 0..CLIENTS {
        let (servers, delivered) = (servers.clone(), delivered.clone());
        sim.host(format!("client{index}"), move || client(servers.clone(), delivered.clone()));
    }
    let (stepped, real) = timed(|| (0..DURATION.as_millis()).try_for_each(|_| sim.step().map(drop)));
    stepped?;
    Ok(Work { runs: 1, messages: delivered.get(), simulated: DURATION, real, ..Work::default() })
}
