//! A user's own system: one server that holds registers, and misbehaves on request.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use faultline_harness::serde::{Deserialize, Serialize};
use faultline_harness::spec::Spec;
use faultline_harness::workload::{Key, RegisterOp, Registers};
use faultline_harness::{
    Address, Answer, Caller, Catalogue, Context, Node, Request, RequestId, Serves, Setting, System,
};

/// What happens at the third request, in runs with three clients.
const VICES: [&str; 12] = [
    "none",
    "hang",
    "panic",
    "flood",
    "dawdle",
    "recurse",
    "forget",
    "forget-then-panic",
    "forget-or-hang",
    "forget-or-crawl",
    "fickle",
    "restless",
];

pub fn catalogue() -> Catalogue {
    let system = System::new::<Caller<Server>>("unruly")
        .nodes([1])
        .spec(Spec::new("---- MODULE Unruly ----", "---- MODULE UnrulyTrace ----"))
        .setting(Setting::new("vice", "how it misbehaves", ["none"]).or_on_request(VICES[1..].iter().copied()));
    Catalogue::default().with_system(system)
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(crate = "faultline_harness::serde")]
enum Message {
    Ask(Request<RegisterOp>),
    Answer(RequestId, Option<u64>),
}

struct Server {
    registers: BTreeMap<Key, Option<u64>>,
    requests: u32,
}

/// As good as an endless loop, without taking a core from the other tests.
fn hang() {
    loop {
        std::thread::park();
    }
}

fn recurse(depth: u32) -> u8 {
    let frame = std::hint::black_box([depth as u8; 1024]);
    if depth == 0 { 0 } else { recurse(depth - 1) ^ std::hint::black_box(&frame)[0] }
}

impl Node for Server {
    type Message = Message;
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(_: &mut Context<'_, Self>, _: Vec<()>) -> Self {
        Self { registers: BTreeMap::new(), requests: 0 }
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
        static LEAK: AtomicU64 = AtomicU64::new(1000);
        let Message::Ask(request) = message else { return };
        self.requests += 1;
        let mut reply = request.op.apply(self.registers.entry(request.op.key()).or_default());
        match (cx.setup().get::<String>("vice").as_str(), cx.setup().clients(), self.requests) {
            ("hang", 3, 3) | ("forget-or-hang", ..3, _) => hang(),
            ("panic", 3, 3) | ("forget-then-panic", 3, 20) => panic!("out of \x1b[31mcheese"),
            ("flood", 3, 3) => loop {
                cx.send(from, &Message::Answer(request.id, None));
            },
            ("dawdle", 3, ..100) => std::thread::sleep(Duration::from_millis(15)),
            ("recurse", 3, 3) => drop(recurse(10_000)),
            ("forget-or-crawl", ..3, _) => std::thread::sleep(Duration::from_millis(400)),
            ("restless", 3, 3) => {
                let unasked = RequestId { seq: LEAK.fetch_add(1, Ordering::Relaxed), ..request.id };
                cx.send(from, &Message::Answer(unasked, None));
            }
            ("forget" | "forget-then-panic" | "forget-or-hang" | "forget-or-crawl", 3, _) => self.registers.clear(),
            ("fickle", 3, _) => reply = Some(LEAK.fetch_add(1, Ordering::Relaxed)),
            _ => {}
        }
        cx.send(from, &Message::Answer(request.id, reply));
    }
}

impl Serves for Server {
    type Workload = Registers;

    fn request(request: Request<RegisterOp>) -> Message {
        Message::Ask(request)
    }

    fn answer(message: Message) -> Option<(RequestId, Answer<Option<u64>>)> {
        if let Message::Answer(id, reply) = message { Some((id, Answer::Ok(reply))) } else { None }
    }
}
