//! Blue: primary and secondaries for each object, under a master that keeps versioned configurations.
//!
//! The primary reads locally under a lease and writes to every member. A member that seems dead is voted out through
//! the master, and may join again.
//!
//! | Spec action | Function |
//! |---|---|
//! | `PrimReportsDeath`, `PrimReportedDead` | `Master::death_decree` |
//! | `GrantLease` | `Master::grant_lease` |
//! | `LearnConfig` | `Replica::on_config` |
//! | `Blue_StoreUpdate` | `Replica::store_update` |
//! | `Restart` | `Replica::start` |
//! | `Reconcile` | `Primary::reconcile` |
//! | `CliWrite` | `Primary::cli_write` |
//! | `Blue_ReplyFinishedWrite` | `Primary::reply_finished_write` |
//! | `Blue_CliRead` | `Primary::cli_read` |
//! | `PrimaryKillsFailedRep` | `Primary::kill_failed` |
//! | `CopyToJoiner` | `Primary::on_join` |
//! | `AddJoiner` | `Primary::add_joiner` |
//! | `AskFreshVersion` | `Primary::after_restart` |

mod bugs;
mod client;
mod invariants;
mod master;
mod messages;
mod primary;
mod replica;
mod server;
mod settings;
mod spec;

use faultline_harness::System;

/// The system `blue`.
pub fn system() -> System {
    let system: System = System::new::<client::BlueClient>("blue")
        .about("primary and secondaries under a master, with read leases")
        .spec(spec::spec())
        .extras(["master"])
        .roles(["primary", "master"])
        .sometimes(["takeover", "kill", "reconcile", "rejoin", "bad-version", "lease-wait", "fresh-version"])
        .probes(["too-few-copies", "lease-expired"])
        .persistent_clients()
        .forgetful_clients()
        .bugs(bugs::ALL);
    invariants::monitor(settings::declare(system))
}
