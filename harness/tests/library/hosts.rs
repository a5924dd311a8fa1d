//! Async hosts: their tasks, disks, clients and errors.

use std::io::Write;

use faultline_harness::hosts::{Facts, Host, Result, Service};
use faultline_harness::nemesis::fault::{Crash, Custom};
use faultline_harness::nemesis::{Cue, Effect, Injection, Step, Trigger};
use faultline_harness::workload::{RegisterOp, Registers};
use faultline_harness::{Address, Invariant, NodeId, Outcome, Request, System, Test, TestError};
use tokio::time::sleep;
use turmoil::fs::shim::std::fs::{self, OpenOptions};

use crate::support::{Pair, ms, notes, pair, script, summary};

/// `n1` goes wrong after 10 ms, in one of several ways.
struct Wrong<const WAY: u8>;

impl<const WAY: u8> Pair for Wrong<WAY> {
    async fn n0(_host: Host) -> Result {
        Ok(())
    }

    async fn n1(_host: Host) -> Result {
        let doomed = async {
            sleep(ms(10)).await;
            panic!("out of cheese")
        };
        match WAY {
            0 => doomed.await,
            1 => drop(tokio::spawn(doomed)),
            2 => drop(tokio::task::spawn_local(doomed)),
            _ => return Err("no such port".into()),
        }
        Ok(())
    }
}

#[test]
fn a_panic_in_any_task_fails_the_run_and_names_the_host() {
    for system in [pair::<Wrong<0>>(), pair::<Wrong<1>>(), pair::<Wrong<2>>()] {
        let run = script(system, []).trace(0);
        assert!(summary(&run, "panic").starts_with("n1 panicked: out of cheese (at "), "{}", run.story());
        assert!(run.elapsed < ms(20));
    }
}

#[test]
fn a_server_that_stops_with_an_error_fails_the_run() {
    assert_eq!(summary(&script(pair::<Wrong<3>>(), []).trace(0), "exit"), "n1 stopped with an error: no such port");
}

/// `n0` notes what its file holds, then adds one synced and one unsynced letter. `n1` notes the faults that it hears.
struct Scribe;

impl Pair for Scribe {
    async fn n0(host: Host) -> Result {
        let mut file = OpenOptions::new().create(true).append(true).open("/file")?;
        fs::sync_dir("/")?;
        host.note(fs::read_to_string("/file")?);
        file.write_all(b"s")?;
        file.sync_all()?;
        file.write_all(b"u")?;
        host.probe("written");
        host.fact(());
        Ok(())
    }

    async fn n1(host: Host) -> Result {
        tokio::spawn(async move { host.note(host.fault().await) });
        Ok(())
    }
}

#[test]
fn a_crash_keeps_only_what_was_synced() {
    let step = Step::at(ms(0), Crash::of("n0")).when(Trigger::on(Cue::Probe("written".to_owned())));
    let run = script(pair::<Scribe>().probes(["written"]), [step.lasting(ms(5)).repeated(2, ms(1))]).trace(0);
    assert_eq!(notes(&run, "n0"), ["", "s", "ss"]);
}

#[test]
fn an_invariant_hears_their_facts() {
    struct StartsOnce(bool);
    impl Invariant for StartsOnce {
        type Node = Facts<()>;

        fn on_fact(&mut self, from: Address, (): &()) -> std::result::Result<(), String> {
            if std::mem::replace(&mut self.0, true) { Err(format!("{from} started again")) } else { Ok(()) }
        }
    }
    let test = script(pair::<Scribe>(), []).invariant("starts-once", |_| StartsOnce(false));
    assert!(test.trace(0).failures.is_empty());
    let run = test.step(Step::at(ms(5), Crash::of("n0")).lasting(ms(5))).trace(0);
    assert_eq!(summary(&run, "starts-once"), "n0 started again");
}

fn with_fault(effect: Effect) -> Test {
    let system =
        pair::<Scribe>().fault("own", move |_, _, _| Some(Injection::instant("it strikes", vec![effect.clone()])));
    script(system, [Step::at(ms(5), Custom::new("own", "n1"))])
}

#[test]
fn a_signal_counts_only_if_the_host_takes_it() {
    let signal = |node| with_fault(Effect::Signal { node: NodeId(node), name: "hangup".to_owned() }).trace(0);
    assert_eq!((notes(&signal(1), "n1"), signal(1).counts.faults.len()), (vec!["hangup".to_owned()], 1));
    assert!(signal(0).counts.faults.is_empty());
}

#[test]
fn a_fault_that_cannot_be_applied_is_an_error() {
    let refusal = |test: Test| match test.try_run() {
        Err(TestError::Setup(cause)) => cause,
        other => panic!("{other:?}"),
    };
    for kind in ["pause", "clock", "false-death", "disk", "duplicate"] {
        assert!(refusal(Test::new(pair::<Scribe>()).faults([kind])).contains(&format!("`{kind}` cannot be applied")));
    }
    assert!(refusal(Test::new(pair::<Scribe>()).faults(["pause"])).contains("const EVERY_FAULT: bool = true"));
    let on_sync = Step::at(ms(0), Crash::of("n0")).when(Trigger::on(Cue::Sync));
    assert!(refusal(script(pair::<Scribe>(), [on_sync])).contains("syncs of async hosts cannot be seen"));
    assert!(refusal(Test::new(pair::<Scribe>()).clients(65)).contains("at most 64 clients"));
    assert!(summary(&with_fault(Effect::Pause(NodeId(1))).trace(0), "unsupported-fault").contains("pause a host"));
}

/// A client that `n0` refuses, that `n1` drops, and that `n2` never answers.
struct Unlucky(NodeId);

impl Service for Unlucky {
    type Workload = Registers;
    type Fact = ();

    async fn serve(_host: Host) -> Result {
        Ok(())
    }

    async fn connect(_host: Host, server: NodeId) -> Result<Self> {
        if server == NodeId(0) { Err("refused".into()) } else { Ok(Self(server)) }
    }

    async fn invoke(&mut self, _request: Request<RegisterOp>) -> Result<Outcome<Option<u64>>> {
        if self.0 == NodeId(1) { Err("dropped".into()) } else { std::future::pending().await }
    }
}

#[test]
fn only_an_operation_that_was_never_sent_fails() {
    let run = Test::new(System::hosts::<Unlucky>("unlucky")).nodes(3).clients(1).faults([]).calm(ms(500)).trace(0);
    let ends =
        run.history.events().iter().filter_map(|event| Some(format!("{} {}", event.kind, event.error.as_ref()?)));
    assert_eq!(Vec::from_iter(ends.take(3)), ["fail cannot connect to n0: refused", "info dropped", "info timed out"]);
    assert!(summary(&run, "liveness").starts_with("After 500ms of calm, c0 waits for read"), "{}", run.story());
}
