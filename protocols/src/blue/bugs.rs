//! The bugs that can be planted in Blue.

use faultline_harness::Bug;

pub(super) const NO_LEASE_WAIT: Bug =
    Bug::new("no-lease-wait", "one-lease", "the master grants a lease without waiting out the last holder");
pub(super) const NO_DRIFT_MARGIN: Bug =
    Bug::new("no-drift-margin", "one-lease", "the master waits only as long as a lease lasts, as if clocks agreed");
pub(super) const ACK_OLD_VERSION: Bug =
    Bug::new("ack-old-version", "no-stale-member", "an update of an old version is acknowledged instead of refused");
pub(super) const NO_STAMP_CHECK: Bug =
    Bug::new("no-stamp-check", "monotonic", "updates are stored without comparing stamps");
pub(super) const NO_RECONCILE: Bug = Bug::new("no-reconcile", "members-agree", "a new primary skips reconcile");
pub(super) const JOIN_WITHOUT_COPY: Bug =
    Bug::new("join-without-copy", "no-stale-member", "a joiner is added without a copy of the state");
pub(super) const NO_LEASE: Bug =
    Bug::new("no-lease", "linearisability", "as in the spec, an idle primary serves reads with no lease");
pub(super) const NO_VERSION_CHECK: Bug =
    Bug::new("no-version-check", "monotonic", "as in the spec, an update is stored whatever its version");

pub(super) const ALL: [Bug; 8] = [
    NO_LEASE_WAIT,
    NO_DRIFT_MARGIN,
    ACK_OLD_VERSION,
    NO_STAMP_CHECK,
    NO_RECONCILE,
    JOIN_WITHOUT_COPY,
    NO_LEASE,
    NO_VERSION_CHECK,
];
