//! Runs a scenario's seeds on several threads.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::plan::PlanError;
use crate::run::Run;
use crate::scenario::Scenario;
use crate::system::System;

/// How many seeds each thread may be ahead of the earliest unfinished one.
const LEAD: usize = 16;

type Job = (u64, Sender<Result<Run, PlanError>>);

/// Runs `seeds` and hands each run to `each` in their order, so that nothing it decides depends on `jobs`.
pub(crate) fn sweep(
    system: &System,
    scenario: &Scenario,
    mut seeds: impl Iterator<Item = u64>,
    jobs: NonZeroUsize,
    mut each: impl FnMut(Run) -> ControlFlow<()>,
) -> Result<(), PlanError> {
    let (assign, assigned): (Sender<Job>, Receiver<Job>) = mpsc::channel();
    let assigned: Arc<Mutex<Receiver<Job>>> = Arc::new(Mutex::new(assigned));
    for _ in 0..jobs.get() {
        let (system, scenario, assigned) = (system.clone(), scenario.clone(), assigned.clone());
        thread::spawn(move || {
            while let Some((seed, done)) = assigned.lock().ok().and_then(|assigned| assigned.recv().ok()) {
                if done.send(scenario.plan(&system, seed).and_then(|plan| system.run(&plan))).is_err() {
                    return;
                }
            }
        });
    }

    let mut pending: VecDeque<Receiver<Result<Run, PlanError>>> = VecDeque::new();
    loop {
        for seed in seeds.by_ref().take(jobs.get() * LEAD - pending.len()) {
            let (done, result) = mpsc::channel();
            assign.send((seed, done)).expect("the receiver is held above");
            pending.push_back(result);
        }
        let Some(result) = pending.pop_front() else { return Ok(()) };
        if each(result.recv().expect("a run catches its own panics")?).is_break() {
            return Ok(());
        }
    }
}
