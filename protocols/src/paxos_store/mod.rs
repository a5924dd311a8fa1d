//! PaxosStore: Paxos with no leader and one message, chained into a log of slots for each key.
//!
//! Each node keeps a matrix of its own row (a promise and a vote) and its latest copy of every peer's. Nodes send one
//! another the matrix, and infer prepare, promise, accept and acknowledgement from how the rows differ.
//!
//! | Spec action | Function |
//! |---|---|
//! | `Init` | `Participant::start` |
//! | `Prepare` | `Participant::prepare` |
//! | `UpdateState` | `Participant::update_state` |
//! | `OnMessage` | `Replica::on_message` |
//! | `Accept` | `Participant::accept` |

mod base;
mod bugs;
mod client;
mod invariants;
mod messages;
mod participant;
mod proposer;
mod reader;
mod replica;
mod row;
mod server;
mod settings;
mod spec;

use faultline_harness::System;

/// The system `paxos-store`.
pub fn system() -> System {
    let system: System = System::new::<client::StoreClient>("paxos-store")
        .about("leaderless Paxos whose one message is the state matrix, with a log of slots for each key")
        .sometimes(["slot-jump", "fast-read", "slow-read", "outbid", "rival-promise", "finish-other", "repeat-request"])
        .buggify("no-back-off", "share of times that an outbid proposer bids again at once")
        .spec(spec::spec())
        .persistent_clients()
        .forgetful_clients()
        .bugs(bugs::ALL);
    invariants::monitor(settings::declare(system))
}
