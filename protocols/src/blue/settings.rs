//! Blue's settings.

use std::time::Duration;

use faultline_harness::nemesis::{Invalid, Shape};
use faultline_harness::{Setting, Setup, System};

/// Every clock's rate is within this many parts in a hundred of true time.
pub(super) const DRIFT_PERCENT: u32 = 20;

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub min_ok: usize,
    pub lease: Duration,
    pub heartbeat: Duration,
    pub round_timeout: Duration,
    pub takeover_timeout: Duration,
    /// The most records that a log holds, for all the objects.
    pub records_max: usize,
}

impl Settings {
    pub fn of(setup: &Setup) -> Self {
        Self {
            min_ok: (setup.get::<u64>("min_ok") as usize).min(setup.nodes()),
            lease: setup.get("lease"),
            heartbeat: setup.get("heartbeat"),
            round_timeout: setup.get("round_timeout"),
            takeover_timeout: setup.get("takeover_timeout"),
            records_max: (setup.get::<u64>("compact_at") as usize).saturating_mul(setup.keys() as usize),
        }
    }

    /// How long the fastest master must wait for the slowest primary's lease to end.
    pub fn lease_wait(self) -> Duration {
        self.lease * (100 + DRIFT_PERCENT) / (100 - DRIFT_PERCENT) + Duration::from_micros(1)
    }
}

pub(super) fn declare(system: System) -> System {
    system
        .setting(Setting::new("min_ok", "copies that a write needs to be answered ok", [2, 1]))
        .setting(Setting::new(
            "lease",
            "how long a primary may read after asking the master",
            ["100ms", "50ms", "200ms", "200ms"],
        ))
        .setting(Setting::new("heartbeat", "time between heartbeats, polls and resends", ["15ms"]))
        .setting(Setting::new("round_timeout", "silence after which a primary drops a secondary", ["50ms", "30ms"]))
        .setting(Setting::new("takeover_timeout", "silence after which a secondary takes over", ["70ms", "45ms"]))
        .setting(
            Setting::new("compact_at", "records for each object at which a log is compacted", [128])
                .or_rarely([1, 2, 4]),
        )
        .shape(shape)
}

fn shape(setup: &Setup, shape: &mut Shape) -> Result<(), Invalid> {
    let settings = Settings::of(setup);
    // A lone replica is let off the usual two copies.
    let most: u64 = setup.nodes().max(2) as u64;
    Invalid::unless((1..=most).contains(&setup.get("min_ok")), format!("`min_ok` must be from 1 to {most}"))?;
    Invalid::unless(!settings.heartbeat.is_zero(), "`heartbeat` must be above zero")?;
    Invalid::unless(settings.heartbeat < settings.lease, "`lease` must be longer than `heartbeat`, which renews it")?;
    shape.clock_bound.drift = f64::from(DRIFT_PERCENT) / 100.0;
    shape.failover = settings.takeover_timeout.max(settings.lease);
    // A group can shrink to any one replica, and must then wait for it.
    shape.may_stay_down = 0;
    Ok(())
}
