//! Small systems, and ways to run them.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::time::Duration;

use faultline_harness::hosts::{Host, Result, Service};
use faultline_harness::nemesis::Step;
use faultline_harness::run::What;
use faultline_harness::workload::{Key, RegisterOp, Registers};
use faultline_harness::{
    Address, Answer, Bug, Caller, ClientId, Context, Node, NodeId, Outcome, Request, RequestId, Run, Serves, System,
    Test,
};
use serde::{Deserialize, Serialize};

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// What two servers do, in a system whose clients do nothing.
pub trait Pair: 'static {
    const UDP: bool = false;
    const EVERY_FAULT: bool = false;

    async fn n0(host: Host) -> Result;
    async fn n1(host: Host) -> Result;
}

pub struct Servers<P>(PhantomData<P>);

impl<P: Pair> Service for Servers<P> {
    type Workload = Registers;
    type Fact = ();

    const UDP: bool = P::UDP;
    const EVERY_FAULT: bool = P::EVERY_FAULT;

    async fn serve(host: Host) -> Result {
        if host.name() == "n0" { P::n0(host).await } else { P::n1(host).await }
    }

    async fn connect(_host: Host, _server: NodeId) -> Result<Self> {
        Ok(Self(PhantomData))
    }

    async fn invoke(&mut self, _request: Request<RegisterOp>) -> Result<Outcome<Option<u64>>> {
        Ok(Outcome::Ok(None))
    }
}

pub fn pair<P: Pair>() -> System {
    System::hosts::<Servers<P>>("pair")
}

/// 300 ms of two servers under these faults alone.
pub fn script(system: System, steps: impl IntoIterator<Item = Step>) -> Test {
    let test = Test::new(system).nodes(2).op(ms(0), "c0", RegisterOp::Read { key: 0 }).duration(ms(300)).calm(ms(0));
    steps.into_iter().fold(test, Test::step)
}

/// What `who` noted, in order.
pub fn notes(run: &Run, who: &str) -> Vec<String> {
    let entries = run.trace.iter().flat_map(|trace| &trace.entries).filter(|entry| entry.who == run.shape.find(who));
    entries.filter_map(|entry| if let What::Note(note) = &entry.what { Some(note.clone()) } else { None }).collect()
}

/// What `who` noted, each with the millisecond at which it did.
pub fn timed_notes(run: &Run, who: &str) -> Vec<(u128, String)> {
    let entries = run.trace.iter().flat_map(|trace| &trace.entries).filter(|entry| entry.who == run.shape.find(who));
    let times = entries.filter(|entry| matches!(entry.what, What::Note(_))).map(|entry| entry.at.as_millis());
    times.zip(notes(run, who)).collect()
}

pub fn summary(run: &Run, property: &str) -> String {
    run.failure(property).unwrap_or_else(|| panic!("{}", run.story())).violation.summary.clone()
}

pub const FORGETFUL: Bug = Bug::new("forgetful", "linearisability", "Writes are never synced.");
pub const MUTE: Bug = Bug::new("mute", "liveness", "Nobody is answered.");
pub const UNORDERED: Bug = Bug::new("unordered", "linearisability", "It walks an unordered map.");
pub const MOODY: Bug = Bug::new("moody", "panic", "It panics in one run, and never again.");

#[derive(Debug, Serialize, Deserialize)]
pub enum Message {
    Ask(Request<RegisterOp>),
    Tell(RequestId, Option<u64>),
    TryFirst(RequestId),
}

/// Registers on `n0`, to which the other servers redirect.
#[derive(Default)]
pub struct Solo {
    pub registers: BTreeMap<Key, Option<u64>>,
    latest: BTreeMap<ClientId, (u64, Option<u64>)>,
}

impl Solo {
    fn perform(&mut self, Request { id, op }: Request<RegisterOp>) -> Option<Option<u64>> {
        let (seq, reply) = self.latest.entry(id.client).or_default();
        if id.seq > *seq {
            (*seq, *reply) = (id.seq, op.apply(self.registers.entry(op.key()).or_default()));
        }
        (id.seq == *seq).then_some(*reply)
    }
}

impl Node for Solo {
    type Message = Message;
    type Timer = ();
    type Record = Request<RegisterOp>;
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, records: Vec<Self::Record>) -> Self {
        static CALMED: std::sync::Once = std::sync::Once::new();
        if cx.has_bug(UNORDERED) {
            #[expect(clippy::disallowed_types, reason = "it is the bug")]
            cx.note(format_args!("peers {:?}", std::collections::HashSet::<u8>::from_iter(0..20)));
        }
        let mut is_first = false;
        if cx.has_bug(MOODY) {
            CALMED.call_once(|| is_first = true);
        }
        assert!(!is_first, "not today");
        let mut solo = Self::default();
        records.into_iter().for_each(|request| _ = solo.perform(request));
        solo
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, message: Message) {
        let Message::Ask(request) = message else { return };
        if cx.me() != NodeId(0) {
            return cx.send(from, &Message::TryFirst(request.id));
        }
        cx.append(&request);
        if !cx.has_bug(FORGETFUL) {
            cx.sync();
        }
        if let Some(reply) = self.perform(request).filter(|_| !cx.has_bug(MUTE)) {
            cx.send(from, &Message::Tell(request.id, reply));
        }
    }

    fn on_fault(&mut self, _cx: &mut Context<'_, Self>, _name: &str) {
        self.registers.clear();
    }
}

impl Serves for Solo {
    type Workload = Registers;

    const RESEND_AFTER: Option<Duration> = Some(Duration::from_millis(30));

    fn request(request: Request<RegisterOp>) -> Message {
        Message::Ask(request)
    }

    fn answer(message: Message) -> Option<(RequestId, Answer<Option<u64>>)> {
        match message {
            Message::Tell(id, reply) => Some((id, Answer::Ok(reply))),
            Message::TryFirst(id) => Some((id, Answer::Redirect(Some(NodeId(0))))),
            Message::Ask(_) => None,
        }
    }
}

pub fn solo() -> System {
    System::new::<Caller<Solo>>("solo").bugs([FORGETFUL, MUTE, UNORDERED, MOODY]).shape(|_, shape| {
        shape.may_stay_down = 0;
        Ok(())
    })
}
