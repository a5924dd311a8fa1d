//! Caches that hold leases from an origin (Gray and Cheriton, SOSP 1989), written with axum and hyper the everyday way.
//!
//! The service is in the other modules, and uses `HashMap`, `rand::rng()`, `uuid`, `Instant` and `select!` as it likes.
//! This file is all that the harness needs.

mod api;
mod cache;
mod origin;

use std::time::Duration;

use api::{Change, PORT, Peer};
use faultline_harness::hosts::http::Listener;
use faultline_harness::hosts::{Host, Result, Service};
use faultline_harness::turmoil::FsConfig;
use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{Bug, NodeId, Outcome, Request, System};

const ORIGIN: &str = "origin";

/// Only a pause makes it miss any.
pub const COUNTS_TICKS: Bug =
    Bug::new("counts-ticks", "linearisability", "A cache times its leases by counting ticks.");
pub const FORGETS_LEASES: Bug = Bug::new("forgets-leases", "linearisability", "A restarted origin does not wait.");
pub const READS_TORN_LINE: Bug = Bug::new("reads-torn-line", "linearisability", "Half a line of the log is believed.");

struct Client(Peer);

impl Service for Client {
    type Workload = Registers;
    type Fact = ();

    const EVERY_FAULT: bool = true;

    async fn serve(host: Host) -> Result {
        let has = |bug| host.setup().has_bug(bug);
        let bugs = origin::Bugs { forgets_leases: has(FORGETS_LEASES), reads_torn_line: has(READS_TORN_LINE) };
        let router =
            if host.name() == ORIGIN { origin::router(bugs).await? } else { cache::router(ORIGIN, has(COUNTS_TICKS)) };
        Ok(axum::serve(Listener::bind(PORT).await?, router).await?)
    }

    async fn connect(_host: Host, server: NodeId) -> Result<Self> {
        Ok(Self(Peer::new(&server.to_string())))
    }

    async fn invoke(&mut self, request: Request<RegisterOp>) -> Result<Outcome<Option<u64>>> {
        let found = match request.op {
            RegisterOp::Read { key } => self.0.get(&format!("/keys/{key}")).await,
            RegisterOp::Write { key, value } => self.0.change(key, Change::Set(value)).await,
            RegisterOp::Cas { key, from, to } => self.0.change(key, Change::Swap { from, to }).await,
        };
        Ok(Outcome::Ok(found.map_err(|cause| cause.to_string())?))
    }

    /// With a disk that takes time, the power can go between a write and its sync.
    fn disk(config: &mut FsConfig) {
        config.io_latency().max_latency(Duration::from_millis(2));
    }
}

/// The service, as a system to test.
pub fn system() -> System {
    System::hosts::<Client>("leased-cache")
        .about("caches that hold leases from an origin, on axum and hyper")
        .extras([ORIGIN])
        .nodes([2, 3])
        .bugs([COUNTS_TICKS, FORGETS_LEASES, READS_TORN_LINE])
}
