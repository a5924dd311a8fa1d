//! A time for every event, never running backwards, whatever the history gives.

use std::time::Duration;

use faultline_checkers::History;

use super::Stamp;
use crate::telling::report::text::counted;

/// A history that starts later than this is counting from some epoch, not from its own start.
const START_MAX: Duration = Duration::from_secs(24 * 3600);

pub(super) fn nanos(time: Duration) -> u64 {
    u64::try_from(time.as_nanos()).unwrap_or(u64::MAX)
}

pub(super) struct Clock {
    times: Vec<u64>,
    /// Whether the times are the history's own rather than its indices.
    pub timed: bool,
    /// How they differ from the history's.
    pub notice: Option<String>,
}

impl Clock {
    pub fn simulated(history: &History) -> Self {
        Self { times: rising(history, 0), timed: true, notice: None }
    }

    pub fn foreign(history: &History) -> Self {
        let first: u64 = history.events().iter().find_map(|event| event.time).unwrap_or(0);
        let mut times: Vec<u64> = rising(history, first);
        let moved: usize =
            history.events().iter().zip(&times).filter(|(event, time)| event.time != Some(**time)).count();
        if moved * 2 > times.len() || times.first() == times.last() {
            let notice: Option<String> = history.events().iter().any(|event| event.time.is_some()).then(|| {
                "Too many times are missing, equal or out of order to draw to scale, so events are evenly spaced."
                    .into()
            });
            return Self { times: (0..times.len() as u64).collect(), timed: false, notice };
        }
        if first > nanos(START_MAX) {
            times.iter_mut().for_each(|time| *time -= first);
        }
        let notice: Option<String> = (moved > 0).then(|| {
            let events: String = counted(moved, "event");
            format!("The time is missing or out of order for {events}. Each takes the time of the event before it.")
        });
        Self { times, timed: true, notice }
    }

    pub fn stamp(&self, event: usize) -> Stamp {
        Stamp(event, self.times[event])
    }

    /// The first event at or after `time`.
    pub fn index_at(&self, time: u64) -> usize {
        self.times.partition_point(|earlier| *earlier < time)
    }

    pub fn end(&self) -> u64 {
        self.times.last().copied().unwrap_or(0)
    }
}

/// Order in the history is what was checked, so a time that contradicts it gives way.
fn rising(history: &History, mut latest: u64) -> Vec<u64> {
    let rise = |time: Option<u64>| -> u64 {
        latest = latest.max(time.unwrap_or(0));
        latest
    };
    history.events().iter().map(|event| event.time).map(rise).collect()
}
