//! A system that does not replay is told so, and why it may be.

use faultline_harness::hosts::{Host, Result};
use faultline_harness::{Test, TestError};

use crate::support::{MOODY, Pair, UNORDERED, pair, script, solo};

#[test]
fn an_unordered_map_is_found_at_its_first_event() {
    let test = Test::new(solo()).seeds(5..8).bug(UNORDERED.name);
    let Err(TestError::Diverged(divergence)) = test.try_run() else { panic!("it replayed") };
    assert_eq!(divergence.seed, 5);
    assert!(divergence.first.contains("n0 peers {") && divergence.second.contains("n0 peers {"), "{divergence}");
    assert!(divergence.to_string().contains("unordered maps") && divergence.to_string().contains("wall clocks"));
    test.replays(0).run();
}

#[test]
fn a_failure_that_does_not_replay_says_so() {
    let account = Test::new(solo()).seeds(0..1).bug(MOODY.name).try_run().unwrap_err().to_string();
    assert!(account.contains("not today") && account.contains("may not replay"), "{account}");
}

/// `n0` chooses among branches that are all ready.
struct Select<const BIASED: bool>;

impl<const BIASED: bool> Pair for Select<BIASED> {
    async fn n0(host: Host) -> Result {
        for _ in 0..64 {
            host.note(match BIASED {
                true => tokio::select! { biased; () = async {} => "left", () = async {} => "right" },
                false => tokio::select! { () = async {} => "left", () = async {} => "right" },
            });
        }
        Ok(())
    }

    async fn n1(host: Host) -> Result {
        host.note(host.rng().bits());
        Ok(())
    }
}

#[test]
fn select_replays_only_if_it_is_biased_or_seeded() {
    script(pair::<Select<true>>(), []).seeds(0..1).run();
    match script(pair::<Select<false>>(), []).seeds(0..1).try_run() {
        Ok(_) if cfg!(tokio_unstable) => {}
        Err(error) if !cfg!(tokio_unstable) => assert!(error.to_string().contains("--cfg tokio_unstable"), "{error}"),
        other => panic!("{other:?}"),
    }
}
