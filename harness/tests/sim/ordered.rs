//! Ordered links, judged by a system that numbers all that it sends.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_harness::run::{Judgement, Lost, What};
use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{
    Address, Client, ClientContext, Context, Detail, Node, NodeId, Outcome, Plan, Request, RequestId, Run, Scenario,
    System,
};
use serde::{Deserialize, Serialize};

use crate::spy::{self, EVERY_PING, pings, sent, watch};

#[derive(Debug, Serialize, Deserialize)]
enum Message {
    /// The sender counts from 0 whenever it starts or hears of a broken session.
    Count(u32),
    Ask(RequestId),
    Answer(RequestId),
}

/// Panics unless what it gets from each peer is an unbroken count from each session's start.
#[derive(Default)]
struct Counter {
    sent: BTreeMap<NodeId, u32>,
    expected: BTreeMap<Address, u32>,
}

impl Node for Counter {
    type Message = Message;
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, _: Vec<()>) -> Self {
        cx.set_timer((), Duration::from_millis(1));
        Self::default()
    }

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        let me = cx.me();
        for peer in cx.replicas().filter(|peer| *peer != me) {
            let count = self.sent.entry(peer).or_default();
            cx.send(peer, &Message::Count(*count));
            *count += 1;
        }
        let pause = cx.rng().between(Duration::ZERO, Duration::from_millis(6));
        cx.set_timer((), pause);
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
        match message {
            Message::Count(count) => {
                let expected = self.expected.entry(from).or_default();
                assert_eq!(count, *expected, "from {from}");
                *expected += 1;
            }
            Message::Ask(id) => cx.send(from, &Message::Answer(id)),
            Message::Answer(_) => {}
        }
    }

    fn on_session_broken(&mut self, cx: &mut Context<'_, Self>, peer: Address) {
        cx.probe("broken");
        self.expected.remove(&peer);
        peer.node().and_then(|peer| self.sent.remove(&peer));
    }
}

/// Has no timer, so it gets past a loss only by hearing of it.
struct Resender;

impl Client for Resender {
    type Node = Counter;
    type Workload = Registers;
    type Timer = ();

    fn start(_: &mut ClientContext<'_, Self>) -> Self {
        Self
    }

    fn invoke(&mut self, cx: &mut ClientContext<'_, Self>, request: &Request<RegisterOp>) {
        cx.send(NodeId(0), &Message::Ask(request.id));
    }

    fn on_message(
        &mut self,
        _: &mut ClientContext<'_, Self>,
        request: &Request<RegisterOp>,
        _: NodeId,
        message: Message,
    ) -> Option<Outcome<Option<u64>>> {
        matches!(message, Message::Answer(id) if id == request.id).then_some(Outcome::Ok(None))
    }

    fn on_session_broken(&mut self, cx: &mut ClientContext<'_, Self>, request: &Request<RegisterOp>, _: NodeId) {
        self.invoke(cx, request);
    }
}

fn counters() -> System {
    System::new::<Resender>("counters").ordered_links()
}

fn reads(toml: &str) -> Scenario {
    Scenario::from_toml("reads", &format!("system = 'counters'\nworkload.mix.read = 1\n{toml}")).unwrap()
}

fn run(scenario: &Scenario, seed: u64) -> Run {
    counters().run(&scenario.plan(&counters(), seed).unwrap()).unwrap()
}

#[test]
fn under_every_fault_a_session_delivers_a_prefix_and_its_end_is_heard_before_the_next() {
    let scenario = reads("calm = '0ms'\nduration = '300ms'\nfaults.intensity = 4");
    let mut broken = 0;
    for seed in 0..200 {
        let run = run(&scenario, seed);
        assert!(run.failures.is_empty(), "seed {seed}: {}", run.story().at_most(20));
        assert!(run.plan.steps.iter().all(|step| step.fault.kind() != "duplicate"));
        broken += run.counts.probes.get("broken").unwrap_or(&0);
    }
    assert!(broken > 1000, "{broken}");
}

#[test]
fn the_same_system_fails_when_a_scenario_takes_the_order_away() {
    let scenario = reads("calm = '0ms'\nnetwork.ordered = false");
    assert!((0..5).any(|seed| run(&scenario, seed).failure("panic").is_some()));
}

