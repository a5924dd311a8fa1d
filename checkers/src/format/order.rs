//! Whether a file's order is that of its times, and the order that its times give.

use super::HistoryFile;
use super::moment::Moment;
use crate::table::Table;
use crate::{Caveat, CheckError, EventType, Process};

/// A step back of this many nanoseconds is more than threads racing to record their events.
const JUMP_MIN: f64 = 1e9;

impl HistoryFile {
    /// Where the file looks like several joined end to end: its time jumps back, or its `index` starts again.
    ///
    /// Order in the file is taken for real time, so a verdict on such a file may be wrong either way.
    pub fn disorder(&self) -> Option<Caveat> {
        let jump = self.time_jump().map(|event| Caveat::at(event, "time jumps back"));
        jump.or(self.renumbered.map(|event| Caveat::at(event, "`index` starts again from 0")))
    }

    fn time_jump(&self) -> Option<usize> {
        // A nemesis may stamp a long operation with the time at which it began.
        let events = self.history.iter().enumerate().filter(|(_, event)| *event.process != Process::Nemesis);
        let mut timed = events.filter_map(|(index, event)| Some((index, event.kind, self.moment(index)?.amount())));
        let (first, last) = timed.clone().map(|(.., time)| (time, time)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        // Not every file counts nanoseconds, so a large share of the whole is a jump too, where it could matter.
        let share = (last - first) / 3.0;
        let (mut latest, mut latest_completion) = (first, first);
        timed.find_map(|(index, kind, time)| {
            latest = latest.max(time);
            if kind != EventType::Invoke {
                latest_completion = latest_completion.max(time);
            }
            (latest - time >= JUMP_MIN || (kind == EventType::Invoke && latest_completion - time > share))
                .then_some(index)
        })
    }

    /// The indices of the events, in order of time. Each process's events keep their order.
    ///
    /// Where times tie, operations overlap if they can. Any event without a time is an error, but for the nemesis's.
    pub fn order_by_time(&self) -> Result<Vec<usize>, CheckError> {
        let mut last: Table<&Process, (Option<Moment>, u32)> = Table::default();
        let mut sorted = Vec::with_capacity(self.history.len());
        for (index, event) in self.history.iter().enumerate() {
            let (latest, turn) = last.entry(event.process).or_default();
            let moment = self.moment(index);
            if *event.process != Process::Nemesis && moment < (*latest).max(Moment::new(0.0)) {
                let cause = match moment {
                    Some(_) => format!("time runs backwards for process {}", event.process),
                    None => "the event has no time".to_owned(),
                };
                return Err(CheckError::new(index, cause));
            }
            // Within a tie, even turns are invocations and odd ones completions.
            let is_completion = u32::from(event.kind != EventType::Invoke);
            *turn = if moment > *latest { is_completion } else { *turn + (*turn + is_completion) % 2 };
            *latest = moment.max(*latest);
            sorted.push((*latest, *turn, index));
        }
        sorted.sort_unstable();
        Ok(sorted.into_iter().map(|(.., index)| index).collect())
    }

    /// An invocation among `events` that follows another process's completion there, although their times tie.
    ///
    /// Events [ordered by time](HistoryFile::order_by_time) prove nothing if it matters which of those came first.
    pub fn tie_among(&self, events: &[usize]) -> Option<usize> {
        events.chunk_by(|&a, &b| self.moment(a) == self.moment(b)).find_map(|tied| {
            let mut ended: Vec<&Process> = Vec::new();
            tied.iter().copied().find(|&index| {
                let event = self.history.event(index);
                if event.kind != EventType::Invoke {
                    ended.push(event.process);
                }
                event.kind == EventType::Invoke && ended.iter().any(|&process| process != event.process)
            })
        })
    }

    #[inline]
    fn moment(&self, index: usize) -> Option<Moment> {
        match self.history.event(index).time {
            Some(time) => Moment::new(time as f64),
            None => *self.moments.get(index)?,
        }
    }
}
