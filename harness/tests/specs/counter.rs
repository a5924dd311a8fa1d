//! A spec of nodes that count, and two systems that keep to it.

use std::time::Duration;

use faultline_harness::hosts::{self, Host, Server};
use faultline_harness::spec::{Spec, Step};
use faultline_harness::{Address, Bug, Context, Node, System, Test};

pub const SPEC: &str = r"---- MODULE Counter ----
EXTENDS Integers
CONSTANT Nodes
VARIABLE count
Init == count = [n \in Nodes |-> 0]
Add(n) == count' = [count EXCEPT ![n] = @ + 1]
====";

const TICK: Duration = Duration::from_millis(10);
const SKIP: Bug = Bug::new("skip", "conformance", "n1 goes from 2 to 4 in the odd instance.");
const SILENT: Bug = Bug::new("silent", "conformance", "It reports nothing.");
const PANIC: Bug = Bug::new("panic", "panic", "It panics at 3.");
const EAGER: Bug = Bug::new("eager", "panic", "It panics if it is asked for a step.");

/// The spec, with this for the body of `TraceStep`.
pub fn spec_with(step: &str) -> Spec {
    let trace = format!(
        "---- MODULE CounterTrace ----\nEXTENDS Faultline\nVARIABLE count\nINSTANCE Counter\n\
         TraceInit(trace) == Init\nTraceStep(trace, step) == {step}\n===="
    );
    Spec::new(SPEC, trace)
}

pub fn spec() -> Spec {
    spec_with("Add(step.node) /\\ count'[step.node] = step.state")
}

/// Counts in two instances, and not through crashes.
pub struct Counter(u32);

impl Node for Counter {
    type Message = ();
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, _: Vec<()>) -> Self {
        cx.set_timer((), TICK);
        Self(0)
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: Address, (): ()) {}

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        self.0 += 1;
        assert!(self.0 < 3 || !cx.has_bug(PANIC), "three is too many");
        let (skipped, is_eager) = (u32::from(self.0 >= 3 && cx.me().0 == 1 && cx.has_bug(SKIP)), cx.has_bug(EAGER));
        if !cx.has_bug(SILENT) {
            cx.step(|| if is_eager { panic!("it was asked") } else { Step::new("Add").of("even").state(self.0) });
            cx.probe("between");
            cx.step(|| Step::new("Add").of("odd").state(self.0 + skipped));
        }
        cx.broadcast(&());
        cx.set_timer((), TICK);
    }
}

pub fn counters() -> System {
    System::servers::<Counter>("counters").spec(spec()).probes(["between"]).bugs([SKIP, SILENT, PANIC, EAGER])
}

struct AsyncCounter;

impl Server for AsyncCounter {
    type Fact = ();

    async fn serve(host: Host) -> hosts::Result {
        for count in 1.. {
            tokio::time::sleep(TICK).await;
            host.step(|| {
                assert!(!host.setup().has_bug(EAGER), "it was asked");
                Step::new("Add")
                    .state(count + u32::from(count >= 3 && host.name() == "n1" && host.setup().has_bug(SKIP)))
            });
        }
        Ok(())
    }
}

pub fn async_counters() -> System {
    System::server_hosts::<AsyncCounter>("counters").spec(spec()).bugs([SKIP, EAGER])
}

/// Two nodes count to five, with no faults.
pub fn short(system: System) -> Test {
    Test::new(system).nodes(2).faults([]).duration(TICK * 11 / 2).calm(Duration::ZERO).seeds(0..3)
}
