//! TiKV's `raft` crate as a linearisable store, with its log on the simulated disk.
//!
//! ```text
//! cargo run -- run raft --seeds 0..1000
//! cargo run -- run lease --faults partition --seeds 0..1000 --fail-fast
//! cargo run -- run raft --bug send-before-persist --seeds 0..1000 --fail-fast
//! ```

mod invariants;
mod messages;
mod store;

use std::process::ExitCode;

use faultline_harness::{Bug, Caller, Catalogue, Setting, System};
use invariants::{ElectionSafety, StateMachineSafety};
use store::Store;

const SEND_BEFORE_PERSIST: Bug = Bug::new(
    "send-before-persist",
    "panic",
    "Votes and acknowledgements are sent before what they promise is on the disk.",
);

fn raft() -> System {
    System::new::<Caller<Store>>("raft")
        .about("TiKV's raft crate as a store of registers")
        .roles(["leader"])
        .failover(store::FAILOVER)
        .setting(Setting::new("reads", "how reads are served", ["safe"]).or_on_request(["lease", "follower"]))
        .setting(Setting::new("check_quorum", "whether a leader without a quorum steps down", [true, false]))
        .setting(Setting::new("pre_vote", "whether candidates ask before they raise the term", [true, false]))
        .bugs([SEND_BEFORE_PERSIST])
        .invariant("election-safety", |_| ElectionSafety::default())
        .invariant("state-machine-safety", |_| StateMachineSafety::default())
}

fn main() -> ExitCode {
    Catalogue::default()
        .with_system(raft())
        .with_scenario("lease", "system = 'raft'\nsettings.reads = 'lease'")
        .with_scenario("follower", "system = 'raft'\nsettings.reads = 'follower'")
        .main()
}

#[cfg(test)]
mod tests {
    use faultline_harness::nemesis::fault::KINDS;
    use faultline_harness::{Test, TestError};

    use super::*;

    fn failure(test: Test) -> String {
        match test.seeds(0..2000).try_run() {
            Err(TestError::Broken { account, .. }) => account,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn safe_reads_are_linearisable_under_every_fault() {
        assert_eq!(Test::new(raft()).seeds(0..200).run().faults.len(), KINDS.len());
    }

    #[test]
    fn lease_reads_go_stale_behind_a_partition() {
        let account = failure(Test::new(raft()).setting("reads", "lease").faults(["partition"]));
        assert!(account.contains("linearisability is broken"), "{account}");
    }

    #[test]
    fn sending_before_persisting_is_caught() {
        let account = failure(Test::new(raft()).bug(SEND_BEFORE_PERSIST.name));
        assert!(account.contains("loses power") || account.contains("crash"), "{account}");
    }
}
