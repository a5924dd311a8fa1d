//! From a plan whose run reached a landmark, to another that gets there too and then goes its own way.
//!
//! Randomness is keyed by time and purpose, so two plans that agree up to some moment give the same run that far.

use std::time::Duration;

use faultline_nemesis::{Chaos, Lasts, Rng, Shape, Step};

use super::Scenario;
use super::draw::{pace, reads};
use crate::data::plan::{DURATION_MAX, Plan, PlanError};
use crate::data::run::Landmark;
use crate::system::System;

/// A plan that is being changed from some time on.
struct Fork {
    plan: Plan,
    chaos: Chaos,
    shape: Shape,
    at: Duration,
    /// How many of its steps the scenario scripts. They come first, and stay.
    scripted: usize,
    rng: Rng,
}

impl Scenario {
    /// Another of its plans, made from `parent`. `other` is any second one, to splice from.
    pub(crate) fn mutate(
        &self,
        system: &System,
        (parent, landmark): (&Plan, Landmark),
        other: &Plan,
        mut rng: Rng,
    ) -> Result<Plan, PlanError> {
        // The same sizes and faults may reach something as rare again, and then no time goes on a prefix.
        if rng.chance(0.4) {
            return Ok(Plan { seed: rng.below(1 << 32), ..parent.clone() });
        }
        let shape = parent.shape(system)?;
        let (chaos, pace) = (self.chaos_on(&shape, parent.network.ordered), pace(parent, &shape));
        let at = Duration::from_nanos(landmark.at).min(parent.duration);
        let shape = self.shape_to_draw(system, parent, shape);
        let mut fork = Fork { plan: parent.clone(), chaos, shape, at, scripted: self.steps.len(), rng };
        if self.duration.is_open() && !self.is_scripted() {
            let end = (at + pace * 4).min(DURATION_MAX);
            // Updates that had stopped by the landmark must stop at the same time again.
            let has_stopped = !parent.workload.read_back.is_zero() && at >= parent.read_back_start();
            let updates_end = if has_stopped { parent.read_back_start() } else { end };
            fork.plan.duration = end;
            if self.workload.read_back.is_open() {
                fork.plan.workload.read_back = end - updates_end;
            }
        }
        let may_read_back = self.workload.read_back.is_open() && self.ops.is_none() && reads(system, parent);
        let choice = fork.rng.below(8);
        match choice {
            0 | 1 => fork.redraw(),
            2 => fork.splice(other),
            3 => fork.retarget(),
            _ => fork.follow_up(landmark, may_read_back && choice >= 6),
        }
        let Fork { mut plan, shape, scripted, .. } = fork;
        let drawn = plan.steps.split_off(scripted);
        plan.steps.extend(drawn.into_iter().filter(|step| step.at <= plan.duration && step.validate(&shape).is_ok()));
        Ok(plan)
    }
}

impl Fork {
    /// Replaces the drawn steps that are yet to begin.
    fn continue_with(&mut self, steps: impl IntoIterator<Item = Step>) {
        let mut drawn = self.plan.steps.split_off(self.scripted);
        drawn.retain(|step| step.at <= self.at);
        // Each schedule leaves down as many as the system can spare, so two together might leave down too many.
        self.plan.steps.extend(drawn.into_iter().chain(steps.into_iter().filter(|step| step.lasts != Lasts::Forever)));
    }

    /// Continues with a schedule that begins at zero.
    fn continue_from_zero(&mut self, mut steps: Vec<Step>) {
        steps.iter_mut().for_each(|step| step.at += self.at + self.plan.network.tick);
        self.continue_with(steps);
    }

    fn redraw(&mut self) {
        let steps = self.chaos.draw(&self.shape, self.plan.duration - self.at, self.rng.named("faults"));
        self.continue_from_zero(steps);
    }

    fn splice(&mut self, other: &Plan) {
        let mut steps = other.steps[self.scripted..].to_vec();
        let start = steps.get(self.rng.index(steps.len())).map(|step| step.at).unwrap_or_default();
        steps.retain(|step| step.at >= start);
        steps.iter_mut().for_each(|step| step.at -= start);
        self.continue_from_zero(steps);
    }

    /// Has one of the last few steps before the landmark make its random choices again.
    fn retarget(&mut self) {
        let mut earlier: Vec<&mut Step> = self.plan.steps[self.scripted..].iter_mut().collect();
        earlier.retain(|step| step.at <= self.at);
        earlier.sort_by_key(|step| step.at);
        match earlier.into_iter().rev().take(1 + self.rng.index(3)).next_back() {
            Some(step) => step.salt = self.rng.bits() as u32,
            None => self.redraw(),
        }
    }

    /// Strikes whoever reached the landmark, and follows that up. With `read_back`, updates stop soon after.
    fn follow_up(&mut self, landmark: Landmark, read_back: bool) {
        let tick = self.plan.network.tick;
        let at = self.at + tick * (1 << self.rng.below(5));
        let victim = self.shape.name(landmark.actor).as_str().into();
        let strike =
            self.chaos.strike(&self.shape, at, victim, self.rng.named("strike")).filter(|_| self.rng.chance(0.7));
        let start = match strike.as_ref().map(|strike| strike.lasts) {
            Some(Lasts::For(lasts)) => at + lasts.min(self.shape.failover * 2) + tick,
            _ => at,
        };
        if read_back {
            let updates_end = if self.rng.chance(0.5) { at } else { start };
            let load = &mut self.plan.workload;
            load.read_back = load.read_back.max(self.plan.duration.saturating_sub(updates_end));
        }
        let end = self.plan.duration.saturating_sub(self.shape.failover);
        let follow_ups = self.chaos.tour(&self.shape, start..end, self.rng.named("tour"));
        if follow_ups.is_empty() {
            self.redraw();
            self.plan.steps.extend(strike);
        } else {
            self.continue_with(strike.into_iter().chain(follow_ups));
        }
    }
}
