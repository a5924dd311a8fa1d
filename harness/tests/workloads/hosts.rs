//! Async hosts take the same rounds of final reads as state machines.

use faultline_harness::hosts::{Host, Result, Service};
use faultline_harness::tokio::io::{AsyncReadExt, AsyncWriteExt};
use faultline_harness::turmoil::net::{TcpListener, TcpStream};
use faultline_harness::workload::{Consistency, CounterOp, GrowOnlyCounters};
use faultline_harness::{NodeId, Outcome, Request, System, Test};

use crate::ms;

const PORT: u16 = 7000;

/// Each server keeps a count of its own, and tells no other.
struct Hermit(NodeId);

impl Service for Hermit {
    type Workload = GrowOnlyCounters;
    type Fact = ();

    async fn serve(_host: Host) -> Result {
        let (listener, mut count) = (TcpListener::bind(("0.0.0.0", PORT)).await?, 0);
        loop {
            let (mut stream, _) = listener.accept().await?;
            count += stream.read_i64().await?;
            stream.write_i64(count).await?;
        }
    }

    async fn connect(_host: Host, server: NodeId) -> Result<Self> {
        Ok(Self(server))
    }

    async fn invoke(&mut self, request: Request<CounterOp>) -> Result<Outcome<i64>> {
        let mut stream = TcpStream::connect((self.0.to_string(), PORT)).await?;
        stream.write_i64(if let CounterOp::Add { amount, .. } = request.op { amount.into() } else { 0 }).await?;
        Ok(Outcome::Ok(stream.read_i64().await?))
    }
}

#[test]
fn every_replica_is_read_until_the_calm_is_nearly_over() {
    let hermits = System::hosts::<Hermit>("hermits").promises(Consistency::Eventual);
    let test = Test::new(hermits).clients(2).op(ms(5), "c0", CounterOp::Add { key: 0, amount: 3 }).calm(ms(1000));
    let (alone, apart) = (test.clone().nodes(1).trace(0), test.nodes(3).trace(0));
    assert!(alone.failures.is_empty() && alone.unknown.is_none(), "{}", alone.story());
    let failure = apart.failure("convergence").unwrap_or_else(|| panic!("{}", apart.story()));
    assert!(failure.at >= apart.plan.duration + ms(750) && apart.failures.len() == 1, "{}", apart.story());
}
