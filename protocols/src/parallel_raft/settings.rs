//! ParallelRaft-SE's settings.

use std::time::Duration;

use faultline_harness::nemesis::{Invalid, Shape};
use faultline_harness::{Setting, Setup, System};

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub heartbeat: Duration,
    pub election_timeout: Duration,
    pub snapshot_every: u64,
    /// Whether a write is answered on its commit, before its execution. That is unsafe.
    pub answers_at_commit: bool,
}

impl Settings {
    pub fn of(setup: &Setup) -> Self {
        Self {
            heartbeat: setup.get("heartbeat"),
            election_timeout: setup.get("election_timeout"),
            snapshot_every: setup.get("snapshot_every"),
            answers_at_commit: setup.get::<String>("answer_at") == "commit",
        }
    }
}

pub(super) fn declare(system: System) -> System {
    system
        .setting(Setting::new("heartbeat", "time between a leader's heartbeats and resends", ["10ms", "15ms"]))
        .setting(Setting::new(
            "election_timeout",
            "a server stands for election after one to two times this without a heartbeat",
            ["50ms", "30ms", "20ms"],
        ))
        .setting(
            Setting::new("snapshot_every", "executed entries that a log keeps, at most", [256, 256, 16])
                .or_rarely([1, 2, 4]),
        )
        .setting(Setting::new("answer_at", "when a write is answered", ["execution"]).or_on_request(["commit"]))
        .shape(shape)
}

fn shape(setup: &Setup, shape: &mut Shape) -> Result<(), Invalid> {
    let Settings { heartbeat, election_timeout, snapshot_every, .. } = Settings::of(setup);
    Invalid::unless(!heartbeat.is_zero(), "`heartbeat` must be above zero")?;
    Invalid::unless(heartbeat < election_timeout, "`election_timeout` must be longer than `heartbeat`")?;
    Invalid::unless(snapshot_every > 0, "`snapshot_every` must be above zero")?;
    shape.failover = election_timeout * 2;
    Ok(())
}
