//! Five protocols from TLA+ specs, repaired where the specs are unsafe or stall, on Faultline's public node API.
//!
//! ```
//! use faultline_harness::Scenario;
//!
//! let blue = faultline_protocols::blue::system();
//! let run = blue.run(&Scenario::of("blue").plan(&blue, 7)?)?;
//! assert!(run.failures.is_empty() && run.counts.ops.ok > 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod blue;
mod common;
pub mod jit_paxos;
pub mod parallel_raft;
pub mod paxos_commit;
pub mod paxos_store;

use faultline_harness::System;

/// Every protocol, and Paxos Commit again under its second workload.
pub fn systems() -> Vec<System> {
    vec![
        blue::system(),
        jit_paxos::system(),
        paxos_store::system(),
        paxos_commit::system(),
        parallel_raft::system(),
        paxos_commit::lists(),
    ]
}
