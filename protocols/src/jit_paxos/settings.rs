//! The settings of Just-In-Time Paxos, and the sizes of its quorums.

use std::time::Duration;

use faultline_harness::nemesis::{Invalid, Shape};
use faultline_harness::{Setting, Setup, System};

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub heartbeat: Duration,
    pub view_timeout: Duration,
    pub resend: Duration,
    pub trim_at: usize,
    pub quorums: Quorums,
}

impl Settings {
    pub fn of(setup: &Setup) -> Self {
        let half: bool = setup.get::<String>("quorum") == "half";
        Self {
            heartbeat: setup.get("heartbeat"),
            view_timeout: setup.get("view_timeout"),
            resend: setup.get("resend"),
            trim_at: setup.get::<u64>("trim_at") as usize,
            quorums: Quorums::new(setup.nodes(), if half { setup.nodes().div_ceil(2) } else { setup.majority() }),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Quorums {
    /// The synced replicas that commit an entry, and the votes that start a view.
    pub slow: usize,
    /// The replicas that commit an entry whether or not they are synced.
    pub fast: usize,
    /// The fewest votes that hold an entry if it committed on the fast path.
    pub merge: usize,
}

impl Quorums {
    /// The fast quorum is the smallest for which two rival entries cannot both reach `merge` in one set of votes.
    pub fn new(nodes: usize, slow: usize) -> Self {
        let fast: usize = (2 * nodes - slow) / 2 + 1;
        Self { slow, fast, merge: fast + slow - nodes }
    }
}

pub(super) fn declare(system: System) -> System {
    system
        .setting(Setting::new("heartbeat", "time between an idle primary's heartbeats, and between resends", ["15ms"]))
        .setting(Setting::new("view_timeout", "silence after which a backup changes view", ["60ms", "40ms", "100ms"]))
        .setting(Setting::new("resend", "how long a client waits before it asks again", ["30ms", "15ms"]))
        .setting(
            Setting::new("quorum", "`majority`, or `half` as in the spec, which is unsafe", ["majority"])
                .or_on_request(["half"]),
        )
        .setting(Setting::new("trim_at", "synced entries at which a replica trims its log", [800]).or_rarely([1, 4, 8]))
        .shape(shape)
}

fn shape(setup: &Setup, shape: &mut Shape) -> Result<(), Invalid> {
    let Settings { heartbeat, view_timeout, resend, trim_at, .. } = Settings::of(setup);
    Invalid::unless(!heartbeat.is_zero(), "`heartbeat` must be above zero")?;
    Invalid::unless(!resend.is_zero(), "`resend` must be above zero")?;
    Invalid::unless(trim_at > 0, "`trim_at` must be above zero")?;
    Invalid::unless(heartbeat < view_timeout, "`view_timeout` must be longer than `heartbeat`, which puts it off")?;
    shape.failover = view_timeout.max(resend);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::Quorums;

    #[test]
    fn the_fast_quorum_is_the_smallest_that_leaves_votes_unambiguous() {
        for nodes in 1..=64 {
            let Quorums { slow, fast, merge } = Quorums::new(nodes, nodes / 2 + 1);
            assert!(slow <= fast && fast <= nodes, "{nodes} nodes");
            assert!(2 * merge > slow && 2 * (merge - 1) <= slow, "{nodes} nodes");
        }
    }
}
