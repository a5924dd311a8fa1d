//! One server: it starts openraft, answers calls, and while it leads keeps changing who the voters are.

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use faultline_harness::hosts::Result;
use faultline_harness::turmoil::net::TcpListener;
use faultline_harness::workload::RegisterOp;
use openraft::error::{CheckIsLeaderError, InitializeError, RaftError};
use openraft::{Config, Raft, SnapshotPolicy};
use rand::seq::IteratorRandom;
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::defects::{CLOSED_CHANNEL, LEADER_LEAVES, works_round};
use crate::log::Log;
use crate::machine::Machine;
use crate::rpc::{Answer, Call, Connection, Network, PORT};
use crate::{Host, READS_LOCALLY, Types};

/// A follower waits out its leader's lease, and then an election timeout.
pub const FAILOVER: Duration = Duration::from_millis(300);

#[derive(Clone)]
struct Server {
    host: Host,
    raft: Raft<Types>,
    machine: Machine,
}

pub async fn serve(host: Host) -> Result {
    loop {
        match run(host.clone()).await {
            Err(cause) if cause.to_string().contains("channel closed") && works_round(&host, CLOSED_CHANNEL) => {
                host.drop_role("leader");
                // Its other tasks may still be writing.
                sleep(FAILOVER).await;
            }
            ended => return ended,
        }
    }
}

async fn run(host: Host) -> Result {
    let config = Config {
        heartbeat_interval: 30,
        election_timeout_min: 70,
        election_timeout_max: 140,
        snapshot_policy: SnapshotPolicy::LogsSinceLast(host.setup().get("snapshot_every")),
        max_in_snapshot_log_to_keep: 2,
        snapshot_max_chunk_size: 128,
        ..Config::default()
    };
    let id = host.me().node().ok_or("a server has a node's id")?.0.into();
    let machine = Machine::open(host.clone()).await?;
    let log = Log::open(host.clone(), machine.durable()).await?;
    let raft = Raft::new(id, Arc::new(config.validate()?), Network, log, machine.clone()).await?;
    let server = Server { host, raft, machine };
    // Each server tries, since any may be down for good. It is refused once the cluster exists.
    match server.raft.initialize(BTreeSet::from_iter(server.everyone())).await {
        Ok(()) | Err(RaftError::APIError(InitializeError::NotAllowed(_))) => {}
        Err(cause) => return Err(cause.into()),
    }
    tokio::select! {
        ended = server.listen() => ended,
        ended = server.watch_role() => ended,
        ended = server.heed_deaths() => ended,
        ended = server.reconfigure(), if server.host.setup().get::<bool>("reconfigure") => ended,
    }
}

impl Server {
    fn everyone(&self) -> impl Iterator<Item = u64> + use<> {
        0..self.host.setup().nodes() as u64
    }

    fn is_leader(&self) -> bool {
        self.raft.metrics().borrow().state.is_leader()
    }

    async fn listen(&self) -> Result {
        let listener = TcpListener::bind(("0.0.0.0", PORT)).await?;
        let mut conversations = JoinSet::new();
        loop {
            conversations.spawn(self.clone().converse(Connection::new(listener.accept().await?.0)));
            while conversations.try_join_next().is_some() {}
        }
    }

    async fn converse(self, mut caller: Connection) -> io::Result<()> {
        loop {
            match caller.receive().await? {
                Call::Append(request) => caller.send(&self.raft.append_entries(request).await).await?,
                Call::Vote(request) => caller.send(&self.raft.vote(request).await).await?,
                Call::Snapshot(request) => caller.send(&self.raft.install_snapshot(request).await).await?,
                Call::Perform(op) if op.is_read() => caller.send(&self.read(op).await).await?,
                Call::Perform(op) => caller.send(&self.write(op).await).await?,
            }
        }
    }

    async fn read(&self, op: RegisterOp) -> Answer {
        let is_trusted = self.host.setup().has_bug(READS_LOCALLY) && self.is_leader();
        match if is_trusted { Ok(None) } else { self.raft.ensure_linearizable().await } {
            Ok(_) => Answer::Done(self.machine.read(op.key())),
            Err(RaftError::APIError(CheckIsLeaderError::ForwardToLeader(forward))) => redirect(forward.leader_id),
            Err(cause) => Answer::Refused(cause.to_string()),
        }
    }

    async fn write(&self, op: RegisterOp) -> Answer {
        // openraft also says to go elsewhere once it has truncated the entry, which another leader may yet commit. So
        // only a write that was never proposed is safe to send on.
        if !self.is_leader() {
            return redirect(self.raft.metrics().borrow().current_leader);
        }
        match self.raft.client_write(op).await {
            Ok(written) => Answer::Done(written.data),
            Err(cause) => Answer::Unsure(cause.to_string()),
        }
    }

    /// Lets faults be aimed at the leader, and ends with an error if openraft stops.
    async fn watch_role(&self) -> Result {
        let (mut metrics, mut leads) = (self.raft.metrics(), false);
        loop {
            metrics.borrow_and_update().running_state.clone()?;
            if leads != self.is_leader() {
                leads = !leads;
                if leads { self.host.claim_role("leader") } else { self.host.drop_role("leader") }
            }
            metrics.changed().await?;
        }
    }

    /// Stands for election at once on hearing that the leader is dead.
    async fn heed_deaths(&self) -> Result {
        loop {
            let dead = self.host.peer_dead().await.0.into();
            if self.raft.current_leader().await == Some(dead) {
                self.raft.trigger().elect().await?;
            }
        }
    }

    /// Makes any set of servers the voters. The rest stay on as learners.
    async fn reconfigure(&self) -> Result {
        loop {
            sleep(FAILOVER.mul_f64(rand::random_range(0.2..2.0))).await;
            if !self.is_leader() {
                continue;
            }
            let count = rand::random_range(1..=self.host.setup().nodes());
            let mut voters = BTreeSet::from_iter(self.everyone().choose_multiple(&mut rand::rng(), count));
            if works_round(&self.host, LEADER_LEAVES) {
                voters.insert(self.raft.metrics().borrow().id);
            }
            self.host.note(format_args!("proposes {voters:?} as the voters"));
            let began = Instant::now();
            if self.raft.change_membership(voters, true).await.is_ok() {
                self.host.note(format_args!("has changed the voters, in {}ms", began.elapsed().as_millis()));
                self.host.probe("voters-changed");
            }
        }
    }
}

fn redirect(leader: Option<u64>) -> Answer {
    leader.map_or_else(|| Answer::Refused("there is no leader".to_owned()), Answer::Redirect)
}
