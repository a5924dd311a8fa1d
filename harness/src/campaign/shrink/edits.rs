//! Edits to a plan's faults and operations.

use std::time::Duration;

use faultline_checkers::{Event, EventType, Value};
use faultline_nemesis::{Lasts, Step, Strike};

use super::{Shrinker, timeline};
use crate::data::plan::{Plan, ScriptedOp};
use crate::data::run::{Episode, Impact, Run};

/// A step for each strike of a run, with names for targets and with the length that it really had.
fn pinned(run: &Run) -> Vec<Step> {
    let pin = |(strike, episode): (&Strike, &Episode)| -> Step {
        let mut step: Step = run.plan.steps[strike.step].clone();
        (step.at, step.fault, step.repeat) = (strike.at.min(run.plan.duration), strike.fault.clone(), None);
        step.when = step.when.take().zip(strike.cued_by).map(|(mut trigger, (actor, passed))| {
            (trigger.by, trigger.skip) = (run.shape.name(actor).as_str().into(), passed);
            trigger
        });
        step.lasts = match (episode.until, step.lasts) {
            (_, Lasts::Forever) => Lasts::Forever,
            (Some(until), _) if until > episode.from => Lasts::For(until - episode.from),
            (Some(until), lasts @ Lasts::For(Duration::ZERO)) if until == episode.from => lasts,
            _ => Lasts::UntilCalm,
        };
        step
    };
    run.strikes.iter().zip(&run.episodes).map(pin).collect()
}

