//! Servers that keep reading everything that differs from run to run. They note it, and send it so that digests see it.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime};

use faultline_harness::hosts::{Facts, Host, Result, Server};
use faultline_harness::turmoil::net::UdpSocket;
use faultline_harness::{Address, Context, Node, System};
use tokio::sync::watch;

pub const PERIOD: Duration = Duration::from_millis(100);

fn order<S: BuildHasher + Default>() -> String {
    format!("{:?}", HashSet::<u8, S>::from_iter(0..20))
}

/// Each source's name, and what it gives now.
fn readings(born: Instant) -> Vec<(&'static str, String)> {
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let mut bytes = [0; 8];
    getrandom_0_2::getrandom(&mut bytes).unwrap();
    vec![
        ("std-map", order::<std::hash::RandomState>()),
        ("ahash", order::<ahash::RandomState>()),
        ("foldhash", order::<foldhash::fast::RandomState>()),
        ("hashbrown", format!("{:?}", hashbrown::HashSet::<u8>::from_iter(0..20))),
        ("hashbrown-0.15", format!("{:?}", hashbrown_0_15::HashSet::<u8>::from_iter(0..20))),
        ("hashbrown-0.14", format!("{:?}", hashbrown_0_14::HashSet::<u8>::from_iter(0..20))),
        ("rand", rand::random::<u64>().to_string()),
        ("rand-0.8", rand_0_8::random::<u64>().to_string()),
        ("getrandom", getrandom::u64().unwrap().to_string()),
        ("getrandom-0.2", format!("{bytes:?}")),
        ("fastrand", fastrand::u64(..).to_string()),
        ("uuid", uuid::Uuid::new_v4().to_string()),
        ("static", CALLS.fetch_add(1, Ordering::Relaxed).to_string()),
        ("instant", born.elapsed().as_micros().to_string()),
        ("system-time", SystemTime::UNIX_EPOCH.elapsed().unwrap().as_micros().to_string()),
    ]
}

pub struct Machine(Instant);

impl Node for Machine {
    type Message = String;
    type Timer = ();
    type Record = ();
    type Fact = ();

    fn start(cx: &mut Context<'_, Self>, _records: Vec<()>) -> Self {
        cx.set_timer((), PERIOD);
        Self(Instant::now())
    }

    fn on_message(&mut self, _cx: &mut Context<'_, Self>, _from: Address, _message: String) {}

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, (): ()) {
        for (source, reading) in readings(self.0) {
            cx.note(format_args!("{source} {reading}"));
            cx.broadcast(&reading);
        }
        cx.set_timer((), PERIOD);
    }
}

struct Tasks;

/// Which of two ready branches is taken, many times over.
async fn choices() -> String {
    let mut choices = String::new();
    for _ in 0..64 {
        choices.push(tokio::select! { () = async {} => 'l', () = async {} => 'r' });
    }
    choices
}

/// The order in which tasks that wait on one channel are woken.
async fn wakings() -> String {
    let (bell, woken) = (watch::Sender::new(()), watch::Sender::new(Vec::new()));
    for task in 0..20 {
        let (mut bell, woken) = (bell.subscribe(), woken.clone());
        tokio::spawn(async move { bell.changed().await.map(|()| woken.send_modify(|woken| woken.push(task))) });
    }
    tokio::task::yield_now().await;
    bell.send_replace(());
    format!("{:?}", *woken.subscribe().wait_for(|woken| woken.len() == 20).await.unwrap())
}

impl Server for Tasks {
    type Fact = ();

    const UDP: bool = true;
    const EVERY_FAULT: bool = true;

    async fn serve(host: Host) -> Result {
        let (socket, born) = (UdpSocket::bind("0.0.0.0:1").await?, Instant::now());
        let peer = format!("{}:1", host.setup().replica_after(host.me().node().unwrap()));
        loop {
            tokio::time::sleep(PERIOD).await;
            let mut readings = readings(born);
            readings.extend([("select", choices().await), ("watch", wakings().await)]);
            for (source, reading) in readings {
                host.note(format_args!("{source} {reading}"));
                socket.send_to(reading.as_bytes(), &*peer).await?;
            }
        }
    }
}

pub fn machines() -> System {
    System::servers::<Machine>("machines").nodes([2]).always::<Machine>("nothing", |_| Ok(()))
}

pub fn hosts() -> System {
    System::server_hosts::<Tasks>("hosts").nodes([2]).always::<Facts<()>>("nothing", |_| Ok(()))
}
