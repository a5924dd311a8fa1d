//! What Just-In-Time Paxos sends, stores and tells its invariants.

use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use faultline_harness::workload::RegisterOp;
use faultline_harness::{ClientId, NodeId, Request, RequestId, Setup};
use serde::{Deserialize, Serialize};

use super::log::{Entry, Hash, Landmarks, Suffix};
use super::snapshot::Snapshot;

/// Counts primaries' reigns, from 0.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct ViewId(pub u32);

impl ViewId {
    pub fn primary(self, setup: &Setup) -> NodeId {
        NodeId((self.0 as usize % setup.nodes()) as u8)
    }

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// A reading of a client's wall clock. The client's number breaks ties.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Timestamp {
    pub micros: u64,
    pub client: u16,
}

impl Timestamp {
    pub fn at(wall: Duration, client: ClientId) -> Self {
        Self { micros: wall.as_micros() as u64, client: client.index }
    }

    /// A timestamp for `client` that is just after this one.
    pub fn next(self, client: ClientId) -> Self {
        Self { micros: self.micros + 1, client: client.index }
    }
}

/// Where an entry stands: in this slot of this view's log, which has this hash up to there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Place {
    pub view: ViewId,
    pub slot: usize,
    pub hash: Hash,
}

/// What an entry does when the log is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Effect {
    /// It is performed on a register that held this.
    Found(Option<u64>),
    Aborted,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Response {
    pub id: RequestId,
    pub place: Place,
    /// Whether the sender knows that its log matches the primary's that far.
    pub synced: bool,
    /// The timestamp at the end of the sender's log.
    pub latest: Timestamp,
    /// Only the primary says.
    pub effect: Option<Effect>,
}

/// What a replica brings to a view change.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Vote {
    pub last_normal: ViewId,
    pub synced: usize,
    /// Its log, from where that may differ from the new primary's.
    pub log: Suffix,
    pub landmarks: Landmarks,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    /// One without a timestamp asks the primary to choose its place.
    Request {
        request: Request<RegisterOp>,
        timestamp: Option<Timestamp>,
    },
    Response(Response),
    /// The primary's log from slot `from` on. Without entries it is a heartbeat.
    Repair {
        view: ViewId,
        from: usize,
        entries: Vec<Entry>,
    },
    RepairRequest {
        view: ViewId,
        synced: usize,
    },
    /// From the view's primary it asks for a vote, and to it for the view's log. To anyone it announces the view.
    ViewChangeRequest {
        view: ViewId,
        landmarks: Landmarks,
    },
    ViewChangeResponse {
        view: ViewId,
        vote: Vote,
    },
    StartView {
        view: ViewId,
        log: Suffix,
    },
    /// A message whose entries start where its sender's log does, with what went before them.
    WithSnapshot(Box<Snapshot>, Box<Message>),
}

impl Message {
    /// The kinds that faults can be aimed at. A snapshot does not change a message's kind.
    pub const KINDS: [&str; 7] =
        ["Request", "Response", "Repair", "RepairRequest", "ViewChangeRequest", "ViewChangeResponse", "StartView"];

    /// Its position among [`Self::KINDS`].
    pub fn kind(&self) -> usize {
        match self {
            Self::Request { .. } => 0,
            Self::Response(_) => 1,
            Self::Repair { .. } => 2,
            Self::RepairRequest { .. } => 3,
            Self::ViewChangeRequest { .. } => 4,
            Self::ViewChangeResponse { .. } => 5,
            Self::StartView { .. } => 6,
            Self::WithSnapshot(_, message) => message.kind(),
        }
    }

    /// The sender's view, for a message between replicas.
    pub fn view(&self) -> Option<ViewId> {
        match self {
            Self::Request { .. } | Self::Response(_) => None,
            Self::Repair { view, .. }
            | Self::RepairRequest { view, .. }
            | Self::ViewChangeRequest { view, .. }
            | Self::ViewChangeResponse { view, .. }
            | Self::StartView { view, .. } => Some(*view),
            Self::WithSnapshot(_, message) => message.view(),
        }
    }
}

/// All that a replica keeps on disk besides its log.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Standing {
    pub view: ViewId,
    /// The latest view whose log it installed. It serves clients only while this is `view`.
    pub last_normal: ViewId,
    /// How many of its entries are known to match those of that view's primary.
    pub synced: usize,
}

/// One atomic write: a new standing, and the entries that replace the log from slot `from` on.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Record {
    pub standing: Standing,
    pub from: usize,
    pub entries: Vec<Entry>,
}

/// What a disk holds: perhaps a snapshot, and then the writes since.
#[derive(Serialize, Deserialize)]
pub(super) enum OnDisk {
    Snapshot(Box<Snapshot>),
    Write(Record),
}

/// A client's decision.
#[derive(Clone, Copy, Debug)]
pub(super) struct Commit {
    pub request: Request<RegisterOp>,
    pub place: Place,
}

#[derive(Debug)]
pub(super) enum Fact {
    /// This is on the replica's disk.
    Stored(Record),
    /// The replica has moved these entries, which follow a log with this hash, into its snapshot.
    Trimmed(Hash, Rc<[Entry]>),
    /// Its disk holds only a snapshot with this hash, which it was sent, and then this.
    Restored(Hash, Record),
    Committed(Commit),
}

impl fmt::Debug for ViewId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "v{}", self.0)
    }
}

impl fmt::Display for ViewId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "view {}", self.0)
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:06}s/c{}", self.micros / 1_000_000, self.micros % 1_000_000, self.client)
    }
}
