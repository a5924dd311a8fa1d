//! Paxos Commit (Gray and Lamport): atomic commit that survives the loss of its coordinator, running a bank or
//! transactions on lists.
//!
//! Resource managers hold the data. Each one's vote on a transaction is decided by a Paxos instance of its own, in
//! which it proposes at ballot 0 and any leader can finish at a higher ballot. Every replica is an acceptor and a
//! leader. With one replica this is two-phase commit.
//!
//! | Spec action | Function |
//! |---|---|
//! | `RMPrepare`, `RMChooseToAbort` | `Manager::rm_vote` |
//! | `RMRcvCommitMsg` | `Manager::rm_rcv_commit_msg` |
//! | `RMRcvAbortMsg` | `Manager::rm_rcv_abort_msg` |
//! | `Phase1a` | `Leader::phase1a` |
//! | `Phase2a` | `Leader::phase2a` |
//! | `PCDecide` | `Leader::pc_decide` |
//! | `Phase1b` | `Acceptor::phase1b` |
//! | `Phase2b` | `Acceptor::phase2b` |

mod acceptor;
mod accounts;
mod bank;
mod bugs;
mod client;
mod invariants;
mod leader;
mod lists;
mod manager;
mod messages;
mod operation;
mod progress;
mod server;
mod settings;
mod spec;
mod store;
mod terms;
#[cfg(test)]
mod tests;

use faultline_harness::System;
use faultline_harness::workload::{Level, ListAppend};

/// The system `paxos-commit`.
pub fn system() -> System {
    let system = serving::<bank::Banking>("paxos-commit", &["lock-conflict", "insufficient-funds"])
        .about("a bank on atomic commit, with a Paxos instance for each participant's vote")
        .bugs(bugs::ALL);
    invariants::monitor_money(system)
}

/// The system `paxos-commit-lists`.
pub fn lists() -> System {
    serving::<ListAppend>("paxos-commit-lists", &["lock-conflict"])
        .about("strictly serialisable transactions on lists, by two-phase locking and Paxos Commit")
        .promises(Level::STRICT_SERIALISABLE)
        .bugs(bugs::OF_LISTS)
}

/// The protocol under a workload. `refusals` are the probes of the reasons for which a participant may vote to abort.
fn serving<W: client::Transactional>(name: &str, refusals: &[&str]) -> System {
    let system = System::new::<client::Teller<W>>(name)
        .spec(spec::spec())
        .persistent_clients()
        .forgetful_clients()
        .roles(["leader", "recoverer", "prepared"])
        .sometimes(["commit", "abort"])
        .sometimes(refusals.iter().copied())
        .sometimes(["abort-before-prepare", "recovery-ballot", "rival-leader", "outbid", "vote-recovered"])
        .sometimes(["vote-missing", "late-vote", "restart-prepared"]);
    invariants::monitor(settings::declare(system))
}
