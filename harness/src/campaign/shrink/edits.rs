//! Edits to a plan's faults and operations.

use std::time::Duration;

use faultline_checkers::{Event, EventType, Value};
use faultline_nemesis::{Lasts, Step, Strike};

use super::{Shrinker, timeline};
use crate::data::plan::{Load, Plan, ScriptedOp};
use crate::data::run::{Episode, Impact, Run};

/// A step for each strike of a run, with names for targets and with the length that it really had.
fn pinned(run: &Run) -> Vec<Step> {
    let pin = |(strike, episode): (&Strike, &Episode)| -> Step {
        let mut step: Step = run.plan.steps[strike.step].clone();
        (step.at, step.fault, step.repeat) = (strike.at.min(run.plan.duration), strike.fault.clone(), None);
        step.relay = false;
        step.when = step.when.take().zip(strike.cued_by).map(|(mut trigger, (actor, passed))| {
            (trigger.by, trigger.skip) = (run.shape.name(actor).as_str().into(), passed);
            trigger.jitter = Duration::ZERO;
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

pub(super) fn steps(plan: &mut Plan) -> &mut Vec<Step> {
    &mut plan.steps
}

fn ops(plan: &mut Plan) -> &mut Vec<ScriptedOp> {
    plan.ops.get_or_insert_default()
}

/// The plan with a script, and without what only drawn operations go by.
fn scripted(plan: Plan, ops: Vec<ScriptedOp>) -> Plan {
    let workload = Load { hot_for: Duration::ZERO, witness: false, read_back: Duration::ZERO, ..plan.workload };
    Plan { ops: Some(ops), workload, ..plan }
}

impl Shrinker<'_> {
    pub(super) fn remove_steps(&mut self) -> bool {
        self.remove_idle_steps() | self.remove(steps, Duration::ZERO, usize::MAX)
    }

    pub(super) fn remove_idle_steps(&mut self) -> bool {
        let (mut plan, mut impacts) = (self.plan(), self.best.impacts.iter());
        plan.steps.retain(|_| impacts.next() != Some(&Impact::None));
        self.attempt(plan)
    }

    pub(super) fn remove_ops(&mut self) -> bool {
        self.remove_ops_in(usize::MAX)
    }

    /// The same, without cutting the script into more pieces than this.
    pub(super) fn remove_ops_in(&mut self, pieces_max: usize) -> bool {
        let Some(script) = &self.best.plan.ops else { return false };
        let mut clients: Vec<String> = script.iter().map(|op| op.client.clone()).collect();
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
        progress | self.remove(ops, slack, pieces_max)
    }

    /// Makes each scripted operation smaller, as by taking steps out of a transaction.
    pub(super) fn simplify_ops(&mut self) -> bool {
        let code = self.system.code.clone();
        self.best.plan.ops.is_some() && self.replace_each(ops, |op, _| code.simplify(op))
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

        let mut whole = scripted(self.plan(), script.clone());
        if has_calm && !self.is_stall() {
            whole.steps = pinned(&run);
            timeline::end(&mut whole, failure.at);
            if self.attempt_once(&whole) {
                self.focus(&run, script);
                return true;
            }
        }
        let early = script.iter().filter(|op| op.at < run.plan.duration || !has_calm);
        let is_scripted = drawn && self.attempt_once(&scripted(self.plan(), early.cloned().collect()));
        if is_scripted {
            self.focus(&run, script);
        }
        is_scripted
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
        self.replace_each(steps, |step, plan| {
            let mut simpler: Vec<Step> = step.simplify();
            if step.when.is_some() {
                simpler.extend([Duration::ZERO, plan.network.tick].map(|later| {
                    let mut timed: Step = step.clone();
                    (timed.at, timed.when) = (step.at + later, None);
                    timed
                }));
            }
            simpler
        })
    }

    /// Takes back each unusual thing that the seed asked of the system or its clients.
    pub(super) fn restore_usual(&mut self) -> bool {
        let mut progress = false;
        for setting in self.system.settings.iter().filter(|setting| !setting.rare.is_empty()) {
            let mut plan = self.plan();
            plan.settings.entry(setting.name.clone()).and_modify(|value| {
                if setting.rare.contains(value) {
                    value.clone_from(&setting.choices[0]);
                }
            });
            progress |= self.attempt(plan);
        }
        let restorations: [fn(&mut Load); 2] = [|load| load.forgetful = false, |load| load.persistent = false];
        for restore in restorations {
            let mut plan = self.plan();
            restore(&mut plan.workload);
            progress |= self.attempt(plan);
        }
        progress
    }

    /// Gives every message the same latency, after which edits disturb one another least.
    pub(super) fn steady_network(&mut self) -> bool {
        let mut plan: Plan = self.plan();
        plan.network.latency_max = plan.network.latency_min;
        self.attempt(plan)
    }
}
