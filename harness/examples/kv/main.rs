//! Tests a tokio TCP service as async hosts. The service is in `service.rs`, and this is all that the harness needs.
//!
//! ```text
//! cargo run --example kv -- run --seeds 0..100
//! cargo run --example kv -- run --seeds 0..100 --bug no-sync
//! ```

mod service;

use std::process::ExitCode;

use faultline_harness::hosts::{Host, Result, Service};
use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{Bug, Catalogue, NodeId, Outcome, Request, System};
use service::{Config, Connection};

const NO_SYNC: Bug = Bug::new("no-sync", "linearisability", "A change is acknowledged before it is synced.");

struct Kv(Connection);

impl Service for Kv {
    type Workload = Registers;
    type Fact = ();

    async fn serve(host: Host) -> Result {
        let servers: Vec<String> = host.setup().replicas().map(|replica| replica.to_string()).collect();
        let config = Config { servers, name: host.name().to_owned(), sync: !host.setup().has_bug(NO_SYNC) };
        Ok(service::serve(config).await?)
    }

    async fn connect(_host: Host, server: NodeId) -> Result<Self> {
        Ok(Self(Connection::to(&server.to_string()).await?))
    }

    async fn invoke(&mut self, request: Request<RegisterOp>) -> Result<Outcome<Option<u64>>> {
        let line: String = match request.op {
            RegisterOp::Read { key } => format!("get {key}"),
            RegisterOp::Write { key, value } => format!("put {key} {value}"),
            RegisterOp::Cas { key, from: None, to } => format!("cas {key} - {to}"),
            RegisterOp::Cas { key, from: Some(from), to } => format!("cas {key} {from} {to}"),
        };
        let found: String = self.0.ask(&line).await?;
        Ok(Outcome::Ok(if found == "-" { None } else { Some(found.parse()?) }))
    }
}

pub(crate) fn kv() -> System {
    System::hosts::<Kv>("kv").about("a sharded key-value service on TCP").bugs([NO_SYNC]).shape(|_, shape| {
        // Each key has one copy, so every server must come back.
        shape.may_stay_down = 0;
        Ok(())
    })
}

fn main() -> ExitCode {
    Catalogue::default().with_system(kv()).main()
}

#[cfg(test)]
mod tests {
    use faultline_harness::Test;

    use super::*;

    #[test]
    fn is_linearisable_under_every_fault_that_applies() {
        let counts = Test::new(kv()).seeds(0..30).replays(10).run();
        assert_eq!(Vec::from_iter(counts.faults.keys()), ["crash", "delay", "loss", "partition"]);
    }

    #[test]
    #[should_panic(expected = "linearisability is broken")]
    fn loses_writes_if_it_does_not_sync() {
        Test::new(kv()).bug(NO_SYNC.name).seeds(0..100).run();
    }
}
