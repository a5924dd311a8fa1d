//! openraft as a linearisable store of registers, with its log on the simulated disk, snapshots and membership changes.
//!
//! openraft runs as it is published, on its own tokio runtime type, with `select!`, `watch` and `rand::thread_rng()`.

mod defects;
mod log;
mod machine;
mod rpc;
mod server;

use std::collections::HashMap;
use std::io::Cursor;
use std::time::Duration;

use faultline_harness::hosts::{self, Facts, Result, Service};
use faultline_harness::turmoil::FsConfig;
use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{Address, Bug, Invariant, NodeId, Outcome, Request, Setting, System};
use openraft::{EmptyNode, LogId, StorageError};
use rpc::{Answer, Call, Peer};

openraft::declare_raft_types!(Types: D = RegisterOp, R = Option<u64>, Node = EmptyNode);

type Host = hosts::Host<Applied>;
type Stored<T> = std::result::Result<T, StorageError<u64>>;

pub const READS_LOCALLY: Bug =
    Bug::new("reads-locally", "linearisability", "A leader serves reads without asking whether it still leads.");
/// openraft calls `save_committed` optional, with a warning.
pub const FORGETS_COMMITTED: Bug =
    Bug::new("forgets-committed", "linearisability", "What is committed is not saved, nor is the state machine.");

/// A server has applied this entry.
#[derive(Debug)]
struct Applied(LogId<u64>);

/// No two servers apply different entries at one index.
#[derive(Default)]
struct StateMachineSafety(HashMap<u64, (Address, LogId<u64>)>);

impl Invariant for StateMachineSafety {
    type Node = Facts<Applied>;

    fn on_fact(&mut self, from: Address, Applied(entry): &Applied) -> std::result::Result<(), String> {
        match self.0.entry(entry.index).or_insert((from, *entry)) {
            (first, theirs) if theirs != entry => Err(format!("{from} applied {entry}, but {first} applied {theirs}.")),
            _ => Ok(()),
        }
    }
}

struct Client(Peer);

impl Service for Client {
    type Workload = Registers;
    type Fact = Applied;

    const EVERY_FAULT: bool = true;

    async fn serve(host: Host) -> Result {
        server::serve(host).await
    }

    async fn connect(_host: Host, server: NodeId) -> Result<Self> {
        Ok(Self(Peer::new(server.0.into())))
    }

    async fn invoke(&mut self, request: Request<RegisterOp>) -> Result<Outcome<Option<u64>>> {
        loop {
            match self.0.call(&Call::Perform(request.op)).await? {
                Answer::Done(found) => return Ok(Outcome::Ok(found)),
                Answer::Redirect(leader) => self.0 = Peer::new(leader),
                Answer::Refused(cause) => return Ok(Outcome::Fail(cause.into())),
                Answer::Unsure(cause) => return Ok(Outcome::Info(cause.into())),
            }
        }
    }

    fn disk(config: &mut FsConfig) {
        config.io_latency().max_latency(Duration::from_millis(2));
    }
}

/// The store, as a system to test.
pub fn system() -> System {
    System::hosts::<Client>("openraft")
        .about("openraft as a store of registers")
        .roles(["leader"])
        .probes(["log-written", "snapshot-written"])
        .sometimes(["snapshot-installed", "voters-changed", "log-truncated"])
        .failover(server::FAILOVER)
        .setting(Setting::new("snapshot_every", "how many entries are applied between snapshots", [5, 20, 100]))
        .setting(Setting::new("reconfigure", "whether leaders keep changing the voters", [true, false]))
        .setting(defects::setting())
        .shape(|setup, shape| {
            // Any server may be the only voter.
            shape.may_stay_down *= usize::from(!setup.get::<bool>("reconfigure"));
            Ok(())
        })
        .bugs([READS_LOCALLY, FORGETS_COMMITTED])
        .invariant("state-machine-safety", |_| StateMachineSafety::default())
}
