//! Streams survive a fault or break, and never hang.

use faultline_harness::hosts::{Facts, Host, Result};
use faultline_harness::nemesis::Step;
use faultline_harness::nemesis::fault::{Crash, Delay, Direction, Loss, Partition, Traffic};
use faultline_harness::{Invariant, View};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::sleep;
use turmoil::net::{TcpListener, TcpStream};

use crate::support::{Pair, ms, notes, pair, script, summary};

async fn accept() -> Result<TcpStream> {
    Ok(TcpListener::bind("0.0.0.0:1").await?.accept().await?.0)
}

/// `n1` sends 40 bytes, one every 2 ms, and `n0` reads to the end.
struct Drip;

impl Pair for Drip {
    async fn n0(host: Host) -> Result {
        let (mut stream, mut bytes) = (accept().await?, Vec::new());
        let ended = stream.read_to_end(&mut bytes).await.map(drop).map_err(|error| error.kind());
        assert!(bytes.iter().copied().eq(0..bytes.len() as u8));
        host.note(format_args!("read {} {ended:?}", bytes.len()));
        Ok(())
    }

    async fn n1(host: Host) -> Result {
        let sent: std::io::Result<()> = async {
            let mut stream = TcpStream::connect("n0:1").await?;
            for byte in 0..40 {
                stream.write_u8(byte).await?;
                sleep(ms(2)).await;
            }
            Ok(())
        }
        .await;
        host.note(format_args!("{:?}", sent.map_err(|error| error.kind())));
        Ok(())
    }
}

#[test]
fn a_stream_arrives_whole_and_in_order_through_any_trouble_on_the_network() {
    let all = Traffic::default;
    let troubles = [
        Step::at(ms(20), Partition::isolate("n0")),
        Step::at(ms(0), Partition::isolate("n0")),
        Step::at(ms(20), Partition::isolate("n0").one_way(Direction::In)),
        Step::at(ms(20), Loss::of(all())),
        Step::at(ms(0), Loss::of(all().share(0.5))),
        Step::at(ms(0), Delay::reorder(all(), ms(50))),
        Step::at(ms(20), Delay::hold(all())),
    ];
    for step in troubles {
        let run = script(pair::<Drip>(), [step.clone().lasting(ms(150))]).trace(0);
        assert_eq!(notes(&run, "n0"), ["read 40 Ok(())"], "{step:?}");
        assert_eq!(run.counts.faults[step.fault.kind()], 1);
    }
}

#[test]
fn nothing_crosses_a_partition_while_it_lasts() {
    let run = script(pair::<Drip>(), [Step::at(ms(20), Partition::isolate("n0")).lasting(ms(150))]).trace(0);
    let landings: Vec<_> = run.trace.unwrap().flights.iter().map(|flight| flight.landed.unwrap()).collect();
    assert!(landings.iter().all(|at| !(ms(20)..ms(170)).contains(at)), "{landings:?}");
    assert!(landings.iter().any(|at| *at < ms(20)) && landings.iter().any(|at| *at >= ms(170)));
}

#[test]
fn a_partition_that_stops_nothing_does_not_count() {
    let idle = [
        Step::at(ms(200), Partition::isolate("n0")),
        Step::at(ms(20), Partition::isolate("n0").one_way(Direction::Out)).lasting(ms(20)),
    ];
    let run = script(pair::<Drip>(), idle).trace(0);
    assert_eq!((run.episodes.len(), run.counts.faults.len()), (2, 0));
}

#[test]
fn a_writer_gets_an_error_when_its_reader_crashes() {
    for lasts in [1, 200] {
        let run = script(pair::<Drip>(), [Step::at(ms(20), Crash::of("n0")).lasting(ms(lasts))]).trace(0);
        assert_eq!(notes(&run, "n1"), ["Err(BrokenPipe)"]);
    }
}

#[test]
fn a_reader_learns_whenever_its_writer_crashes() {
    // The first ticks are the handshake's.
    for at in 1..10 {
        let run = script(pair::<Drip>(), [Step::at(ms(at), Crash::of("n1"))]).trace(0);
        let flights = &run.trace.as_ref().unwrap().flights;
        let was_accepted = flights[0].landed.is_some_and(|landed| landed < ms(at));
        assert_eq!(notes(&run, "n0").len(), usize::from(was_accepted), "a crash at {at} ms");
    }
}

