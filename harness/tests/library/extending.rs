//! A user's own model, workload, checker, invariant and fault, each seen to fire.

use faultline_harness::checkers::{
    Budget, CheckError, Checker, History, Linearisable, Model, Operation, Outcome, Value, Verdict, Violation,
};
use faultline_harness::nemesis::{Effect, Injection};
use faultline_harness::workload::{Call, Completion, Key, Workload};
use faultline_harness::{
    Address, Answer, Caller, Context, Invariant, Node, Request, RequestId, Rng, Serves, Setup, System, Test, TestError,
};
use serde::{Deserialize, Serialize};

/// The model: each ticket is one more than the last.
struct Dispenser;

impl Model for Dispenser {
    type State = i64;
    /// The ticket taken, where that is known.
    type Op = Option<i64>;

    fn init(&self) -> i64 {
        0
    }

    fn parse(&self, operation: &Operation<'_>) -> Result<Option<Option<i64>>, String> {
        Ok(match operation.outcome {
            Outcome::Ok(ticket) => Some(Some(ticket.as_int().ok_or("not a ticket")?)),
            Outcome::Info => Some(None),
            Outcome::Fail(_) => None,
        })
    }

    fn step(&self, last: &i64, ticket: &Option<i64>) -> Option<i64> {
        ticket.is_none_or(|ticket| ticket == last + 1).then_some(last + 1)
    }
}

/// The workload: clients take tickets.
struct Tickets;

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Op {
    Take,
}

impl Workload for Tickets {
    type Op = Op;
    type Reply = u64;

    const OPERATIONS: &'static [&'static str] = &["take"];

    fn new(_setup: &Setup) -> Self {
        Self
    }

    fn generate(&mut self, _f: &'static str, _key: Key, _rng: &mut Rng) -> Op {
        Op::Take
    }

    fn invoke(&mut self, _op: &Op) -> Call {
        Call { f: "take", key: None, value: Value::Nil }
    }

    fn complete(&mut self, _op: &Op, ticket: u64) -> Completion {
        Completion::Returned(ticket.into())
    }

    fn checker(&self) -> Box<dyn Checker> {
        Box::new(Linearisable::new(Dispenser))
    }
}

#[derive(Debug, Serialize, Deserialize)]
enum Message {
    Take(RequestId),
    Ticket(RequestId, u64),
}

/// The system, which does not recognise a request that it has already served.
struct Desk(u64);

impl Node for Desk {
    type Message = Message;
    type Timer = ();
    type Record = u64;
    type Fact = u64;

    fn start(_cx: &mut Context<'_, Self>, records: Vec<u64>) -> Self {
        Self(records.last().copied().unwrap_or(0))
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
        let Message::Take(id) = message else { return };
        self.0 += 1;
        cx.persist(&self.0);
        cx.fact(self.0);
        cx.send(from, &Message::Ticket(id, self.0));
    }

    fn on_fault(&mut self, _cx: &mut Context<'_, Self>, _name: &str) {
        self.0 /= 2;
    }
}

impl Serves for Desk {
    type Workload = Tickets;

    fn request(request: Request<Op>) -> Message {
        Message::Take(request.id)
    }

    fn answer(message: Message) -> Option<(RequestId, Answer<u64>)> {
        if let Message::Ticket(id, ticket) = message { Some((id, Answer::Ok(ticket))) } else { None }
    }
}

/// The invariant: the tickets issued only rise.
struct Rising(u64);

impl Invariant for Rising {
    type Node = Desk;

    fn on_fact(&mut self, from: Address, ticket: &u64) -> Result<(), String> {
        let last = std::mem::replace(&mut self.0, *ticket);
        if *ticket > last { Ok(()) } else { Err(format!("{from} issued {ticket} after {last}.")) }
    }
}

/// The fault: an operator restores an old backup.
fn desk() -> Test {
    let system = System::new::<Caller<Desk>>("desk").fault("restore", |victims, shape, _rng| {
        let signal = |node| Effect::Signal { node, name: "restore".to_owned() };
        let effects = victims.iter().filter_map(|victim| victim.node()).map(signal).collect();
        Some(Injection::instant(format!("{} is restored from a backup", shape.describe(victims)), effects))
    });
    Test::new(system).nodes(1).clients(2).seeds(0..10).invariant("rising", |_| Rising(0))
}

fn broken(test: Test) -> (String, String) {
    match test.try_run() {
        Err(TestError::Broken { property, account, .. }) => (property, account),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_desk_withstands_what_it_was_built_for() {
    desk().faults(["crash", "partition", "disk", "delay"]).run();
}

#[test]
fn the_model_sees_a_ticket_skipped() {
    assert_eq!(broken(desk().faults(["duplicate"])).0, "linearisability");
}

#[test]
fn the_fault_is_drawn_and_the_invariant_sees_it() {
    assert!(broken(desk().faults(["restore"])).1.contains("n0 is restored from a backup"));
    desk().faults(["restore"]).expect("rising").run();
}

#[test]
fn an_extra_checker_judges_the_history_too() {
    struct Quiet;
    impl Checker for Quiet {
        fn check(&self, history: &History, _budget: &Budget) -> Result<Verdict, CheckError> {
            Ok(if history.len() < 10 { Verdict::Valid } else { Verdict::Invalid(Violation::new("quiet", "A queue.")) })
        }
    }
    assert_eq!(broken(desk().faults([]).checker(|_| Quiet)).0, "quiet");
}
