//! What drawn clients ask, and what a system may promise of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use faultline_harness::checkers::EventType;
use faultline_harness::nemesis::Endpoint;
use faultline_harness::workload::{Consistency, RegisterOp, Registers};
use faultline_harness::{
    Address, Answer, Bug, Caller, Context, Node, NodeId, Request, RequestId, Run, Scenario, Serves, System, Test,
    TestError,
};

use crate::support::{Message, Solo, ms, solo};

const IGNORES_REPEATS: Bug =
    Bug::new("ignores-repeats", "liveness", "A request that was performed is not answered again.");
const IGNORES_LIVES: Bug = Bug::new("ignores-lives", "linearisability", "A client's lives are taken for one.");

/// A register that is correct for as long as clients give up in the end, and never use a number twice.
struct Lax {
    value: Option<u64>,
    replies: BTreeMap<RequestId, Option<u64>>,
}

impl Lax {
    fn perform(&mut self, cx: &Context<'_, Self>, Request { mut id, op }: Request<RegisterOp>) -> Option<Option<u64>> {
        id.client.life *= u32::from(!cx.has_bug(IGNORES_LIVES));
        let is_ignored = self.replies.contains_key(&id) && cx.has_bug(IGNORES_REPEATS);
        Some(*self.replies.entry(id).or_insert_with(|| op.apply(&mut self.value))).filter(|_| !is_ignored)
    }
}

impl Node for Lax {
    type Message = Message;
    type Timer = ();
    type Record = Request<RegisterOp>;
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, records: Vec<Self::Record>) -> Self {
        let mut lax = Self { value: None, replies: BTreeMap::new() };
        records.into_iter().for_each(|request| _ = lax.perform(cx, request));
        lax
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
        let Message::Ask(request) = message else { return };
        cx.persist(&request);
        self.perform(cx, request).into_iter().for_each(|reply| cx.send(from, &Message::Tell(request.id, reply)));
    }
}

impl Serves for Lax {
    type Workload = Registers;

    const RESEND_AFTER: Option<Duration> = Solo::RESEND_AFTER;

    fn request(request: Request<RegisterOp>) -> Message {
        Solo::request(request)
    }

    fn answer(message: Message) -> Option<(RequestId, Answer<Option<u64>>)> {
        Solo::answer(message)
    }
}

/// The bug goes unseen until `promise` is made, and the promise holds without the bug.
#[track_caller]
fn assert_shows_only_once_promised(bug: Bug, promise: fn(System) -> System) {
    let system = System::new::<Caller<Lax>>("lax").bugs([bug]);
    let test = |system: System| Test::new(system).nodes(1).keys(1).seeds(0..60).shrink_for(Duration::ZERO);
    test(system.clone()).bug(bug.name).run();
    test(promise(system.clone())).run();
    let outcome = test(promise(system)).bug(bug.name).try_run();
    assert!(matches!(&outcome, Err(TestError::Broken { property, .. }) if property == bug.breaks), "{outcome:?}");
}

#[test]
fn persistent_clients_show_a_request_that_never_ends() {
    assert_shows_only_once_promised(IGNORES_REPEATS, System::persistent_clients);
}

#[test]
fn forgetful_clients_show_that_their_lives_are_confused() {
    assert_shows_only_once_promised(IGNORES_LIVES, System::forgetful_clients);
}

/// 400 ms of three clients and four keys, with no calm phase.
fn run(toml: &str) -> Run {
    let head = "system = 'solo'\nnodes = 3\nclients = 3\nduration = '400ms'\ncalm = '0ms'\nfaults.kinds = []";
    let scenario = Scenario::from_toml("it", &format!("{head}\n[workload]\nkeys = 4\nthink = '0ms'\n{toml}")).unwrap();
    let run = solo().trace(&scenario.plan(&solo(), 0).unwrap()).unwrap();
    let again = Scenario::from_toml("again", &Scenario::from(&run.plan).to_toml().unwrap()).unwrap();
    assert_eq!(again.plan(&solo(), 0).unwrap(), run.plan);
    run
}

/// The millisecond and key of each update.
fn updates(run: &Run) -> Vec<(u64, i64)> {
    let updates = run.history.iter().filter(|event| event.kind == EventType::Invoke && event.f != "read");
    updates.map(|event| (event.time.unwrap() / 1_000_000, event.key.unwrap().as_int().unwrap())).collect()
}

/// Whom the clients that pass `test` asked from a time on.
fn asked(run: &Run, from: u64, test: fn(u16) -> bool) -> Vec<Endpoint> {
    let flights = run.trace.iter().flat_map(|trace| &trace.flights).filter(|flight| flight.sent >= ms(from));
    let asked = flights.filter(|flight| matches!(flight.from, Endpoint::Client(client) if test(client)));
    BTreeSet::from_iter(asked.map(|flight| flight.to)).into_iter().collect()
}

#[test]
fn updates_go_to_the_hot_key_of_the_moment() {
    let updates = updates(&run("hot_for = '50ms'"));
    assert!(updates.len() > 20 && updates.iter().all(|(at, key)| *key as u64 == at / 50 % 4), "{updates:?}");
}

#[test]
fn a_read_back_updates_nothing_and_asks_every_replica() {
    let run = run("read_back = '300ms'");
    assert!((80..100).contains(&updates(&run).last().unwrap().0));
    assert_eq!(asked(&run, 100, |_| true).len(), 3);
}

#[test]
fn the_witness_only_reads_and_asks_whoever_was_struck() {
    let run = run("witness = true\n[[step]]\nat = '100ms'\nfault.partition = { target = 'n1', from = 'servers' }");
    let own = run.history.iter().filter(|event| run.client_of(event.process) == Some(Endpoint::Client(2)));
    assert_eq!(BTreeSet::from_iter(own.map(|event| event.f)), ["read"].into());
    let [n0, n1] = [0, 1].map(|node| Endpoint::Node(NodeId(node)));
    assert_eq!(
        (asked(&run, 100, |client| client == 2), asked(&run, 100, |client| client < 2)),
        (vec![n0, n1], vec![n0])
    );
}

#[test]
fn the_read_bias_multiplies_a_mix() {
    assert_eq!(run("mix = { read = 2, write = 1 }\nread_bias = 5").plan.workload.mix["read"], 10);
}

#[test]
fn no_client_is_sent_to_another_replica_under_a_weaker_promise() {
    let is_moved = |system: &System| {
        let mut loads = (0..50).map(|seed| Scenario::of("solo").plan(system, seed).unwrap().workload);
        loads.any(|load| load.witness || !load.read_back.is_zero())
    };
    assert!(is_moved(&solo()) && !is_moved(&solo().promises(Consistency::Eventual)));
}
