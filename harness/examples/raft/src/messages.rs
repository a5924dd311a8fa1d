//! What crosses the network and what goes on the disk.

use std::fmt;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{NodeId, Request, RequestId};
use raft::eraftpb::{self, Entry, HardState, MessageType};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

/// The kinds of raft's own messages that a fixed cluster without snapshots sends.
const RAFT_KINDS: [MessageType; 10] = [
    MessageType::MsgAppend,
    MessageType::MsgAppendResponse,
    MessageType::MsgRequestVote,
    MessageType::MsgRequestVoteResponse,
    MessageType::MsgRequestPreVote,
    MessageType::MsgRequestPreVoteResponse,
    MessageType::MsgHeartbeat,
    MessageType::MsgHeartbeatResponse,
    MessageType::MsgReadIndex,
    MessageType::MsgReadIndexResp,
];
const CLIENT_KINDS: [&str; 3] = ["Request", "Reply", "Redirect"];

#[derive(Debug, Serialize, Deserialize)]
pub enum Message {
    Request(Request<RegisterOp>),
    Reply(RequestId, Option<u64>),
    Redirect(RequestId, NodeId),
    Raft(Proto<eraftpb::Message>),
}

impl Message {
    /// Raft's messages are told apart, so that faults can be aimed at each kind.
    pub fn kinds() -> Vec<String> {
        CLIENT_KINDS.map(str::to_owned).into_iter().chain(RAFT_KINDS.map(|kind| format!("{kind:?}"))).collect()
    }

    pub fn kind(&self) -> Option<usize> {
        let Self::Raft(Proto(message)) = self else { return None };
        Some(CLIENT_KINDS.len() + RAFT_KINDS.iter().position(|kind| *kind == message.msg_type)?)
    }
}

#[derive(Serialize, Deserialize)]
pub enum Record {
    /// It replaces any from its index on.
    Entry(Proto<Entry>),
    HardState(Proto<HardState>),
}

/// A protobuf message, which serde carries as its bytes.
pub struct Proto<M>(pub M);

impl<M: protobuf::Message> Serialize for Proto<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0.write_to_bytes().map_err(ser::Error::custom)?)
    }
}

impl<'de, M: protobuf::Message> Deserialize<'de> for Proto<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        M::parse_from_bytes(<&[u8]>::deserialize(deserializer)?).map(Self).map_err(de::Error::custom)
    }
}

impl fmt::Debug for Proto<eraftpb::Message> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let eraftpb::Message { msg_type, term, index, commit, entries, reject, .. } = &self.0;
        let refusal: &str = if *reject { ", rejected" } else { "" };
        write!(f, "{msg_type:?} term {term}, index {index}, commit {commit}, {} entries{refusal}", entries.len())
    }
}
