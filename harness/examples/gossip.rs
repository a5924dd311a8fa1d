//! A set that only grows, whose replicas answer at once and catch up by gossip.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use faultline_harness::serde::{Deserialize, Serialize};
use faultline_harness::workload::{Consistency, FullSets, Key, SetOp};
use faultline_harness::{Address, Answer, Bug, Caller, Context, Node, Request, RequestId, Serves, System};

const INTERVAL: Duration = Duration::from_millis(25);

const TELL_ONCE: Bug = Bug::new("tell-once", "convergence", "a replica gossips only when it has news");

#[derive(Debug, Serialize, Deserialize)]
#[serde(crate = "faultline_harness::serde")]
enum Message {
    Ask(Request<SetOp>),
    Reply(RequestId, Vec<u64>),
    Gossip(BTreeMap<Key, BTreeSet<u64>>),
}

#[derive(Default)]
struct Replica {
    sets: BTreeMap<Key, BTreeSet<u64>>,
    has_news: bool,
}

impl Replica {
    fn learn(&mut self, cx: &mut Context<'_, Self>, key: Key, value: u64) {
        if self.sets.entry(key).or_default().insert(value) {
            cx.persist(&(key, value));
            self.has_news = true;
        }
    }
}

impl Node for Replica {
    type Message = Message;
    type Timer = ();
    type Record = (Key, u64);
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, records: Vec<(Key, u64)>) -> Self {
        let mut replica = Self::default();
        records.into_iter().for_each(|(key, value)| _ = replica.sets.entry(key).or_default().insert(value));
        cx.set_timer((), INTERVAL);
        replica
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
        match message {
            Message::Ask(Request { id, op }) => {
                if let SetOp::Add { key, value } = op {
                    self.learn(cx, key, value);
                }
                cx.send(from, &Message::Reply(id, op.apply(self.sets.entry(op.key()).or_default())));
            }
            Message::Gossip(sets) => {
                for (key, set) in sets {
                    set.into_iter().for_each(|value| self.learn(cx, key, value));
                }
            }
            Message::Reply(..) => {}
        }
    }

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        if std::mem::take(&mut self.has_news) || !cx.has_bug(TELL_ONCE) {
            cx.broadcast(&Message::Gossip(self.sets.clone()));
        }
        cx.set_timer((), INTERVAL);
    }
}

impl Serves for Replica {
    type Workload = FullSets;

    fn request(request: Request<SetOp>) -> Message {
        Message::Ask(request)
    }

    fn answer(message: Message) -> Option<(RequestId, Answer<Vec<u64>>)> {
        if let Message::Reply(id, elements) = message { Some((id, Answer::Ok(elements))) } else { None }
    }
}

fn gossip() -> System {
    System::new::<Caller<Replica>>("gossip").promises(Consistency::Eventual).bugs([TELL_ONCE])
}

#[test]
fn converges() {
    faultline_harness::Test::new(gossip()).seeds(0..30).run();
}

#[test]
fn is_not_linearisable() {
    faultline_harness::Test::new(gossip().promises(Consistency::Linearisable)).seeds(0..5).expect("set-contents").run();
}

#[test]
fn news_that_is_told_once_can_be_lost() {
    faultline_harness::Test::new(gossip()).bug("tell-once").seeds(0..50).expect("convergence").run();
}

fn main() -> std::process::ExitCode {
    faultline_harness::Catalogue::default().with_system(gossip()).main()
}
