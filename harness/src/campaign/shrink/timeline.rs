//! Edits that take time out of a plan.

use std::time::Duration;

use faultline_nemesis::{Lasts, Step};

use super::Shrinker;
use super::edits::steps;
use crate::data::plan::Plan;

/// Ends a plan at `time`, with no calm phase.
pub(super) fn end(plan: &mut Plan, time: Duration) {
    if !plan.workload.read_back.is_zero() {
        plan.workload.read_back = time.saturating_sub(plan.read_back_start());
    }
    (plan.duration, plan.calm) = (time.max(plan.network.tick), Duration::ZERO);
    plan.steps.retain(|step| step.at <= time);
    plan.ops.iter_mut().for_each(|ops| ops.retain(|op| op.at <= time));
}

/// Removes the time from `start` for `length`, and brings forward all that follows.
fn squeeze(plan: &Plan, start: Duration, length: Duration) -> Plan {
    let moved = |time: Duration| -> Duration { time - time.saturating_sub(start).min(length) };
    let mut plan: Plan = plan.clone();
    for step in &mut plan.steps {
        // A triggered step lasts from when it strikes, which is not known here.
        if let (Lasts::For(lasts), None) = (step.lasts, &step.when) {
            step.lasts = Lasts::For(moved(step.at + lasts) - moved(step.at));
        }
        step.at = moved(step.at);
    }
    plan.ops.iter_mut().flatten().for_each(|op| op.at = moved(op.at));
    plan.workload.read_back = moved(plan.duration) - moved(plan.read_back_start());
    plan.duration = moved(plan.duration);
    plan
}

/// Half of a time, in whole ticks.
fn half(time: Duration, plan: &Plan) -> Duration {
    let tick: Duration = plan.network.tick;
    tick * (time.div_duration_f64(tick) / 2.0) as u32
}

impl Shrinker<'_> {
    pub(super) fn end_at_failure(&mut self) {
        let mut plan: Plan = self.plan();
        let failed: Option<Duration> = self.best.failure(self.property).map(|failure| failure.at);
        if let Some(at) = failed.filter(|at| *at < plan.duration && !self.is_stall()) {
            end(&mut plan, at);
            if plan != self.best.plan {
                self.attempt_once(&plan);
            }
        }
    }

    /// Tries the last few faults alone, soon after the start. They are the likeliest cause, and such runs are short.
    pub(super) fn keep_last_steps(&mut self) -> bool {
        let (whole, lead) = (self.plan(), self.best.shape.failover);
        let mut latest: Vec<usize> = Vec::new();
        for strike in self.best.strikes.iter().rev() {
            latest.extend(Some(strike.step).filter(|step| !latest.contains(step)));
        }
        let only = |count: usize| {
            let mut plan = whole.clone();
            let mut positions = 0..;
            plan.steps.retain(|_| positions.next().is_some_and(|position| latest[..count].contains(&position)));
            let first = plan.steps.iter().map(|step| step.at).min().unwrap_or_default();
            squeeze(&plan, lead, first.saturating_sub(lead))
        };
        self.attempt_any([1, 2, 3, 5, 8].into_iter().filter(|count| *count < latest.len()).map(only)).is_some()
    }

    /// Drops the time before the first fault, and between the faults.
    pub(super) fn start_sooner(&mut self) -> bool {
        self.halve_gaps(self.best.shape.failover / 2)
    }

    pub(super) fn close_gaps(&mut self) -> bool {
        self.halve_gaps(self.best.plan.network.latency_max * 8)
    }

    /// Shortens each stretch of more than `min` in which the plan has nothing happen.
    fn halve_gaps(&mut self, min: Duration) -> bool {
        let Plan { duration, ops, .. } = &self.best.plan;
        let faults = self.best.episodes.iter().flat_map(|episode| [Some(episode.from), episode.until]).flatten();
        let mut times: Vec<Duration> =
            faults.chain(ops.iter().flatten().map(|op| op.at)).chain([Duration::ZERO, *duration]).collect();
        times.sort();
        let mut progress: bool = false;
        // From the end, so that the times still to be tried stay true.
        for gap in times.windows(2).rev().filter(|gap| gap[1] - gap[0] > min) {
            let (start, length): (Duration, Duration) = (gap[0], gap[1] - gap[0]);
            let cuts: [Duration; 2] = [length - half(min, &self.best.plan), half(length, &self.best.plan)];
            progress |= self.attempt_any(cuts.map(|cut| squeeze(&self.best.plan, start, cut))).is_some();
        }
        progress
    }

    /// Has each fault start later, or heal sooner if it heals at all.
    pub(super) fn shorten_steps(&mut self) -> bool {
        self.replace_each(steps, |step, plan| {
            let left: Duration = plan.duration.saturating_sub(step.at);
            let healed: Option<Duration> =
                if let Lasts::For(lasts) = step.lasts { Some(lasts).filter(|it| *it < left) } else { None };
            let cut: Duration = half(healed.unwrap_or(left), plan);
            let mut later: Step = step.clone();
            later.at += cut;
            match healed {
                _ if cut < plan.network.latency_max * 4 => Vec::new(),
                Some(lasts) => vec![step.clone().lasting(lasts - cut), later.lasting(lasts - cut)],
                None => vec![later],
            }
        })
    }
}
