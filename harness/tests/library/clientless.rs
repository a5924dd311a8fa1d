//! Systems of servers alone, and invariants that look at the time and the faults.

use std::collections::BTreeMap;
use std::time::Duration;

use faultline_harness::hosts::{self, Facts, Host, Server};
use faultline_harness::nemesis::Step;
use faultline_harness::nemesis::fault::{Crash, Partition, Pause};
use faultline_harness::{Address, Bug, Context, Invariant, Node, NodeId, System, Test, TestError, View};

use crate::support::{ms, summary};

const BEAT: Duration = Duration::from_millis(20);
const PATIENCE: Duration = Duration::from_millis(80);
const LAZY: Bug = Bug::new("lazy", "no-false-deaths", "After a restart it sends its heartbeats too seldom.");

/// Takes a peer for dead once it has not heard from it for a while.
struct Member {
    heard: BTreeMap<NodeId, Duration>,
    is_lazy: bool,
}

impl Node for Member {
    type Message = ();
    type Timer = ();
    type Record = ();
    /// The peer that it takes for dead.
    type Fact = NodeId;

    fn start(cx: &mut Context<'_, Self>, lives: Vec<()>) -> Self {
        cx.persist(&());
        cx.set_timer((), BEAT);
        Self { heard: BTreeMap::new(), is_lazy: cx.has_bug(LAZY) && !lives.is_empty() }
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, from: Address, (): ()) {
        self.heard.insert(from.node().unwrap(), cx.now());
    }

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        let (me, now) = (cx.me(), cx.now());
        cx.setup().replicas().filter(|peer| *peer != me).for_each(|peer| cx.send(peer, &()));
        self.heard.extract_if(.., |_, heard| now - *heard > PATIENCE).for_each(|(peer, _)| cx.fact(peer));
        cx.set_timer((), if self.is_lazy { BEAT * 6 } else { BEAT });
    }
}

struct NoFalseDeaths;

impl Invariant for NoFalseDeaths {
    type Node = Member;

    fn on_fact_in(&mut self, view: &View<'_, Member>, from: Address, dead: &NodeId) -> Result<(), String> {
        let quiet = view.undisturbed_for(from.node().unwrap(), *dead);
        if quiet < PATIENCE * 2 { Ok(()) } else { Err(format!("{from} takes {dead} for dead at {:?}", view.now())) }
    }
}

fn members() -> System {
    System::servers::<Member>("members").bugs([LAZY]).invariant("no-false-deaths", |_| NoFalseDeaths)
}

#[test]
fn an_invariant_tells_an_excusable_death_from_a_bug() {
    let counts = Test::new(members()).seeds(0..200).run();
    assert!(counts.ops.total() == 0 && counts.faults["partition"] > 0);

    let account = Test::new(members()).bug(LAZY.name).try_run().unwrap_err().to_string();
    assert!(account.contains("1 fault and 0 operations") && account.contains("no-false-deaths is broken"), "{account}");
}

#[test]
fn servers_that_nothing_checks_do_not_pass() {
    let unchecked = Test::new(System::servers::<Member>("members")).seeds(0..5).try_run();
    assert!(
        matches!(&unchecked, Err(TestError::Inconclusive(why)) if why.contains("nothing was tested")),
        "{unchecked:?}"
    );
    let refusal = Test::new(members()).clients(2).try_run().unwrap_err().to_string();
    assert!(refusal.contains("members is a system of servers alone"), "{refusal}");
}

#[test]
fn the_calm_is_long_enough_for_the_aftermath_to_show() {
    assert_eq!(Test::new(members()).duration(ms(100)).trace(0).elapsed, ms(900));
}

struct Idle;

impl Server for Idle {
    type Fact = ();

    const EVERY_FAULT: bool = true;

    async fn serve(_host: Host) -> hosts::Result {
        Ok(())
    }
}

#[test]
fn a_view_shows_the_faults_in_force() {
    let seen_at = |at: u64| {
        let describe = move |view: &View<'_, Facts<()>>| {
            let [n0, n1, n2] = [0, 1, 2].map(NodeId);
            let faults = Vec::from_iter(view.faults().map(|fault| (fault.kind, fault.since)));
            let states = [view.is_cut(n0, n1), view.is_cut(n1, n2), view.is_paused(n1), view.is_up(n2), view.is_calm()];
            let seen = format!("{faults:?} {:?} {:?}", states.map(u8::from), view.undisturbed_for(n0, n1));
            if view.now() == ms(at) { Err(seen) } else { Ok(()) }
        };
        let steps = [
            Step::at(ms(10), Partition::isolate("n0")).lasting(ms(20)),
            Step::at(ms(20), Pause::of("n1")).lasting(ms(20)),
            Step::at(ms(35), Crash::of("n2")),
        ];
        let test = Test::new(System::server_hosts::<Idle>("idle").always("seen", describe)).nodes(3).duration(ms(60));
        summary(&steps.into_iter().fold(test, Test::step).trace(0), "seen")
    };
    assert_eq!(seen_at(5), "[] [0, 0, 0, 1, 0] 5ms");
    assert_eq!(seen_at(25), r#"[("partition", 10ms), ("pause", 20ms)] [1, 0, 1, 1, 0] 0ns"#);
    assert_eq!(seen_at(50), r#"[("crash", 35ms)] [0, 0, 0, 0, 0] 10ms"#);
    assert_eq!(seen_at(70), "[] [0, 0, 0, 1, 1] 30ms");
}
