//! Datagrams are lost, repeated and reordered one by one.

use faultline_harness::Run;
use faultline_harness::hosts::{Host, Result};
use faultline_harness::nemesis::fault::{Crash, Delay, Duplicate, Loss, Partition, Traffic};
use faultline_harness::nemesis::{Cue, Step, Trigger};
use tokio::time::sleep;
use turmoil::net::UdpSocket;

use crate::support::{Pair, ms, notes, pair, script};

/// `n1` sends the numbers below 200, two on each tick, and `n0` notes them.
struct Count;

impl Pair for Count {
    const UDP: bool = true;

    async fn n0(host: Host) -> Result {
        let (socket, mut buffer) = (UdpSocket::bind("0.0.0.0:1").await?, [0]);
        loop {
            assert_eq!(socket.recv_from(&mut buffer).await?.1, (turmoil::lookup("n1"), 2).into());
            host.note(buffer[0]);
        }
    }

    async fn n1(_host: Host) -> Result {
        let socket = UdpSocket::bind("0.0.0.0:2").await?;
        for number in 0..200 {
            socket.send_to(&[number], "n0:1").await?;
            if number % 2 == 1 {
                sleep(ms(1)).await;
            }
        }
        Ok(())
    }
}

fn heard(step: Step) -> (Vec<u8>, Run) {
    let run = script(pair::<Count>(), [step]).trace(0);
    assert!(run.failures.is_empty(), "{}", run.story());
    assert_eq!(run.counts.faults.len(), 1);
    (notes(&run, "n0").iter().map(|note| note.parse().unwrap()).collect(), run)
}

#[test]
fn a_partition_loses_them_for_good() {
    let (numbers, run) = heard(Step::at(ms(20), Partition::isolate("n0")).lasting(ms(30)));
    assert_eq!(numbers, Vec::from_iter((0..38).chain(100..200)));
    assert_eq!(run.counts.messages, 138);
}

#[test]
fn loss_takes_its_share_and_the_trace_says_which() {
    let (numbers, run) = heard(Step::at(ms(0), Loss::of(Traffic::default().share(0.25))));
    assert!((130..170).contains(&numbers.len()), "{}", numbers.len());
    let flights = run.trace.unwrap().flights;
    assert_eq!(numbers, Vec::from_iter((0..200).filter(|number| flights[usize::from(*number)].lost.is_none())));
}

#[test]
fn a_duplicate_comes_from_the_same_socket() {
    let (mut numbers, _) = heard(Step::at(ms(0), Duplicate::of(Traffic::default(), ms(5))));
    numbers.sort_unstable();
    assert_eq!(numbers, Vec::from_iter((0..200).flat_map(|number| [number; 2])));
}

#[test]
fn delay_reorders_them() {
    let (mut numbers, _) = heard(Step::at(ms(0), Delay::reorder(Traffic::default(), ms(50))));
    assert!(!numbers.is_sorted());
    numbers.sort_unstable();
    assert_eq!(numbers, Vec::from_iter(0..200));
}

#[test]
fn a_datagram_can_trigger_a_fault() {
    let trigger = Trigger::on(Cue::Received("Datagram".to_owned()));
    assert_eq!(heard(Step::at(ms(0), Crash::of("n0")).when(trigger)).0, [0, 1]);
}

#[test]
fn datagrams_and_copies_can_wait_for_a_cue() {
    let cue = Cue::Received("Datagram".to_owned());
    let (numbers, _) = heard(Step::at(ms(0), Delay::until(Traffic::default(), cue.clone())).lasting(ms(10)));
    assert!(numbers[0] > 10 && numbers.len() == 200 && numbers.contains(&0), "{numbers:?}");
    let mut copies = Duplicate::until(Traffic::default(), cue);
    copies.by = ms(50);
    let (numbers, _) = heard(Step::at(ms(0), copies).lasting(ms(10)));
    assert!(numbers.iter().rposition(|number| *number == 0) > Some(90), "{numbers:?}");
}
