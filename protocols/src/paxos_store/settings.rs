//! PaxosStore's settings.

use std::time::Duration;

use faultline_harness::nemesis::{Invalid, Shape};
use faultline_harness::{Setting, Setup, System};

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub fast_read: bool,
    pub announce: bool,
    pub resend: Duration,
    pub backoff: Duration,
    pub client_retry: Duration,
}

impl Settings {
    pub fn of(setup: &Setup) -> Self {
        Self {
            fast_read: setup.get("fast_read"),
            announce: setup.get("announce"),
            resend: setup.get("resend"),
            backoff: setup.get("backoff"),
            client_retry: setup.get("client_retry"),
        }
    }
}

pub(super) fn declare(system: System) -> System {
    system
        .setting(Setting::new("fast_read", "whether a read first tries to do without a slot", [true, true, false]))
        .setting(Setting::new(
            "announce",
            "whether a node tells every peer at once when it learns a slot",
            [true, false],
        ))
        .setting(Setting::new("resend", "silence after which a node sends its state again", ["20ms", "12ms"]))
        .setting(Setting::new("backoff", "the least time that a rival's ballot is given", ["20ms", "10ms", "3ms"]))
        .setting(Setting::new("client_retry", "silence after which a client tries the next node", ["40ms", "25ms"]))
        .setting(
            Setting::new("compact_at", "records for each key at which a log is compacted", [128]).or_rarely([1, 2, 4]),
        )
        .shape(shape)
}

fn shape(setup: &Setup, shape: &mut Shape) -> Result<(), Invalid> {
    for name in ["resend", "backoff", "client_retry"] {
        Invalid::unless(!setup.get::<Duration>(name).is_zero(), format!("`{name}` must be above zero"))?;
    }
    // The client moves on, and its next node waits out the dead one's ballot and may have to send twice.
    let Settings { resend, backoff, client_retry, .. } = Settings::of(setup);
    shape.failover = client_retry + backoff * 2 + resend;
    Ok(())
}
