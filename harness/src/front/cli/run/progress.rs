//! The progress bar, which shows only when standard error is a terminal. Elsewhere a long shrink gets a few lines.

use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::campaign::Advance;
use crate::data::text::plain;
use crate::front::cli::terminal;
use crate::front::shrinking::{Bulletins, Reminder};

/// The positions of the bar.
const STEPS: f64 = 1000.0;
const REDRAW: Duration = Duration::from_millis(100);

pub(in crate::front::cli) struct Progress {
    bar: ProgressBar,
    /// The runs and the time at which the campaign ends, as far as it has either.
    ends: (Option<u64>, Option<Duration>),
    runs: u64,
    failed: u64,
    redraw_at: Duration,
    bulletins: Bulletins,
    reminders: Vec<Reminder>,
}

impl Progress {
    pub fn new(runs: Option<u64>, time: Option<Duration>) -> Self {
        let style = ProgressStyle::with_template("{spinner} {bar:20} {prefix}: {wide_msg}").expect("it is well formed");
        let bar: ProgressBar = ProgressBar::new(STEPS as u64).with_style(style);
        if !bar.is_hidden() {
            bar.enable_steady_tick(REDRAW);
        }
        let (bulletins, reminders) = Default::default();
        Self { bar, ends: (runs, time), runs: 0, failed: 0, redraw_at: Duration::ZERO, bulletins, reminders }
    }

    pub fn begin(&self, scenario: &str) {
        self.bar.set_prefix(plain(scenario));
    }

    pub fn advance(&mut self, advance: Advance<'_>) {
        match advance {
            Advance::Passed | Advance::Failed => self.count(matches!(advance, Advance::Failed)),
            Advance::Found(_) => {}
            Advance::Shrinking(elapsed, size) if self.bar.is_hidden() => {
                self.bulletins.line(elapsed, size).iter().for_each(|line| terminal::tell("shrinking", line));
            }
            Advance::Shrinking(_, size) => {
                self.bar.set_message(format!("shrinking, down to {size}; Ctrl-C keeps that"))
            }
        }
    }

    fn count(&mut self, has_failed: bool) {
        self.runs += 1;
        self.failed += u64::from(has_failed);
        let elapsed: Duration = self.bar.elapsed();
        if elapsed < self.redraw_at {
            return;
        }
        self.redraw_at = elapsed + REDRAW;
        self.show(self.runs, self.failed);
    }

    pub fn show(&self, runs: u64, failed: u64) {
        let elapsed = self.bar.elapsed();
        let by_runs: f64 = self.ends.0.map_or(0.0, |all| runs as f64 / all as f64);
        let done: f64 = self.ends.1.map_or(0.0, |time| elapsed.div_duration_f64(time)).max(by_runs).min(1.0);
        let left = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - done) / done);
        let left: String = left.map(|left| format!(", {:#} left", HumanDuration(left))).unwrap_or_default();
        let rate: f64 = runs as f64 / elapsed.as_secs_f64();
        self.bar.set_position((done * STEPS) as u64);
        self.bar.set_message(format!("{runs} runs, {rate:.0} runs/s, {failed} failed{left}"));
    }

    /// Gives news on standard error: at once to a person, and to a program only if it is kept waiting for the results.
    pub fn mention(&mut self, news: String) {
        if self.bar.is_hidden() { self.reminders.push(Reminder::new(news)) } else { self.bar.println(news.trim_end()) }
    }

    /// Clears the bar while `print` writes.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