#[test]
fn a_crash_behind_a_partition_shows_once_that_heals() {
    let steps = [Step::at(ms(20), Partition::isolate("n1")).lasting(ms(100)), Step::at(ms(30), Crash::of("n1"))];
    assert_eq!(notes(&script(pair::<Drip>(), steps).trace(0), "n0").len(), 1);
}

#[test]
fn a_server_that_is_down_refuses_connections() {
    let run = script(pair::<Drip>(), [Step::at(ms(0), Crash::of("n0"))]).trace(0);
    assert_eq!(notes(&run, "n1"), ["Err(ConnectionRefused)"]);
}

/// `n1` writes as fast as it can.
struct Torrent;

impl Pair for Torrent {
    async fn n0(_host: Host) -> Result {
        tokio::io::copy(&mut accept().await?, &mut tokio::io::sink()).await?;
        Ok(())
    }

    async fn n1(_host: Host) -> Result {
        let mut stream = TcpStream::connect("n0:1").await?;
        while stream.write_u8(0).await.is_ok() {}
        Ok(())
    }
}

#[test]
fn a_writer_that_turmoil_would_never_wake_is_reported() {
    let run = script(pair::<Torrent>(), [Step::at(ms(6), Crash::of("n0"))]).trace(0);
    assert!(summary(&run, "flood").starts_with("n1 had 4096 writes on their way when n0 closed"));
}

/// `n0` accepts and never reads, while `n1` writes until it has to wait.
struct Dam;

impl Pair for Dam {
    async fn n0(_host: Host) -> Result {
        let _stream = accept().await?;
        std::future::pending().await
    }

    async fn n1(host: Host) -> Result {
        Torrent::n1(host).await
    }
}

#[test]
fn a_writer_that_may_be_stuck_is_told_of_and_its_stall_is_no_violation() {
    struct Never;
    impl Invariant for Never {
        type Node = Facts<()>;

        fn eventually(&mut self, _view: &View<'_, Facts<()>>) -> std::result::Result<(), String> {
            Err("n1 has yet to finish".to_owned())
        }
    }
    let crash = || [Step::at(ms(50), Crash::of("n0")).lasting(ms(5))];
    let test = script(pair::<Dam>(), crash()).calm(ms(20)).invariant("finishes", |_| Never);
    let run = test.trace(0);
    assert!(notes(&run, "n1")[0].starts_with("a writer may be stuck: n0 closed a stream"), "{}", run.story());
    assert!(run.failures.is_empty() && run.unknown.unwrap().contains("turmoil leaves n1 waiting for ever"));
    let account = test.seeds(0..1).try_run().unwrap_err().to_string();
    assert!(account.contains("warning     a writer may be stuck (seed 0)"), "{account}");

    let ordinary = script(pair::<Drip>(), crash()).calm(ms(20)).invariant("finishes", |_| Never).trace(0);
    assert!(ordinary.failure("finishes").is_some());
}

/// `n0` gives each half of many streams a task of its own, and `n1` notes the order in which they end.
struct Crowd;

impl Pair for Crowd {
    async fn n0(_host: Host) -> Result {
        async fn keep(_half: impl Send) {
            std::future::pending().await
        }
        let listener = TcpListener::bind("0.0.0.0:1").await?;
        loop {
            let (reader, writer) = listener.accept().await?.0.into_split();
            tokio::spawn(keep(reader));
            tokio::spawn(keep(writer));
        }
    }

    async fn n1(host: Host) -> Result {
        for number in 0..9 {
            let (mut stream, host) = (TcpStream::connect("n0:1").await?, host.clone());
            stream.write_all(&vec![0; number % 2]).await?;
            tokio::spawn(
                async move { host.note(format!("{number} {:?}", stream.read_u8().await.map_err(|it| it.kind()))) },
            );
        }
        Ok(())
    }
}

#[test]
fn a_crash_ends_every_stream_in_an_order_that_replays() {
    let test = script(pair::<Crowd>(), [Step::at(ms(50), Crash::of("n0"))]);
    let first = test.trace(0);
    assert_eq!(notes(&first, "n1").len(), 9);
    // Tokio's order depends on how many tasks the process has spawned.
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    for spawned in 0..8 {
        (0..spawned).for_each(|_| drop(runtime.spawn(async {})));
        assert_eq!(test.trace(0).trace, first.trace);
    }
}
