//! Paxos Commit's settings.

use std::time::Duration;

use faultline_harness::nemesis::{Invalid, Shape};
use faultline_harness::{Setting, Setup, System};

use super::terms::{Participants, Rm};

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub managers: u8,
    pub vote_timeout: Duration,
    pub ask_timeout: Duration,
    pub retry: Duration,
}

impl Settings {
    pub fn of(setup: &Setup) -> Self {
        Self {
            managers: u8::try_from(setup.get::<u64>("managers")).unwrap_or(u8::MAX),
            vote_timeout: setup.get("vote_timeout"),
            ask_timeout: setup.get("ask_timeout"),
            retry: setup.get("retry"),
        }
    }
}

pub(super) fn declare(system: System) -> System {
    system
        .setting(Setting::new("managers", "resource managers, among which the keys are shared out", [2, 3]))
        .setting(Setting::new(
            "vote_timeout",
            "wait after which a leader starts a new ballot",
            ["30ms", "20ms", "50ms"],
        ))
        .setting(Setting::new(
            "ask_timeout",
            "wait after which a prepared manager asks the next leader",
            ["30ms", "20ms"],
        ))
        .setting(Setting::new("retry", "wait after which a client asks the next leader", ["50ms", "30ms"]))
        .shape(shape)
}

fn shape(setup: &Setup, shape: &mut Shape) -> Result<(), Invalid> {
    let Settings { managers, vote_timeout, ask_timeout, retry } = Settings::of(setup);
    let most: u8 = Participants::MAX;
    Invalid::unless((1..=most).contains(&managers), format!("`managers` must be from 1 to {most}"))?;
    for (name, wait) in [("vote_timeout", vote_timeout), ("ask_timeout", ask_timeout), ("retry", retry)] {
        Invalid::unless(!wait.is_zero(), format!("`{name}` must be above zero"))?;
    }
    shape.extras = (0..managers).map(|rm| Rm(rm).to_string()).collect();
    // A participant notices that its leader is silent, and the next leader runs a ballot.
    shape.failover = (ask_timeout + vote_timeout).max(retry);
    Ok(())
}