#[test]
fn resending_on_a_broken_session_is_enough_to_get_every_answer() {
    let mut scenario = reads("calm = '0ms'\nduration = '2s'\nworkload.timeout = '10s'\nworkload.think = '0ms'");
    for faults in ["loss.of.rate = 0.3", "partition.target = 'n0'", "crash.target = 'n0'"] {
        let step =
            format!("[[step]]\nat = '5ms'\nfor = '7ms'\nrepeat = {{ times = 50, every = '23ms' }}\nfault.{faults}");
        scenario.steps = reads(&step).steps;
        for seed in 0..3 {
            let run = run(&scenario, seed);
            // A client whose request was lost unheard of would still be waiting for it.
            let late = run.history.events().iter().filter(|event| event.time > Some(1_900_000_000));
            let mut served: Vec<_> = late.filter_map(|event| run.client_of(&event.process)).collect();
            served.sort();
            served.dedup();
            assert_eq!(served.len(), run.plan.clients, "{faults}, seed {seed}");
        }
    }
}

const ORDERED: &str = "network.ordered = true\n";

#[test]
fn a_delay_keeps_the_order_and_nothing_is_copied() {
    let (run, seen) = watch(&format!(
        "{ORDERED}duration = '1s'
         step = [
            {{ for = '500ms', fault.delay = {{ of.from = 'n0', by = '1ms', up_to = '200ms' }} }},
            {{ fault.duplicate = {{ of.from = 'n0', by = '5ms' }} }},
         ]"
    ));
    assert_eq!(sent(&seen, 0, 1), (10..1000).step_by(10).collect::<Vec<_>>());
    assert_eq!((spy::strikes(&run, "delay"), spy::strikes(&run, "duplicate")), (1, 0));
}

#[test]
fn what_follows_a_held_message_waits_for_it() {
    let (_, seen) = watch(&format!(
        "{ORDERED}step = [{{ at = '15ms', for = '30ms', fault.delay = {{ of = {{ from = 'n0', rate = 0.5 }}, hold = true }} }}]"
    ));
    assert!([1, 2].into_iter().all(|to| sent(&seen, 0, to) == EVERY_PING));
    assert!([1, 2].into_iter().flat_map(|to| pings(&seen, 0, to)).any(|(sent, came)| sent < 40 && came == 45));
}

#[test]
fn a_loss_takes_the_rest_of_the_session_and_both_ends_hear() {
    let (run, seen) = watch(&format!(
        "{ORDERED}network.latency_min = '15ms'\nnetwork.latency_max = '15ms'
         step = [{{ at = '20ms', for = '1ms', fault.loss.of = {{ from = 'n0', to = 'n1' }} }}]"
    ));
    assert_eq!(sent(&seen, 0, 1), [10, 40, 50, 60, 70, 80]);
    let trace = run.trace.as_ref().unwrap();
    assert_eq!(trace.entries.iter().filter(|entry| matches!(entry.what, What::SessionBroken(_))).count(), 2);
    assert_eq!(trace.flights.iter().filter(|flight| flight.lost == Some(Lost::Session)).count(), 3);
    let story = run.story().detail(Detail::Messages).to_string();
    assert!(
        story.contains("ordered links") && story.contains("35ms  n0     hears that its session with n1 has broken"),
        "{story}"
    );
}

#[test]
fn a_long_delay_does_not_block_the_calm_phase() {
    let (run, _) = watch(&format!(
        "{ORDERED}calm = '1s'
         op = [{{ client = 'c0', op.read.key = 0 }}]
         step = [{{ fault.delay = {{ of.from = 'c0', by = '1h' }} }}]"
    ));
    assert_eq!(run.verdict(), Judgement::Valid, "{}", run.story());

    // The delayed ones wait behind one that is held.
    let (_, seen) = watch(&format!(
        "{ORDERED}calm = '1s'
         step = [
            {{ fault.delay = {{ of = {{ from = 'n0', rate = 0.5 }}, hold = true }} }},
            {{ fault.delay = {{ of.from = 'n0', by = '1h' }} }},
         ]"
    ));
    assert!([1, 2].into_iter().all(|to| sent(&seen, 0, to).starts_with(&EVERY_PING)));
}

#[test]
fn a_plan_keeps_its_kind_of_link_when_saved_or_written_as_a_scenario() {
    for toml in ["", "network.ordered = false"] {
        let plan = reads(toml).plan(&counters(), 1).unwrap();
        assert_eq!(plan.network.ordered, toml.is_empty());
        assert_eq!(serde_json::from_str::<Plan>(&serde_json::to_string(&plan).unwrap()).unwrap(), plan);
        let again = Scenario::from_toml("again", &Scenario::from(&plan).to_toml().unwrap()).unwrap();
        assert_eq!(again.plan(&counters(), 1).unwrap(), plan);
    }
}
