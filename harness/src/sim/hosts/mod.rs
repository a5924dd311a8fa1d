//! Async hosts: tokio code on `turmoil::net`, tested as it is written.
//!
//! Implement [`Service`] to say how a server starts and how a client performs an operation, and pass it to
//! [`System::hosts`](crate::System::hosts). Each server is a turmoil host named `n0`, `n1` and so on, with its own sockets, tasks and disk.
//!
//! ```
//! use faultline_harness::hosts::{Host, Result, Service};
//! use faultline_harness::tokio::io::{AsyncReadExt, AsyncWriteExt};
//! use faultline_harness::turmoil::net::{TcpListener, TcpStream};
//! use faultline_harness::workload::{ReadWriteRegisters, RegisterOp};
//! use faultline_harness::{NodeId, Outcome, Request, System, Test, tokio};
//! use std::sync::Arc;
//! use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
//!
//! /// One register, kept in memory. Zero asks for its value, and any other number replaces it.
//! struct Cell(TcpStream);
//!
//! impl Service for Cell {
//!     type Workload = ReadWriteRegisters;
//!     type Fact = ();
//!
//!     async fn serve(_host: Host) -> Result {
//!         let listener = TcpListener::bind("0.0.0.0:7000").await?;
//!         let register = Arc::new(AtomicU64::new(0));
//!         loop {
//!             let ((mut stream, _), register) = (listener.accept().await?, register.clone());
//!             tokio::spawn(async move {
//!                 while let Ok(asked) = stream.read_u64().await {
//!                     let found = if asked == 0 { register.load(SeqCst) } else { register.swap(asked, SeqCst) };
//!                     drop(stream.write_u64(found).await);
//!                 }
//!             });
//!         }
//!     }
//!
//!     async fn connect(_host: Host, server: NodeId) -> Result<Self> {
//!         Ok(Self(TcpStream::connect(format!("{server}:7000")).await?))
//!     }
//!
//!     async fn invoke(&mut self, request: Request<RegisterOp>) -> Result<Outcome<Option<u64>>> {
//!         self.0.write_u64(if let RegisterOp::Write { value, .. } = request.op { value } else { 0 }).await?;
//!         Ok(Outcome::Ok(Some(self.0.read_u64().await?).filter(|found| *found != 0)))
//!     }
//! }
//!
//! let test = Test::new(System::hosts::<Cell>("cell")).nodes(1).keys(1).seeds(0..10);
//! test.clone().faults(["partition", "loss", "delay"]).run();
//! // It has no disk, so a crash loses what was written.
//! assert!(test.faults(["crash"]).try_run().is_err());
//! ```

mod clocks;
mod copier;
mod engine;
mod host;
#[cfg(feature = "hyper")]
pub mod http;
mod image;
mod link;
mod packets;
mod passage;
mod power;
mod runtime;
mod shared;
mod tasks;
mod writers;

use std::error::Error;
use std::fmt::Debug;
use std::marker::PhantomData;

pub(crate) use engine::Hosts;
use faultline_nemesis::NodeId;
pub use host::Host;
use turmoil::FsConfig;

use crate::sim::api::Workload;
use crate::sim::api::{Address, Context, Node, Outcome, Request};

/// A result with any error, so that `?` works on all of them.
pub type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

/// A system written as tokio tasks. A value of the type is a client's connection to it.
///
/// Leave turmoil's links to the harness: the code must not call `turmoil::hold`, `partition` or their like.
#[expect(async_fn_in_trait, reason = "a run has one thread, so these futures need not be `Send`")]
pub trait Service: Sized + 'static {
    /// Where the operations come from, and how they are checked.
    type Workload: Workload;
    /// What hosts tell the invariants through [`Host::fact`]; `()` if nothing.
    type Fact: Debug + 'static;

    /// Whether it sends datagrams. Only they can suffer the fault `duplicate`, since TCP discards copies.
    const UDP: bool = false;

    /// Whether it also takes `pause`, `clock`, `false-death` and `disk`. Declare it wherever you can.
    ///
    /// The harness then moves each host's tokio clock itself. Turmoil's own clocks stand still, so the code must not
    /// rely on `turmoil::elapsed`, `turmoil::since_epoch` or the times of files: [`Host::wall`] is its wall clock. And
    /// a timer fires up to a tick late, as in life.
    const EVERY_FAULT: bool = false;

    /// Runs a server, from the start and again after each crash.
    ///
    /// A crash drops all its tasks, which closes its sockets, and whatever `turmoil::fs` had not synced. An error
    /// fails the run, and so does a panic in any task. After `Ok` the tasks that it spawned carry on.
    async fn serve(host: Host<Self::Fact>) -> Result;

    /// Makes a client, which should try `server` first. An error is recorded as a `fail` of the operation in hand.
    ///
    /// Any operation that is not `ok` drops the client, and the next one connects afresh to the next replica.
    async fn connect(host: Host<Self::Fact>, server: NodeId) -> Result<Self>;

    /// Performs one operation. An error, or running out of time, is recorded as `info`.
    async fn invoke(
        &mut self,
        request: Request<<Self::Workload as Workload>::Op>,
    ) -> Result<Outcome<<Self::Workload as Workload>::Reply>>;

    /// Adjusts every host's disk: for instance, `block_size` lets a crash tear the writes that were not synced.
    fn disk(_config: &mut FsConfig) {}
}

/// A system of tokio tasks that has no clients, for [`System::server_hosts`](crate::System::server_hosts).
#[expect(async_fn_in_trait, reason = "a run has one thread, so these futures need not be `Send`")]
pub trait Server: 'static {
    /// As [`Service::Fact`].
    type Fact: Debug + 'static;

    /// As [`Service::UDP`].
    const UDP: bool = false;

    /// As [`Service::EVERY_FAULT`].
    const EVERY_FAULT: bool = false;

    /// As [`Service::serve`].
    async fn serve(host: Host<Self::Fact>) -> Result;

    /// As [`Service::disk`].
    fn disk(_config: &mut FsConfig) {}
}

/// What an [`Invariant`](crate::Invariant) of async hosts names as its `Node`. Their state is inside their tasks, so
/// it hears their facts, and its [`View`](crate::View) has no nodes.
pub struct Facts<F>(PhantomData<F>);

impl<F: Debug + 'static> Node for Facts<F> {
    type Message = ();
    type Timer = ();
    type Record = ();
    type Fact = F;

    fn start(_cx: &mut Context<'_, Self>, _records: Vec<()>) -> Self {
        Self(PhantomData)
    }

    fn on_message(&mut self, _cx: &mut Context<'_, Self>, _from: Address, (): ()) {}
}
