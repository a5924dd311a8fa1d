//! Just-In-Time Paxos: clients send timestamped requests to every replica, and decide for themselves what committed.
//!
//! Replicas that receive requests in the order of their timestamps build the same hash-chained log unaided, and the
//! client commits in one round trip. Otherwise the primary aborts what came late and repairs the backups' logs.
//!
//! The actions are those of the source draft. The repaired protocol's own spec is in `spec/`.
//!
//! | Spec action | Function |
//! |---|---|
//! | `Write`, `Read` | `JitClient::invoke` |
//! | `HandleWriteResponse`, `HandleReadResponse` | `JitClient::handle_response` |
//! | `IsCommitted` | `Tally::path` |
//! | `HandleWriteRequest`, `HandleReadRequest` | `Replica::handle_request` |
//! | `Abort` | `Replica::abort` |
//! | `Repair` | `Replica::repair` |
//! | `HandleRepairRequest` | `Replica::handle_repair_request` |
//! | `HandleRepairResponse`, `HandleAbortRequest` | `Replica::handle_repair` |
//! | `HandleAbortResponse` | `JitClient::handle_response`, since an abort commits like any entry |
//! | `ChangeView` | `Replica::change_view` |
//! | `HandleViewChangeRequest` | `Replica::handle_view_change_request` |
//! | `HandleViewChangeResponse` | `Replica::handle_view_change_response` |
//! | `combineLogs` | `merge::combine_logs` |
//! | `HandleStartViewRequest` | `Replica::handle_start_view` |

mod backup;
mod bugs;
mod client;
mod invariants;
mod log;
mod merge;
mod messages;
mod primary;
mod replica;
mod settings;
mod snapshot;
mod spec;
mod storage;
#[cfg(test)]
mod tests;
mod view_change;

use faultline_harness::System;

/// The system `jit-paxos`.
pub fn system() -> System {
    let system: System = System::new::<client::JitClient>("jit-paxos")
        .about("a log ordered by clients' timestamps, which commits in one round trip when they arrive in order")
        .roles(["primary"])
        .sometimes(["fast-commit", "slow-commit", "abort", "unstamped", "gap", "truncate"])
        .sometimes(["view-change", "merge-unsynced", "merge-discard", "start-view"])
        .persistent_clients()
        .forgetful_clients()
        .spec(spec::spec())
        .bugs(bugs::ALL);
    invariants::monitor(settings::declare(system))
}
