//! Makes the shrinker's runs, within its time.
//!
//! Most edits lose the failure, so idle cores try those that would come next. Results are still taken in order, and
//! so the outcome does not depend on how many cores there are.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::campaign::pool::Pool;
use crate::campaign::wall_clock;
use crate::campaign::watchdog::{Waited, Watchdog};
use crate::data::plan::Plan;
use crate::data::run::Run;
use crate::sim::Progress;
use crate::system::System;

/// What one shrink may use.
pub(crate) struct Effort<'a> {
    pub jobs: NonZeroUsize,
    /// On the wall clock.
    pub time: Duration,
    pub watchdog: &'a Watchdog,
}

pub(super) struct Runner<'a> {
    system: Arc<System>,
    /// With none, runs are made on the calling thread, and for as long as it takes.
    limits: Option<Limits<'a>>,
}

struct Limits<'a> {
    effort: Effort<'a>,
    pool: Pool,
    started: Instant,
    /// Whether a run has hung or been given up, after which there are no more.
    has_stopped: bool,
}

impl<'a> Runner<'a> {
    pub fn new(system: &System, effort: Option<Effort<'a>>) -> Self {
        let limits = |effort: Effort<'a>| Limits {
            pool: Pool::new(effort.jobs),
            effort,
            started: wall_clock(),
            has_stopped: false,
        };
        Self { system: Arc::new(system.clone()), limits: effort.map(limits) }
    }

    /// Whether this many tenths of the time are gone, or it must stop altogether.
    pub fn has_spent(&self, tenths: u32) -> bool {
        self.limits.as_ref().is_some_and(|Limits { effort, started, has_stopped, .. }| {
            *has_stopped || effort.watchdog.is_interrupted() || started.elapsed() >= effort.time / 10 * tenths
        })
    }

    /// The runs of `plans` in order, each with its label, until so many `tenths` of the time are gone. A plan that is not
    /// valid has none.
    pub fn runs<L>(
        &mut self,
        mut plans: impl Iterator<Item = (L, Plan)>,
        traced: bool,
        tenths: u32,
    ) -> impl Iterator<Item = (L, Option<Run>)> {
        let mut pending = VecDeque::new();
        std::iter::from_fn(move || {
            if self.has_spent(tenths) {
                return None;
            }
            let Some(Limits { effort, pool, started, has_stopped }) = &mut self.limits else {
                return plans.next().map(|(label, plan)| (label, self.system.execute(&plan, traced).ok()));
            };
            for (label, plan) in plans.by_ref().take(2 * effort.jobs.get() - pending.len()) {
                let system = self.system.clone();
                pending.push_back((label, pool.submit(Progress::default(), move || system.execute(&plan, traced))));
            }
            let (label, next) = pending.pop_front()?;
            match next.map(|next| effort.watchdog.wait(next, || started.elapsed() >= effort.time)) {
                Ok(Waited::Done(run)) => Some((label, run.ok())),
                _ => {
                    *has_stopped = true;
                    None
                }
            }
        })
    }
}