impl Shrinker<'_> {
    pub(super) fn remove_steps(&mut self) -> bool {
        self.remove_idle_steps() | self.remove(|plan| &mut plan.steps, Duration::ZERO)
    }

    pub(super) fn remove_idle_steps(&mut self) -> bool {
        let (mut plan, mut impacts) = (self.plan(), self.best.impacts.iter());
        plan.steps.retain(|_| impacts.next() != Some(&Impact::None));
        self.attempt(plan)
    }

    pub(super) fn remove_ops(&mut self) -> bool {
        let Some(ops) = &self.best.plan.ops else { return false };
        let mut clients: Vec<String> = ops.iter().map(|op| op.client.clone()).collect();
        clients.sort();
        clients.dedup();
        let mut progress: bool = false;
        for client in clients {
            let mut plan: Plan = self.plan();
            plan.ops.iter_mut().for_each(|ops| ops.retain(|op| op.client != client));
            progress |= self.attempt(plan);
        }
        // Without an earlier operation a later one may take longer, as when its client has to find the leader itself.
        let slack = if self.best.plan.calm.is_zero() { self.best.plan.network.latency_max * 8 } else { Duration::ZERO };
        progress | self.remove(|plan| plan.ops.get_or_insert_default(), slack)
    }

    /// Makes each scripted operation smaller, as by taking steps out of a transaction.
    pub(super) fn simplify_ops(&mut self) -> bool {
        let (mut progress, mut position) = (false, 0);
        while let Some(op) = self.best.plan.ops.as_ref().and_then(|ops| ops.get(position)) {
            let (simpler, whole) = (self.system.code.simplify(op), self.plan());
            let with = |op: ScriptedOp| {
                let mut plan = whole.clone();
                plan.ops.get_or_insert_default()[position] = op;
                plan
            };
            match self.attempt_any(simpler.into_iter().map(with)) {
                Some(_) => progress = true,
                None => position += 1,
            }
        }
        progress
    }

    /// Replaces symbolic, triggered and repeated steps by what they did, so that each strike can be edited alone.
    pub(super) fn pin(&mut self) -> bool {
        let plan = Plan { steps: pinned(&self.best), ..self.plan() };
        let unrolled: bool = plan.steps.len() > self.best.plan.steps.len();
        plan != self.best.plan && self.attempt_once(&plan) && unrolled
    }

    /// Replaces drawn operations by a script of them. If the failure came in the calm phase, that phase's healing and
    /// closing operations are scripted too, so that they can be removed like any other.
    pub(super) fn script(&mut self) -> bool {
        let (drawn, has_calm): (bool, bool) = (self.best.plan.ops.is_none(), !self.best.plan.calm.is_zero());
        if (!drawn && (!has_calm || self.is_stall())) || self.is_spent() {
            return false;
        }
        let again = [((), self.plan())].into_iter();
        let Some(((), Some(run))) = self.runner.runs(again, true, self.tenths).next() else { return false };
        self.work += run.counts.messages * 2;
        let (Some(script), Some(failure)) = (&run.script, run.failure(self.property)) else { return false };

        let mut whole = Plan { ops: Some(script.clone()), ..self.plan() };
        if has_calm && !self.is_stall() {
            whole.steps = pinned(&run);
            timeline::end(&mut whole, failure.at);
            if self.attempt_once(&whole) {
                self.focus(&run, script);
                return true;
            }
        }
        let early = script.iter().filter(|op| op.at < run.plan.duration || !has_calm);
        let scripted: bool = drawn && self.attempt_once(&Plan { ops: Some(early.cloned().collect()), ..self.plan() });
        if scripted {
            self.focus(&run, script);
        }
        scripted
    }

    /// Tries keeping only the operations of the witness, and failing that, only those on one key.
    fn focus(&mut self, run: &Run, script: &[ScriptedOp]) {
        let invocations = run.history.events().iter().enumerate().filter(|(_, event)| event.kind == EventType::Invoke);
        let invocations: Vec<(usize, &Event)> =
            invocations.filter(|(_, event)| run.client_of(&event.process).is_some()).collect();
        let witness: &[usize] = run.failure(self.property).map_or(&[], |failure| &failure.violation.witness);
        let mut keep_only = |wanted: &dyn Fn(usize, &Event) -> bool| -> bool {
            let mut plan: Plan = self.plan();
            let kept = script
                .iter()
                .zip(&invocations)
                .filter(|(op, (index, event))| op.at <= plan.duration && wanted(*index, event));
            plan.ops = Some(kept.map(|(op, _)| op.clone()).collect());
            self.attempt(plan)
        };
        if keep_only(&|index, _| witness.contains(&index)) {
            return;
        }
        let mut keys: Vec<&Value> = invocations.iter().filter_map(|(_, event)| event.key.as_ref()).collect();
        keys.sort();
        keys.dedup();
        if keys.len() <= 16 {
            keys.into_iter().any(|key| keep_only(&|_, event| event.key.as_ref() == Some(key)));
        }
    }

    pub(super) fn simplify_steps(&mut self) -> bool {
        let mut progress: bool = false;
        let mut position: usize = 0;
        while let Some(step) = self.best.plan.steps.get(position) {
            let mut simpler: Vec<Step> = step.simplify();
            if step.when.is_some() {
                simpler.extend([Duration::ZERO, self.best.plan.network.tick].map(|later| {
                    let mut timed: Step = step.clone();
                    (timed.at, timed.when) = (step.at + later, None);
                    timed
                }));
            }
            match self.attempt_steps(position, simpler) {
                true => progress = true,
                false => position += 1,
            }
        }
        progress
    }

    /// Tries each of `steps` in place of the one at `position`.
    pub(super) fn attempt_steps(&mut self, position: usize, steps: Vec<Step>) -> bool {
        let whole = self.plan();
        let with = |step: Step| {
            let mut plan = whole.clone();
            plan.steps[position] = step;
            plan
        };
        self.attempt_any(steps.into_iter().map(with)).is_some()
    }

    /// Gives every message the same latency, after which edits disturb one another least.
    pub(super) fn steady_network(&mut self) -> bool {
        let mut plan: Plan = self.plan();
        plan.network.latency_max = plan.network.latency_min;
        self.attempt(plan)
    }
}
