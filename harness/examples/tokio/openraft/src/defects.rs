//! What the harness has found in openraft 0.9.25. The store works round each, unless the setting `expose` names it.

use faultline_harness::Setting;

use crate::Host;

/// A leader that is deposed while it drops itself from the voters can leave the cluster without one for good.
pub const LEADER_LEAVES: &str = "leader-leaves";
/// The log is purged before the snapshot that replaces it has been installed, so a crash loses both.
pub const EARLY_PURGE: &str = "early-purge";
/// A deposed leader goes on replicating from a log that it is purging, and sends entries with a gap before them.
pub const GAP: &str = "gap";
/// A leader that is being deposed stops with an error, if it asks a task that knows as much to send a snapshot.
pub const CLOSED_CHANNEL: &str = "closed-channel";

pub fn setting() -> Setting {
    Setting::new("expose", "a defect of openraft's not to work round", ["none"]).or_on_request([
        LEADER_LEAVES,
        EARLY_PURGE,
        GAP,
        CLOSED_CHANNEL,
    ])
}

pub fn works_round(host: &Host, defect: &str) -> bool {
    host.setup().get::<String>("expose") != defect
}
