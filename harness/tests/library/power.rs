//! Power cuts, as async hosts feel them.

use std::collections::BTreeSet;
use std::io::Write;
use std::os::unix::fs::FileExt;

use faultline_harness::hosts::{Host, Result};
use faultline_harness::nemesis::fault::{Crash, Custom, Disk};
use faultline_harness::nemesis::{Cue, Effect, Fault, Injection, Step, Trigger};
use faultline_harness::{NodeId, Run, System};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::sleep;
use turmoil::fs::shim::std::fs::{self, File, OpenOptions};
use turmoil::net::{TcpListener, TcpStream};

use crate::support::{Pair, ms, notes, pair, script, timed_notes};

fn strike(fault: impl Into<Fault>) -> Step {
    Step::at(ms(20), fault).lasting(ms(50))
}

/// What `n0` noted on starting again, over many seeds.
fn survivors(system: System, step: Step) -> BTreeSet<String> {
    let test = script(system, [step]).duration(ms(80));
    let passed = |run: &Run| assert!(run.failures.is_empty() && run.counts.faults.len() == 1, "{}", run.story());
    (0..40).map(|seed| test.trace(seed)).inspect(passed).map(|run| notes(&run, "n0")[1].clone()).collect()
}

/// Notes what `/file` holds, and makes it hold `old` for good.
fn start(host: &Host) -> Result<File> {
    host.note(fs::read_to_string("/file").unwrap_or_default());
    let mut file = OpenOptions::new().write(true).create(true).truncate(true).open("/file")?;
    file.write_all(b"old")?;
    file.sync_all().and_then(|()| fs::sync_dir("/"))?;
    Ok(file)
}

/// Syncs as it is dropped, and insists on it.
struct Careful(File);

impl Drop for Careful {
    fn drop(&mut self) {
        self.0.sync_all().unwrap();
        fs::metadata("/file").unwrap();
    }
}

const APPEND: u8 = 0;
const OVERWRITE: u8 = 1;
const RENAME: u8 = 2;
const SYNC_AT_ONCE: u8 = 3;

/// `n0` changes its file in one of those ways.
struct Scribe<const WAY: u8>;

impl<const WAY: u8> Pair for Scribe<WAY> {
    const EVERY_FAULT: bool = true;

    async fn n0(host: Host) -> Result {
        let mut file = start(&host)?;
        let _careful = [Careful(file.try_clone()?), Careful(file.try_clone()?)];
        match WAY {
            OVERWRITE => file.write_all_at(b"NE", 0)?,
            RENAME => {
                let mut new = File::create("/new")?;
                new.write_all(b"older").and_then(|()| new.sync_all())?;
                fs::rename("/new", "/file")?;
                std::mem::forget(_careful);
            }
            _ => file.write_all(b"er")?,
        }
        if WAY == SYNC_AT_ONCE {
            host.probe("written");
            file.sync_all()?;
            assert_eq!(file.metadata()?.len(), 5, "it can tell that its disk is a copy, and that must not matter");
            host.note("synced");
        }
        std::future::pending().await
    }

    async fn n1(_host: Host) -> Result {
        Ok(())
    }
}

#[test]
fn a_destructor_syncs_in_a_crash_and_not_in_a_power_cut() {
    assert_eq!(survivors(pair::<Scribe<APPEND>>(), strike(Crash::of("n0"))), ["older".to_owned()].into());
    assert_eq!(survivors(pair::<Scribe<APPEND>>(), strike(Disk::lose("n0"))), ["old".to_owned()].into());
}

#[test]
fn a_tear_keeps_any_start_of_what_was_not_synced() {
    let torn = |system| Vec::from_iter(survivors(system, strike(Disk::tear("n0"))));
    assert_eq!(torn(pair::<Scribe<APPEND>>()), ["old", "olde", "older"]);
    assert_eq!(torn(pair::<Scribe<OVERWRITE>>()), ["NEd", "Nld", "old"]);
}

#[test]
fn a_rename_is_never_torn() {
    assert_eq!(survivors(pair::<Scribe<RENAME>>(), strike(Disk::tear("n0"))), ["old".to_owned()].into());
}

fn on_probe(fault: Disk) -> Step {
    Step::at(ms(0), fault).when(Trigger::on(Cue::Probe("written".to_owned()))).lasting(ms(50))
}

#[test]
fn a_probe_cuts_the_power_between_a_write_and_its_sync() {
    let torn = survivors(pair::<Scribe<SYNC_AT_ONCE>>().probes(["written"]), on_probe(Disk::tear("n0")));
    assert_eq!(Vec::from_iter(torn), ["old", "olde", "older"]);
}

/// `n0` sends a byte on either side of a probe. `n1` keeps a file, reads, and writes once it has heard nothing for long.
struct Talker;

impl Pair for Talker {
    const EVERY_FAULT: bool = true;

    async fn n0(host: Host) -> Result {
        let mut stream = TcpListener::bind("0.0.0.0:1").await?.accept().await?.0;
        stream.write_u8(1).await?;
        host.probe("written");
        stream.write_u8(2).await?;
        std::future::pending().await
    }

    async fn n1(host: Host) -> Result {
        let mut file = start(&host)?;
        let mut stream = TcpStream::connect("n0:1").await?;
        loop {
            file.write_all(b".")?;
            tokio::select! {
                biased;
                read = stream.read_u8() => match read {
                    Ok(byte) => host.note(byte),
                    Err(error) => break host.note(error.kind()),
                },
                () = sleep(ms(30)) => stream.write_u8(0).await?,
            }
        }
        sleep(ms(1)).await;
        host.note(fs::read_to_string("/file")?.trim_end_matches('.'));
        Ok(())
    }
}

#[test]
fn peers_hear_of_a_power_cut_only_once_the_host_is_back() {
    let end = |fault: Fault| timed_notes(&script(pair::<Talker>(), [strike(fault)]).trace(0), "n1").remove(3);
    assert_eq!(end(Crash::of("n0").into()), (21, "unexpected end of file".to_owned()));
    assert_eq!(end(Disk::lose("n0").into()), (72, "connection reset".to_owned()));
}

/// The same, without `EVERY_FAULT`.
struct PlainTalker;

impl Pair for PlainTalker {
    async fn n0(host: Host) -> Result {
        Talker::n0(host).await
    }

    async fn n1(host: Host) -> Result {
        Talker::n1(host).await
    }
}

#[test]
fn to_a_host_that_cannot_lose_power_a_cut_is_a_crash() {
    let cut = Effect::PowerCut { node: NodeId(0), tear: None };
    let system = pair::<PlainTalker>().fault("cut", move |_, _, _| Some(Injection::instant("cut", vec![cut.clone()])));
    let run = script(system, [strike(Custom::new("cut", "n0"))]).trace(0);
    assert_eq!(notes(&run, "n1")[3], "unexpected end of file");
}

#[test]
fn only_what_was_sent_before_the_cut_gets_out() {
    let run = script(pair::<Talker>().probes(["written"]), [on_probe(Disk::lose("n0"))]).trace(0);
    assert_eq!(notes(&run, "n1"), ["", "1", "connection reset", "old"]);
}
