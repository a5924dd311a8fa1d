//! Two systems that can serve any workload: one that is linearisable, and one that only converges.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use faultline_harness::workload::*;
use faultline_harness::{
    Address, Answer, Bug, Caller, Context, Node, NodeId, Request, RequestId, Serves, Setting, System,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const NO_SYNC: Bug = Bug::new("no-sync", "", "it answers before it syncs");
const REPEATS: Bug = Bug::new("repeats", "", "it performs a duplicate request again");
const LAGS: Bug = Bug::new("lags", "", "it answers a read from the state before the last update");
const MUTE: Bug = Bug::new("mute", "", "the last replica stops gossiping once it has restarted");

/// A workload, with what its operations do.
pub trait Object: Workload<Reply: Clone + std::fmt::Debug + Serialize + DeserializeOwned> {
    type State: Clone + Default + PartialEq;

    fn apply(op: &Self::Op, state: &mut Self::State) -> Self::Reply;
}

macro_rules! keyed {
    ($($workload:ty: $state:ty),*) => {$(
        impl Object for $workload {
            type State = BTreeMap<Key, $state>;

            fn apply(op: &Self::Op, state: &mut Self::State) -> Self::Reply {
                op.apply(state.entry(op.key()).or_default())
            }
        }
    )*};
}
keyed!(Sets: BTreeSet<u64>, FullSets: BTreeSet<u64>, Counters: i64, GrowOnlyCounters: i64);
keyed!(Queues: VecDeque<u64>, AtLeastOnceQueues: VecDeque<u64>, ReadWriteRegisters: Option<u64>);

impl<S: TxnStep<State: PartialEq + std::fmt::Debug + Serialize + DeserializeOwned>> Object for Transactions<S> {
    type State = BTreeMap<Key, S::State>;

    fn apply(txn: &Txn<S>, state: &mut Self::State) -> Self::Reply {
        txn.apply(state)
    }
}

impl Object for UniqueIds {
    type State = u64;

    fn apply(_: &IdOp, last: &mut u64) -> u64 {
        *last += 1;
        *last
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Message<Op, Reply> {
    Ask(Request<Op>),
    Tell(RequestId, Option<Reply>),
    Gossip(Vec<Request<Op>>),
}

type Wire<W> = Message<<W as Workload>::Op, <W as Workload>::Reply>;

macro_rules! serves {
    ($($node:ident),*) => {$(
        impl<W: Object> Serves for $node<W> {
            type Workload = W;

            fn request(request: Request<W::Op>) -> Wire<W> {
                Message::Ask(request)
            }

            fn answer(message: Wire<W>) -> Option<(RequestId, Answer<W::Reply>)> {
                let Message::Tell(id, reply) = message else { return None };
                Some((id, reply.map_or(Answer::Redirect(Some(NodeId(0))), Answer::Ok)))
            }
        }
    )*};
}
serves!(Hub, Peer);

/// The first replica does everything, and the others send clients there.
pub struct Hub<W: Object> {
    state: W::State,
    previous: W::State,
    replies: BTreeMap<RequestId, W::Reply>,
}

impl<W: Object> Hub<W> {
    fn perform(&mut self, request: &Request<W::Op>, lags: bool) {
        let before = self.state.clone();
        let mut reply = W::apply(&request.op, &mut self.state);
        if self.state != before {
            self.previous = before;
        } else if lags {
            reply = W::apply(&request.op, &mut self.previous.clone());
        }
        self.replies.insert(request.id, reply);
    }
}

impl<W: Object> Node for Hub<W> {
    type Message = Wire<W>;
    type Timer = ();
    type Record = Request<W::Op>;
    type Fact = ();

    fn start(_: &mut Context<'_, Self>, records: Vec<Self::Record>) -> Self {
        let mut hub = Self { state: Default::default(), previous: Default::default(), replies: BTreeMap::new() };
        records.iter().for_each(|request| hub.perform(request, false));
        hub
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Wire<W>) {
        let Message::Ask(request) = message else { return };
        if cx.me() == NodeId(0) && (!self.replies.contains_key(&request.id) || cx.has_bug(REPEATS)) {
            if cx.has_bug(NO_SYNC) {
                cx.append(&request)
            } else {
                cx.persist(&request)
            }
            self.perform(&request, cx.has_bug(LAGS));
        }
        cx.send(from, &Message::Tell(request.id, self.replies.get(&request.id).cloned()));
    }
}

pub fn hub<W: Object>() -> System {
    System::new::<Caller<Hub<W>>>("hub").bugs([NO_SYNC, REPEATS, LAGS]).shape(|_, shape| {
        shape.may_stay_down = 0;
        Ok(())
    })
}

/// Answers from the updates that it knows of, taken in the order of their ids, and gossips them.
pub struct Peer<W: Object> {
    updates: BTreeMap<RequestId, Request<W::Op>>,
}

impl<W: Object> Peer<W> {
    fn learn(&mut self, cx: &mut Context<'_, Self>, update: Request<W::Op>) {
        self.updates.entry(update.id).or_insert_with(|| {
            cx.persist(&update);
            update
        });
    }
}

impl<W: Object> Node for Peer<W> {
    type Message = Wire<W>;
    type Timer = ();
    type Record = Request<W::Op>;
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, records: Vec<Self::Record>) -> Self {
        let is_last = cx.replicas().last() == Some(cx.me());
        if !(cx.has_bug(MUTE) && is_last && !records.is_empty()) {
            cx.set_timer((), cx.setup().get("interval"));
        }
        Self { updates: records.into_iter().map(|update| (update.id, update)).collect() }
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Wire<W>) {
        match message {
            Message::Ask(request) => {
                let mut state = W::State::default();
                self.updates.values().for_each(|update| drop(W::apply(&update.op, &mut state)));
                let (id, reply) = (request.id, W::apply(&request.op, &mut state));
                if !format!("{:?}", request.op).starts_with("read") {
                    self.learn(cx, request);
                }
                cx.send(from, &Message::Tell(id, Some(reply)));
            }
            Message::Gossip(updates) => updates.into_iter().for_each(|update| self.learn(cx, update)),
            Message::Tell(..) => {}
        }
    }

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        cx.broadcast(&Message::Gossip(self.updates.values().cloned().collect()));
        cx.set_timer((), cx.setup().get("interval"));
    }
}

pub fn peers<W: Object>() -> System {
    let interval = Setting::new("interval", "between rounds of gossip", [Duration::from_millis(150)]);
    System::new::<Caller<Peer<W>>>("peers").nodes([3]).promises(Consistency::Eventual).setting(interval).bugs([MUTE])
}
