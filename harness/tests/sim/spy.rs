//! A system that does little but write down what happens to it.
//!
//! Every 10 ms each node appends a record, syncs if its number is even, and pings the others. `n0` holds a register,
//! and the others send clients there.

use std::cell::RefCell;
use std::time::Duration;

use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{
    Address, Answer, Caller, Context, Node, NodeId, Request, RequestId, Run, Scenario, Serves, Setting, System,
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq)]
pub enum Sight {
    Start { records: Vec<u32> },
    Tick { monotonic: Duration },
    Ping { from: u8, sent: i64 },
    Dead(u8),
    Fault(String),
    Bulk(usize),
}

/// What `node` saw when its wall clock read `at` milliseconds into the run.
#[derive(Clone, Debug, PartialEq)]
pub struct Seen {
    pub node: u8,
    pub at: i64,
    pub sight: Sight,
}

thread_local! {
    static SEEN: RefCell<Vec<Seen>> = const { RefCell::new(Vec::new()) };
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Message {
    Ping { sent: i64 },
    Ask(Request<RegisterOp>),
    Answer(RequestId, Option<u64>),
    Bulk(String),
    Elsewhere(RequestId),
}

pub struct Spy {
    pub count: u32,
    register: Option<u64>,
}

fn wall(cx: &Context<'_, Spy>) -> i64 {
    cx.wall().as_millis() as i64 - 1_000_000
}

fn see(cx: &Context<'_, Spy>, sight: Sight) {
    SEEN.with_borrow_mut(|seen| seen.push(Seen { node: cx.me().0, at: wall(cx), sight }));
}

const PERIOD: Duration = Duration::from_millis(10);

impl Node for Spy {
    type Message = Message;
    type Timer = ();
    type Record = u32;
    type Fact = u32;

    fn start(cx: &mut Context<'_, Self>, records: Vec<u32>) -> Self {
        let count = records.last().copied().unwrap_or(0);
        see(cx, Sight::Start { records });
        cx.set_timer((), PERIOD);
        if cx.me() == NodeId(1) {
            cx.claim_role("chief");
        }
        Self { count, register: None }
    }

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        see(cx, Sight::Tick { monotonic: cx.now() });
        self.count += 1;
        cx.append(&self.count);
        if self.count.is_multiple_of(2) {
            cx.sync();
            cx.probe("synced");
        }
        cx.fact(self.count);
        cx.broadcast(&Message::Ping { sent: wall(cx) });
        cx.set_timer((), PERIOD);
        if cx.me() == NodeId(2) && cx.setup().get::<String>("vice") == "stream" {
            (0..8).for_each(|_| cx.send(NodeId(0), &Message::Bulk("x".repeat(1 << 19))));
        }
        if self.count == 4 && cx.me() == NodeId(2) {
            misbehave(cx);
        }
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
        match message {
            Message::Ping { sent } => see(cx, Sight::Ping { from: from.node().unwrap().0, sent }),
            Message::Ask(Request { id, .. }) if cx.me() != NodeId(0) => cx.send(from, &Message::Elsewhere(id)),
            Message::Ask(Request { id, op }) => cx.send(from, &Message::Answer(id, op.apply(&mut self.register))),
            Message::Bulk(bytes) => see(cx, Sight::Bulk(bytes.len())),
            Message::Answer(..) | Message::Elsewhere(_) => {}
        }
    }

    fn on_peer_dead(&mut self, cx: &mut Context<'_, Self>, peer: NodeId) {
        see(cx, Sight::Dead(peer.0));
    }

    fn on_fault(&mut self, cx: &mut Context<'_, Self>, name: &str) {
        see(cx, Sight::Fault(name.to_owned()));
    }

    fn status(&self) -> Option<String> {
        Some("spying".to_owned())
    }
}

fn misbehave(cx: &mut Context<'_, Spy>) {
    match cx.setup().get::<String>("vice").as_str() {
        "panic" => panic!("four is \u{1b}[31munlucky"),
        "flood" => loop {
            cx.send(NodeId(0), &Message::Bulk("x".repeat(100_000)));
        },
        "stranger" => cx.send(NodeId(77), &Message::Bulk(String::new())),
        "burst" => (0..1000)
            .for_each(|size| cx.send(NodeId(0), &Message::Bulk("x".repeat(if size == 0 { 200_000 } else { 1 })))),
        "torrent" => (0..300).for_each(|size| {
            cx.send(NodeId(0), &Message::Bulk("x".repeat(1 << 20)));
            cx.send(NodeId(1), &Message::Bulk("x".repeat(size)));
        }),
        "compact" => cx.compact([40]),
        _ => {}
    }
}

impl Serves for Spy {
    type Workload = Registers;

    fn request(request: Request<RegisterOp>) -> Message {
        Message::Ask(request)
    }

    fn answer(message: Message) -> Option<(RequestId, Answer<Option<u64>>)> {
        match message {
            Message::Answer(id, value) => Some((id, Answer::Ok(value))),
            Message::Elsewhere(id) => Some((id, Answer::Redirect(Some(NodeId(0))))),
            _ => None,
        }
    }
}

pub fn system() -> System {
    let vice = Setting::new("vice", "what n2 does on its fourth tick", ["none"]);
    System::new::<Caller<Spy>>("spy")
        .roles(["chief"])
        .probes(["synced"])
        .setting(vice.or_on_request(["panic", "flood", "stranger", "burst", "torrent", "compact", "stream"]))
}

/// Three nodes for 100 ms with a latency of 1 ms, no operations and no calm phase, unless `toml` says otherwise.
pub fn scenario(toml: &str) -> Scenario {
    let mut scenario = Scenario::from_toml("spy", &format!("system = 'spy'\n{toml}")).unwrap();
    scenario.ops.get_or_insert_default();
    scenario.calm.get_or_insert(faultline_harness::scenario::Span(Duration::ZERO));
    if scenario.duration.is_open() {
        scenario.duration = Duration::from_millis(100).into();
    }
    scenario
}

pub fn watch_on(system: &System, seed: u64, toml: &str) -> (Run, Vec<Seen>) {
    SEEN.take();
    let run = system.trace(&scenario(toml).plan(system, seed).unwrap()).unwrap();
    (run, SEEN.take())
}

pub fn watch(toml: &str) -> (Run, Vec<Seen>) {
    watch_on(&system(), 0, toml)
}

/// When each ping from `from` that reached `to` was sent and when it came.
pub fn pings(seen: &[Seen], from: u8, to: u8) -> Vec<(i64, i64)> {
    let ping = |seen: &Seen| match seen.sight {
        Sight::Ping { from: sender, sent } if (sender, seen.node) == (from, to) => Some((sent, seen.at)),
        _ => None,
    };
    seen.iter().filter_map(ping).collect()
}

pub fn sent(seen: &[Seen], from: u8, to: u8) -> Vec<i64> {
    pings(seen, from, to).into_iter().map(|(sent, _)| sent).collect()
}

/// When `node` started, and from which records.
pub fn starts(seen: &[Seen], node: u8) -> Vec<(i64, Vec<u32>)> {
    let start = |seen: &Seen| match &seen.sight {
        Sight::Start { records } if seen.node == node => Some((seen.at, records.clone())),
        _ => None,
    };
    seen.iter().filter_map(start).collect()
}

pub fn strikes(run: &Run, kind: &str) -> u64 {
    run.counts.faults.get(kind).copied().unwrap_or(0)
}

pub const EVERY_PING: [i64; 9] = [10, 20, 30, 40, 50, 60, 70, 80, 90];
