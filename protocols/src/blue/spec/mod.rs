//! The TLA+ spec, and the steps of it that servers report. Each object has a trace of its own.

use faultline_harness::spec::{Set, Spec, Step};
use faultline_harness::workload::Key;
use faultline_harness::{NodeId, RequestId};
use serde::Serialize;

use super::messages::{Configuration, Stamp, Stored, Version};
use super::replica::Object;
use super::settings::DRIFT_PERCENT;
use crate::common::NodeSet;

pub(super) fn spec() -> Spec {
    Spec::new(include_str!("Blue.tla"), include_str!("BlueTrace.tla"))
        .config(&format!("CONSTANT Drift = {DRIFT_PERCENT}"))
}

fn pair(stamp: Stamp) -> (Version, u64) {
    (stamp.version, stamp.seq)
}

fn of_master(action: &str, key: Key, Configuration { version, primary, secondaries }: Configuration) -> Step {
    #[derive(Serialize)]
    struct State {
        version: Version,
        primary: NodeId,
        secondaries: Set<Vec<NodeId>>,
    }
    Step::new(action).of(key).state(State { version, primary, secondaries: secondaries.to_spec() })
}

/// Each client's latest write is left out, as it would be most of the trace.
fn of_replica(action: &str, object: &Object) -> Step {
    #[derive(Serialize)]
    struct State {
        version: Version,
        stamp: (Version, u64),
        value: Option<u64>,
    }
    let Stored { version, stamp, state } = &object.stored;
    Step::new(action).of(object.key).state(State { version: *version, stamp: pair(*stamp), value: state.value })
}

pub(super) fn recover_master(key: Key, config: Configuration) -> Step {
    of_master("RecoverMaster", key, config)
}

pub(super) fn death_decree(key: Key, old: Configuration, new: Configuration) -> Step {
    of_master(if new.primary == old.primary { "PrimReportsDeath" } else { "PrimReportedDead" }, key, new)
}

pub(super) fn grant_lease(key: Key, config: Configuration, to: NodeId) -> Step {
    of_master("GrantLease", key, config).arg("to", to)
}

/// It names the last write, in case the crash kept that from being reported.
pub(super) fn recover_replica(object: &Object) -> Step {
    of_replica("RecoverReplica", object).arg("last", object.stored.state.last_write())
}

pub(super) fn restart(object: &Object) -> Step {
    of_replica("Restart", object)
}

pub(super) fn learn_config(object: &Object, version: Version) -> Step {
    of_replica("LearnConfig", object).arg("version", version)
}

pub(super) fn store_update(object: &Object, stamp: Stamp) -> Step {
    of_replica("Blue_StoreUpdate", object).arg("stamp", pair(stamp))
}

pub(super) fn reconcile(object: &Object) -> Step {
    of_replica("Reconcile", object)
}

pub(super) fn cli_write(object: &Object, id: RequestId, value: u64) -> Step {
    of_replica("CliWrite", object).arg("id", id).arg("value", value)
}

pub(super) fn reply_finished_write(object: &Object, id: RequestId, ok: bool) -> Step {
    of_replica("Blue_ReplyFinishedWrite", object).arg("id", id).arg("ok", ok)
}

pub(super) fn cli_read(object: &Object) -> Step {
    of_replica("Blue_CliRead", object)
}

pub(super) fn kill_failed(object: &Object, failed: NodeSet) -> Step {
    of_replica("PrimaryKillsFailedRep", object).arg("failed", failed.to_spec())
}

pub(super) fn copy_to_joiner(object: &Object, joiner: NodeId) -> Step {
    of_replica("CopyToJoiner", object).arg("joiner", joiner)
}

pub(super) fn add_joiner(object: &Object, joiner: NodeId) -> Step {
    of_replica("AddJoiner", object).arg("joiner", joiner)
}

pub(super) fn ask_fresh_version(object: &Object) -> Step {
    of_replica("AskFreshVersion", object)
}
