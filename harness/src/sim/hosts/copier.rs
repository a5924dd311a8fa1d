//! Sends datagrams in a host's name, since turmoil offers no way to put one on a link from outside.
//!
//! A datagram's source is the port of its socket and the address of whichever host is running. So a host apart binds
//! the port, and the sender borrows the socket.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::rc::Rc;

use tokio::sync::Notify;
use turmoil::net::UdpSocket;

/// Marks the point on a link from which all that its sender sent came after a power cut.
pub(super) const POWER_CUT: &[u8] = b"\0faultline: the power is cut\0";
const MARK_PORT: u16 = 9;

/// The sender, the destination and the content of a copy to make.
type Order = ((usize, u16), SocketAddr, Vec<u8>);

#[derive(Default)]
pub(super) struct Copier {
    sockets: RefCell<BTreeMap<u16, UdpSocket>>,
    orders: RefCell<Vec<Order>>,
    binding: Notify,
    sending: Notify,
}

impl Copier {
    /// What the host apart runs.
    pub async fn bind(self: Rc<Self>) -> turmoil::Result {
        let mut ports = vec![MARK_PORT];
        loop {
            for port in ports {
                // It fails if an earlier copy had the same port, whose socket then serves.
                if let Ok(socket) = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, port)).await
                    && let Entry::Vacant(entry) = self.sockets.borrow_mut().entry(port)
                {
                    entry.insert(socket);
                }
            }
            self.binding.notified().await;
            ports = self.orders.borrow().iter().map(|((_, port), ..)| *port).collect();
        }
    }

    /// Whether the host apart has had a turn.
    pub fn has_started(&self) -> bool {
        !self.sockets.borrow().is_empty()
    }

    /// What every other host runs beside its own tasks.
    pub async fn send(self: Rc<Self>, host: usize) {
        loop {
            for ((_, port), to, bytes) in self.orders.borrow_mut().extract_if(.., |((from, _), ..)| *from == host) {
                self.send_from(port, to, &bytes);
            }
            self.sending.notified().await;
        }
    }

    /// Has a datagram sent again in its sender's next turn.
    pub fn order(&self, order: Order) {
        self.orders.borrow_mut().push(order);
        self.binding.notify_one();
        self.sending.notify_waiters();
    }

    /// Puts [`POWER_CUT`] on the link from the running host to another.
    pub fn mark(&self, to: IpAddr) {
        self.send_from(MARK_PORT, SocketAddr::new(to, MARK_PORT), POWER_CUT);
    }

    fn send_from(&self, port: u16, to: SocketAddr, bytes: &[u8]) {
        self.sockets.borrow()[&port].try_send_to(bytes, to).expect("simulated sockets do not fail");
    }
}
