//! A server: raft's `RawNode`, driven by the harness's timers, messages and disk.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_harness::workload::{Key, RegisterOp, Registers};
use faultline_harness::{Address, Answer, ClientId, Context, Node, NodeId, Request, RequestId, Serves};
use raft::eraftpb::{self, Entry};
use raft::storage::MemStorage;
use raft::{Config, INVALID_ID, LightReady, RawNode, ReadOnlyOption, Ready, StateRole};

use crate::SEND_BEFORE_PERSIST;
use crate::invariants::Fact;
use crate::messages::{Message, Proto, Record};

const TICK: Duration = Duration::from_millis(10);
const HEARTBEAT_TICKS: usize = 2;
const ELECTION_TICKS: usize = 6;
/// The longest election timeout.
pub const FAILOVER: Duration = TICK.saturating_mul(2 * ELECTION_TICKS as u32);

type Cx<'a> = Context<'a, Store>;

pub struct Store {
    raw: RawNode<MemStorage>,
    /// The election timeout in ticks, and the term for which it was drawn.
    timeout: (usize, Option<u64>),
    /// Whether a follower serves reads, after asking the leader how far it must have applied.
    follower_reads: bool,
    applied: u64,
    registers: BTreeMap<Key, Option<u64>>,
    /// Each client's latest write and its reply, so that one that is sent twice takes effect once.
    sessions: BTreeMap<ClientId, (u64, Option<u64>)>,
    /// Reads, each waiting until this much is applied.
    reads: Vec<(u64, Request<RegisterOp>)>,
}

/// Raft keeps 0 for nobody.
fn raft_id(node: NodeId) -> u64 {
    u64::from(node.0) + 1
}

fn node_id(id: u64) -> NodeId {
    NodeId((id - 1) as u8)
}

fn send(cx: &mut Cx<'_>, messages: Vec<eraftpb::Message>) {
    messages.into_iter().for_each(|message| cx.send(node_id(message.to), &Message::Raft(Proto(message))));
}

impl Node for Store {
    type Message = Message;
    type Timer = ();
    type Record = Record;
    type Fact = Fact;

    fn start(cx: &mut Cx<'_>, records: Vec<Record>) -> Self {
        let storage = MemStorage::new_with_conf_state((cx.replicas().map(raft_id), []));
        for record in records {
            match record {
                Record::Entry(Proto(entry)) => storage.wl().append(&[entry]).expect("the log has no gaps"),
                Record::HardState(Proto(state)) => storage.wl().set_hardstate(state),
            }
        }
        let reads: String = cx.setup().get("reads");
        let config = Config {
            heartbeat_tick: HEARTBEAT_TICKS,
            election_tick: ELECTION_TICKS,
            read_only_option: if reads == "lease" { ReadOnlyOption::LeaseBased } else { ReadOnlyOption::Safe },
            check_quorum: reads == "lease" || cx.setup().get("check_quorum"),
            pre_vote: cx.setup().get("pre_vote"),
            max_size_per_msg: 4096,
            ..Config::new(raft_id(cx.me()))
        };
        let logger = slog::Logger::root(slog::Discard, slog::o!());
        cx.set_timer((), TICK);
        Self {
            raw: RawNode::new(&config, storage, &logger).expect("the configuration is valid"),
            timeout: (ELECTION_TICKS, None),
            follower_reads: reads == "follower",
            applied: 0,
            registers: BTreeMap::new(),
            sessions: BTreeMap::new(),
            reads: Vec::new(),
        }
    }

    fn on_message(&mut self, cx: &mut Cx<'_>, _from: Address, message: Message) {
        match message {
            // Raft refuses only what it has no use for, and losing a message is always allowed.
            Message::Raft(Proto(message)) => drop(self.raw.step(message)),
            Message::Request(request) => self.on_request(cx, request),
            Message::Reply(..) | Message::Redirect(..) => {}
        }
        self.drive(cx);
    }

    fn on_timer(&mut self, cx: &mut Cx<'_>, (): ()) {
        // Raft draws its timeout from the thread's generator, which would not replay. It is read only on a tick.
        if self.timeout.1 != Some(self.raw.raft.term) {
            self.timeout = (ELECTION_TICKS + cx.rng().index(ELECTION_TICKS), Some(self.raw.raft.term));
        }
        self.raw.raft.set_randomized_election_timeout(self.timeout.0);
        self.raw.tick();
        cx.set_timer((), TICK);
        self.drive(cx);
    }

    fn on_peer_dead(&mut self, cx: &mut Cx<'_>, peer: NodeId) {
        self.raw.report_unreachable(raft_id(peer));
        self.drive(cx);
    }

