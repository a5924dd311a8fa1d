//! Calls between servers, and from clients: a line of JSON each way, over TCP.

use std::error::Error;
use std::io;
use std::time::Duration;

// A real service would choose between this and `tokio::net` with a Cargo feature.
use faultline_harness::turmoil::net::TcpStream;
use faultline_harness::workload::RegisterOp;
use openraft::error::{InstallSnapshotError, RPCError, RaftError, RemoteError, Unreachable};
use openraft::network::{Backoff, RPCOption};
use openraft::raft::{
    AppendEntriesRequest, AppendEntriesResponse, InstallSnapshotRequest, InstallSnapshotResponse, VoteRequest,
    VoteResponse,
};
use openraft::{EmptyNode, RaftNetwork, RaftNetworkFactory};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

use crate::Types;

pub const PORT: u16 = 7000;
const RETRY: Duration = Duration::from_millis(30);

#[derive(Serialize, Deserialize)]
pub enum Call {
    Append(AppendEntriesRequest<Types>),
    Vote(VoteRequest<u64>),
    Snapshot(InstallSnapshotRequest<Types>),
    Perform(RegisterOp),
}

/// What a client is told.
#[derive(Serialize, Deserialize)]
pub enum Answer {
    Done(Option<u64>),
    /// It had no effect, and this server leads.
    Redirect(u64),
    /// It had no effect.
    Refused(String),
    /// It may yet take effect.
    Unsure(String),
}

pub struct Connection(BufReader<TcpStream>);

impl Connection {
    pub fn new(stream: TcpStream) -> Self {
        Self(BufReader::new(stream))
    }

    pub async fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        self.0.write_all((serde_json::to_string(message)? + "\n").as_bytes()).await
    }

    pub async fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let mut line = String::new();
        match self.0.read_line(&mut line).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(serde_json::from_str(&line)?),
        }
    }
}

/// A server to call.
pub struct Peer {
    id: u64,
    idle: Option<Connection>,
}

type Reply<T, E> = Result<T, RPCError<u64, EmptyNode, E>>;

impl Peer {
    pub fn new(id: u64) -> Self {
        Self { id, idle: None }
    }

    /// A call that is given up takes its connection with it, so that no later one gets its answer.
    pub async fn call<T: DeserializeOwned>(&mut self, call: &Call) -> io::Result<T> {
        let mut connection = match self.idle.take() {
            Some(connection) => connection,
            None => Connection::new(TcpStream::connect(format!("n{}:{PORT}", self.id)).await?),
        };
        connection.send(call).await?;
        let answer = connection.receive().await?;
        self.idle = Some(connection);
        Ok(answer)
    }

    async fn call_raft<T: DeserializeOwned, E: Error + DeserializeOwned>(&mut self, call: Call) -> Reply<T, E> {
        let answer: Result<T, E> = self.call(&call).await.map_err(|cause| Unreachable::new(&cause))?;
        answer.map_err(|cause| RemoteError::new(self.id, cause).into())
    }
}

impl RaftNetwork<Types> for Peer {
    async fn append_entries(
        &mut self,
        request: AppendEntriesRequest<Types>,
        _option: RPCOption,
    ) -> Reply<AppendEntriesResponse<u64>, RaftError<u64>> {
        self.call_raft(Call::Append(request)).await
    }

    async fn vote(
        &mut self,
        request: VoteRequest<u64>,
        _option: RPCOption,
    ) -> Reply<VoteResponse<u64>, RaftError<u64>> {
        self.call_raft(Call::Vote(request)).await
    }

    async fn install_snapshot(
        &mut self,
        request: InstallSnapshotRequest<Types>,
        _option: RPCOption,
    ) -> Reply<InstallSnapshotResponse<u64>, RaftError<u64, InstallSnapshotError>> {
        self.call_raft(Call::Snapshot(request)).await
    }

    fn backoff(&self) -> Backoff {
        Backoff::new(std::iter::repeat(RETRY))
    }
}

pub struct Network;

impl RaftNetworkFactory<Types> for Network {
    type Network = Peer;

    async fn new_client(&mut self, target: u64, _node: &EmptyNode) -> Peer {
        Peer::new(target)
    }
}
