//! The baseline's work through the harness, which also records each round as a read and checks the history.

use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{Address, Client, ClientContext, Context, Node, NodeId, Outcome, Request, Scenario, System};

use crate::baseline::{CLIENTS, DURATION, PAYLOAD, SERVERS};

struct Echo;

impl Node for Echo {
    type Message = [u8; 32];
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(_: &mut Context<'_, Self>, _: Vec<()>) -> Self {
        Self
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, payload: [u8; 32]) {
        cx.send(from, &payload);
    }
}

struct Caller {
    awaited: usize,
}

impl Client for Caller {
    type Node = Echo;
    type Workload = Registers;
    type Timer = ();

    fn start(_: &mut ClientContext<'_, Self>) -> Self {
        Self { awaited: 0 }
    }

    fn invoke(&mut self, cx: &mut ClientContext<'_, Self>, _: &Request<RegisterOp>) {
        self.awaited = SERVERS;
        cx.broadcast(&PAYLOAD);
    }

    fn on_message(
        &mut self,
        _: &mut ClientContext<'_, Self>,
        _: &Request<RegisterOp>,
        _: NodeId,
        _: [u8; 32],
    ) -> Option<Outcome<Option<u64>>> {
        self.awaited -= 1;
        (self.awaited == 0).then_some(Outcome::Ok(None))
    }
}

pub fn system() -> System {
    System::new::<Caller>("echo")
}

pub fn scenario() -> crate::Outcome<Scenario> {
    let toml: String = format!(
        "system = 'echo'
         nodes = {SERVERS}
         clients = {CLIENTS}
         duration = '{DURATION:?}'
         calm = '0ms'
         faults.kinds = []
         workload = {{ keys = 1, mix.read = 1, think = '0ms', timeout = '1s' }}
         network = {{ tick = '1ms', latency_min = '1ms', latency_max = '20ms' }}"
    );
    Ok(Scenario::from_toml("echo", &toml)?)
}
