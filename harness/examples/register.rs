//! A replicated register, after Attiya, Bar-Noy and Dolev.

use std::collections::{BTreeMap, BTreeSet};

use faultline_harness::serde::{Deserialize, Serialize};
use faultline_harness::workload::{Key, ReadWriteRegisters, RegisterOp};
use faultline_harness::{Address, Client, ClientContext, Context, Node, NodeId, Outcome, Request, RequestId, System};

/// A value, after what orders it: a count of writes, then the request that wrote it.
type Version = (u64, RequestId, Option<u64>);

#[derive(Debug, Serialize, Deserialize)]
#[serde(crate = "faultline_harness::serde")]
enum Message {
    Query(RequestId, Key),
    Found(RequestId, Version),
    Store(RequestId, Key, Version),
    Stored(RequestId),
}

/// Keeps the newest version that it has seen of each key.
struct Replica(BTreeMap<Key, Version>);

impl Node for Replica {
    type Message = Message;
    type Timer = ();
    type Record = (Key, Version);
    type Fact = ();

    fn start(_cx: &mut Context<'_, Self>, records: Vec<(Key, Version)>) -> Self {
        Self(records.into_iter().collect())
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
        match message {
            Message::Query(id, key) => cx.send(from, &Message::Found(id, *self.0.entry(key).or_default())),
            Message::Store(id, key, version) => {
                if version > *self.0.entry(key).or_default() {
                    cx.persist(&(key, version));
                    self.0.insert(key, version);
                }
                cx.send(from, &Message::Stored(id));
            }
            Message::Found(..) | Message::Stored(_) => {}
        }
    }
}

/// Asks a majority for the newest version, then stores a version at a majority.
#[derive(Default)]
struct Quorum {
    newest: Version,
    found: BTreeSet<NodeId>,
    stored: BTreeSet<NodeId>,
}

impl Client for Quorum {
    type Node = Replica;
    type Workload = ReadWriteRegisters;
    type Timer = ();

    fn start(_cx: &mut ClientContext<'_, Self>) -> Self {
        Self::default()
    }

    fn invoke(&mut self, cx: &mut ClientContext<'_, Self>, request: &Request<RegisterOp>) {
        *self = Self::default();
        cx.broadcast(&Message::Query(request.id, request.op.key()));
    }

    fn on_message(
        &mut self,
        cx: &mut ClientContext<'_, Self>,
        request: &Request<RegisterOp>,
        from: NodeId,
        message: Message,
    ) -> Option<Outcome<Option<u64>>> {
        let majority: usize = cx.setup().majority();
        match message {
            Message::Found(id, version) if id == request.id && self.found.len() < majority => {
                self.newest = self.newest.max(version);
                self.found.insert(from);
                if self.found.len() == majority {
                    let version: Version = match request.op {
                        RegisterOp::Write { value, .. } => (self.newest.0 + 1, id, Some(value)),
                        _ => self.newest,
                    };
                    cx.broadcast(&Message::Store(id, request.op.key(), version));
                }
            }
            Message::Stored(id) if id == request.id => _ = self.stored.insert(from),
            _ => {}
        }
        (self.stored.len() == majority).then_some(Outcome::Ok(self.newest.2))
    }
}

fn register() -> System {
    System::new::<Quorum>("register")
}

#[test]
fn is_linearisable() {
    faultline_harness::Test::new(register()).seeds(0..100).run();
}

#[test]
fn a_value_once_read_stays_read() {
    use faultline_harness::nemesis::Step;
    use faultline_harness::nemesis::fault::{Loss, Partition, Traffic};

    let ms = std::time::Duration::from_millis;
    let run = faultline_harness::Test::new(register())
        .step(Step::at(ms(0), Loss::of(Traffic::between("c0", "n1").of_kind("Store"))))
        .step(Step::at(ms(0), Partition::between("c0", "n2")))
        .step(Step::at(ms(20), Partition::isolate("n0")))
        .op(ms(0), "c0", RegisterOp::Write { key: 0, value: 1 })
        .op(ms(10), "c1", RegisterOp::Read { key: 0 })
        .op(ms(20), "c1", RegisterOp::Read { key: 0 })
        .duration(ms(30))
        .calm(ms(0))
        .trace(0);
    assert!(run.failures.is_empty(), "{}", run.story());
    insta::assert_snapshot!(run.story());
}

fn main() -> std::process::ExitCode {
    faultline_harness::Catalogue::default().with_system(register()).main()
}