    fn status(&self) -> Option<String> {
        Some(format!("{:?} in term {}, with {} applied", self.raw.raft.state, self.raw.raft.term, self.applied))
    }

    fn message_kinds() -> Vec<String> {
        Message::kinds()
    }

    fn message_kind(message: &Message) -> Option<usize> {
        message.kind()
    }
}

impl Store {
    fn on_request(&mut self, cx: &mut Cx<'_>, request: Request<RegisterOp>) {
        // Raft tells reads apart by their bytes, so a request that comes twice must not look the same.
        let bytes: Vec<u8> = postcard::to_stdvec(&(request, cx.rng().bits())).expect("a request can be encoded");
        let leads: bool = self.raw.raft.state == StateRole::Leader;
        match self.raw.raft.leader_id {
            INVALID_ID => {}
            _ if request.op.is_read() && (leads || self.follower_reads) => self.raw.read_index(bytes),
            // The client sends a proposal that is dropped again.
            _ if leads => drop(self.raw.propose(Vec::new(), bytes)),
            leader => cx.send(request.id.client, &Message::Redirect(request.id, node_id(leader))),
        }
    }

    /// Does all that raft asks for, in the order that its documentation gives.
    fn drive(&mut self, cx: &mut Cx<'_>) {
        while self.raw.has_ready() {
            let mut ready: Ready = self.raw.ready();
            match ready.ss().map(|state| state.raft_state) {
                Some(StateRole::Leader) => {
                    cx.note(format_args!("leads term {}", self.raw.raft.term));
                    cx.fact(Fact::Leads { term: self.raw.raft.term });
                    cx.claim_role("leader");
                }
                Some(_) => cx.drop_role("leader"),
                None => {}
            }
            send(cx, ready.take_messages());
            if cx.has_bug(SEND_BEFORE_PERSIST) {
                send(cx, ready.take_persisted_messages());
            }
            self.apply(cx, ready.take_committed_entries());
            self.persist(cx, &ready);
            send(cx, ready.take_persisted_messages());
            self.reads.extend(ready.take_read_states().iter().map(|read| (read.index, decode(&read.request_ctx))));

            let mut light: LightReady = self.raw.advance(ready);
            send(cx, light.take_messages());
            self.apply(cx, light.take_committed_entries());
            self.raw.advance_apply();
        }
        for (_, Request { id, op }) in self.reads.extract_if(.., |(index, _)| *index <= self.applied) {
            cx.send(id.client, &Message::Reply(id, self.registers.get(&op.key()).copied().flatten()));
        }
    }

    fn persist(&mut self, cx: &mut Cx<'_>, ready: &Ready) {
        // Entries go first, so that a torn write cannot leave a commit index beyond the end of the log.
        ready.entries().iter().for_each(|entry| cx.append(&Record::Entry(Proto(entry.clone()))));
        self.raw.store().wl().append(ready.entries()).expect("the log has no gaps");
        if let Some(state) = ready.hs() {
            cx.append(&Record::HardState(Proto(state.clone())));
            self.raw.store().wl().set_hardstate(state.clone());
        }
        if ready.must_sync() {
            cx.sync();
        }
    }

    fn apply(&mut self, cx: &mut Cx<'_>, entries: Vec<Entry>) {
        for entry in entries {
            self.applied = entry.index;
            cx.fact(Fact::Applied { index: entry.index, term: entry.term });
            // A new leader's first entry is empty.
            let Some(Request { id, op }) = (!entry.data.is_empty()).then(|| decode(&entry.data)) else { continue };
            let (seq, reply): &mut (u64, Option<u64>) = self.sessions.entry(id.client).or_default();
            if id.seq > *seq {
                (*seq, *reply) = (id.seq, op.apply(self.registers.entry(op.key()).or_default()));
            }
            if id.seq == *seq && self.raw.raft.state == StateRole::Leader {
                cx.send(id.client, &Message::Reply(id, *reply));
            }
        }
    }
}

fn decode(bytes: &[u8]) -> Request<RegisterOp> {
    postcard::from_bytes(bytes).expect("only requests are proposed")
}

impl Serves for Store {
    type Workload = Registers;

    const RESEND_AFTER: Option<Duration> = Some(TICK.saturating_mul(4));

    fn request(request: Request<RegisterOp>) -> Message {
        Message::Request(request)
    }

    fn answer(message: Message) -> Option<(RequestId, Answer<Option<u64>>)> {
        match message {
            Message::Reply(id, found) => Some((id, Answer::Ok(found))),
            Message::Redirect(id, leader) => Some((id, Answer::Redirect(Some(leader)))),
            Message::Request(_) | Message::Raft(_) => None,
        }
    }
}
