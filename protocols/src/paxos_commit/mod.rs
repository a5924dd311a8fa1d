//! Paxos Commit (Gray and Lamport): atomic commit that survives the loss of its coordinator, running a bank.
//!
//! Resource managers hold the accounts. Each one's vote on a transaction is decided by a Paxos instance of its own, in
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
mod manager;
mod messages;
mod progress;
mod server;
mod settings;
mod terms;
#[cfg(test)]
mod tests;

use faultline_harness::System;

/// The system `paxos-commit`.
pub fn system() -> System {
    let system: System = System::new::<client::Teller>("paxos-commit")
        .about("a bank on atomic commit, with a Paxos instance for each participant's vote")
        .roles(["leader", "recoverer", "prepared"])
        .sometimes(["commit", "abort", "lock-conflict", "insufficient-funds", "abort-before-prepare"])
        .sometimes(["recovery-ballot", "rival-leader", "outbid", "vote-recovered", "vote-missing", "late-vote"])
        .sometimes(["restart-prepared"])
        .bugs(bugs::ALL);
    invariants::monitor(settings::declare(system))
}
