//! Pauses, wrong clocks and false death reports, as async hosts feel them.

use faultline_harness::hosts::{Host, Result};
use faultline_harness::nemesis::Step;
use faultline_harness::nemesis::fault::{Clock, Crash, FalseDeath, Pause};
use faultline_harness::nemesis::time::Offset;
use faultline_harness::{Run, Scenario, Test};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, interval, sleep};
use turmoil::net::{TcpListener, TcpStream};

use crate::support::{Pair, ms, notes, pair, script, timed_notes};

/// Each notes its two clocks every 50 ms, and `n1` the deaths that it hears of.
struct Ticker;

impl Pair for Ticker {
    const EVERY_FAULT: bool = true;

    async fn n0(host: Host) -> Result {
        let start = Instant::now();
        let beat = async move {
            let mut beats = interval(ms(50));
            beats.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Skip);
            loop {
                beats.tick().await;
                host.note(format_args!("{} {}", start.elapsed().as_millis(), host.wall().as_millis() as i64 - 999_000));
            }
        };
        Ok(tokio::spawn(beat).await?)
    }

    async fn n1(host: Host) -> Result {
        Self::n0(host).await
    }
}

/// The true time, the monotonic clock and the wall clock's error at each of a host's beats.
fn beats(run: &Run, who: &str) -> Vec<(i64, i64, i64)> {
    let parse = |(at, note): (u128, String)| {
        let (monotonic, wall) = note.split_once(' ').unwrap();
        (at as i64, monotonic.parse().unwrap(), wall.parse::<i64>().unwrap() - 1000 - at as i64)
    };
    timed_notes(run, who).into_iter().map(parse).collect()
}

fn times(run: &Run, who: &str) -> Vec<i64> {
    beats(run, who).into_iter().map(|(at, ..)| at).collect()
}

#[test]
fn a_paused_host_runs_nothing_and_wakes_to_a_later_clock() {
    let run = script(pair::<Ticker>(), [Step::at(ms(60), Pause::of("n0")).lasting(ms(115))]).trace(0);
    assert_eq!(times(&run, "n1"), [1, 51, 101, 151, 201, 251]);
    assert_eq!(times(&run, "n0"), [1, 51, 175, 201, 251]);
    assert!(beats(&run, "n0").iter().all(|(at, monotonic, error)| at == monotonic && *error == 0), "{}", run.story());
    assert_eq!(run.counts.faults["pause"], 1);
}

#[test]
fn timers_and_the_monotonic_clock_drift_together() {
    for (drift, count) in [(0.2, 8), (-0.2, 5), (3.0, 25), (-0.9, 1)] {
        let mut clock = Clock::drift("n0", drift);
        clock.past_bound = true;
        let run = script(pair::<Ticker>(), [Step::at(ms(0), clock)]).duration(ms(303)).trace(0);
        assert_eq!((times(&run, "n0").len(), times(&run, "n1").len()), (count, 7), "{}", run.story());
        for (at, monotonic, error) in beats(&run, "n0") {
            assert!((monotonic as f64 - at as f64 * (1.0 + drift)).abs() < 2.0 && error == 0, "{}", run.story());
        }
        assert_eq!(run.counts.faults["clock"], 1);
    }
}

#[test]
fn a_longer_tick_keeps_true_time() {
    let mut scenario = Scenario::of("pair");
    scenario.network.tick = ms(5).into();
    let test = Test::new(pair::<Ticker>()).scenario(scenario).nodes(2).calm(ms(0)).duration(ms(200));
    let run = test.step(Step::at(ms(60), Pause::of("n0")).lasting(ms(60))).trace(0);
    assert_eq!(times(&run, "n0"), [5, 55, 120, 155]);
    assert!(beats(&run, "n0").iter().all(|(at, monotonic, _)| at == monotonic), "{}", run.story());
}

#[test]
fn the_wall_clock_jumps_and_jumps_back() {
    let jump = Step::at(ms(60), Clock::jump("n0", Offset::behind(ms(700)))).lasting(ms(100));
    let run = script(pair::<Ticker>(), [jump]).trace(0);
    assert_eq!(Vec::from_iter(beats(&run, "n0").iter().map(|beat| beat.2)), [0, 0, -700, -700, 0, 0]);
    assert_eq!((times(&run, "n0"), run.counts.faults["clock"]), (times(&run, "n1"), 1));
}

#[test]
fn a_host_that_crashes_while_paused_starts_afresh() {
    let steps = [Step::at(ms(20), Pause::of("n0")).lasting(ms(100)), Step::at(ms(70), Crash::of("n0")).lasting(ms(9))];
    let run = script(pair::<Ticker>(), steps).trace(0);
    assert_eq!(beats(&run, "n0")[..3], [(1, 1, 0), (121, 1, 0), (171, 51, 0)]);
}

/// `n0` notes each byte that `n1` sends it, and `n1` the deaths that it hears of.
struct Listener;

impl Pair for Listener {
    const EVERY_FAULT: bool = true;

    async fn n0(host: Host) -> Result {
        let mut stream = TcpListener::bind("0.0.0.0:1").await?.accept().await?.0;
        loop {
            host.note(stream.read_u8().await?);
        }
    }

    async fn n1(host: Host) -> Result {
        let listener = host.clone();
        tokio::spawn(async move { listener.note(listener.peer_dead().await) });
        let mut stream = TcpStream::connect("n0:1").await?;
        for byte in 0..3 {
            sleep(ms(20)).await;
            stream.write_u8(byte).await?;
        }
        std::future::pending().await
    }
}

#[test]
fn what_is_sent_to_a_paused_host_waits_in_its_socket() {
    let run = script(pair::<Listener>(), [Step::at(ms(30), Pause::of("n0")).lasting(ms(100))]).trace(0);
    assert_eq!(timed_notes(&run, "n0")[1..], [(130, "1".to_owned()), (130, "2".to_owned())]);
}

#[test]
fn a_false_death_counts_only_where_it_is_heard() {
    let report = |about, to| script(pair::<Listener>(), [Step::at(ms(5), FalseDeath::new(about, to))]).trace(0);
    assert_eq!(
        (notes(&report("n0", "n1"), "n1"), report("n0", "n1").counts.faults["false-death"]),
        (vec!["n0".to_owned()], 1)
    );
    assert!(report("n1", "n0").counts.faults.is_empty());
}

#[test]
fn seeds_draw_every_fault_and_replay() {
    let test = Test::new(pair::<Ticker>()).nodes(2).clients(1).mix([("read", 1)]).duration(ms(200));
    let counts = test.seeds(0..30).replays(10).run();
    assert_eq!(Vec::from_iter(counts.faults.keys()), ["clock", "crash", "disk", "pause"]);
}

/// `n0` takes many turns over a little work, every 50 ms.
struct Yielder;

impl Pair for Yielder {
    const EVERY_FAULT: bool = true;

    async fn n0(host: Host) -> Result {
        loop {
            sleep(ms(50)).await;
            let began = Instant::now();
            for _ in 0..20 {
                tokio::task::yield_now().await;
            }
            host.note(began.elapsed().as_millis());
        }
    }

    async fn n1(_host: Host) -> Result {
        Ok(())
    }
}

#[test]
fn a_slow_clock_does_not_slow_the_work() {
    for drift in [-0.000_001, -0.1] {
        let took = notes(&script(pair::<Yielder>(), [Step::at(ms(0), Clock::drift("n0", drift))]).trace(0), "n0");
        assert!(took.len() == 5 && took.iter().all(|millis| millis.parse::<u64>().unwrap() <= 2), "{took:?}");
    }
}
