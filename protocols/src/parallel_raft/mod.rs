//! ParallelRaft-SE: Raft's vocabulary on Multi-Paxos's mechanics.
//!
//! Each index of the log is stored, acknowledged and committed on its own, so logs have holes, but execution keeps to
//! index order. Voters do not compare logs. They hand theirs over, and the winner replicates the merge of them as a
//! leader candidate before it leads.
//!
//! | Spec action | Function |
//! |---|---|
//! | `Restart` | `Replica::restart` |
//! | `Timeout`, `RequestVote` | `Server::timeout`, `Candidate::request_vote` |
//! | `HandleRequestVoteRequest` | `follower::handle_request_vote` |
//! | `UpdateTerm`, `ReceiveHighTerm` | `Server::update_term` |
//! | `Merge` | `Candidate::merge`, `Candidate::into_merged` |
//! | `BecomeLeaderCandidate` | `Leader::become_leader_candidate` |
//! | `BecomeLeader` | `Leader::become_leader` |
//! | `ClientRequest` | `Leader::client_request` |
//! | `RequestSync` | `Leader::request_sync` |
//! | `HandleRequestSyncRequest` | `follower::handle_request_sync` |
//! | `CommitEntry`, `RequestCommit` | `Leader::commit_entry` |
//! | `HandleRequestCommitRequest` | `follower::handle_request_commit` |

mod bugs;
mod candidate;
mod client;
mod follower;
mod invariants;
mod leader;
mod log;
mod machine;
mod messages;
mod replica;
mod server;
mod settings;
mod spec;

use faultline_harness::System;

/// The system `parallel-raft`.
pub fn system() -> System {
    let system: System = System::new::<client::RaftClient>("parallel-raft")
        .about("a leader's log that commits out of order and executes in order")
        .roles(["leader", "leader-candidate"])
        .sometimes(["hole", "out-of-order-commit", "merge", "merge-conflict", "no-op-fill", "overwrite"])
        .sometimes(["merged-commit", "stale-entry", "deposed", "de-duplication", "repair", "snapshot"])
        .buggify("early-election", "share of heartbeats at which a leader stands for election again")
        .persistent_clients()
        .forgetful_clients()
        .spec(spec::spec())
        .bugs(bugs::ALL);
    invariants::monitor(settings::declare(system))
}
