//! The course of a run: faults, then calm.

use std::cell::RefCell;

use faultline_checkers::Violation;

use super::world::World;
use super::{NEVER, Time, nanos};
use crate::data::plan::Plan;
use crate::data::run::{Source, What};

/// One part in so many of the calm phase is too little to make up for.
const NEGLIGIBLE: u64 = 100;
/// With no clients to wait for, the calm phase lasts at least this many failover times.
const CLIENTLESS_FAILOVERS: u64 = 8;

/// The servers and clients of a run, however they are written.
pub(super) trait Engine {
    /// Does all that is due at the world's present time.
    fn step(&mut self);

    /// Begins the calm phase, whose first step follows. Gives when the last client ends the pause that it is in.
    fn calm(&mut self) -> Time;

    /// When something is next due.
    fn next_due(&self) -> Time;

    /// Whether all that the calm phase waits for has come about.
    fn is_settled(&mut self) -> bool;

    /// Who is still waiting for what.
    fn stalls(&mut self) -> Vec<Violation>;

    /// Makes the checks that need a settled system.
    fn finish(&mut self);
}

/// Moves time from one event to the next until the run is over.
pub(super) fn run(engine: &mut impl Engine, plan: &Plan, world: &RefCell<World>) {
    let [tick, duration, calm]: [Time; 3] = [plan.network.tick, plan.duration, plan.calm].map(nanos);
    let (mut now, mut deadline): (Time, Time) = (0, duration + calm);
    let failovers = if plan.clients == 0 { CLIENTLESS_FAILOVERS } else { 0 };
    let soonest_end = duration + calm.min(nanos(world.borrow().shape.failover) * failovers);
    loop {
        world.borrow_mut().advance(now);
        if calm > 0 && now >= duration && !world.borrow().calm {
            world.borrow_mut().begin_calm();
            // A client that is still thinking is not waiting for the system, so that time does not count against it.
            let thinking = engine.calm().saturating_sub(now);
            if thinking > calm / NEGLIGIBLE {
                deadline += thinking;
            }
        }
        if !world.borrow_mut().may_tick() {
            return;
        }
        engine.step();
        let (aborted, is_calm): (bool, bool) = (world.borrow().aborted, world.borrow().calm);
        if aborted || (calm == 0 && now >= duration) {
            return;
        }
        if is_calm && now >= soonest_end && engine.is_settled() {
            return engine.finish();
        }
        if now >= deadline {
            return engine.stalls().into_iter().for_each(|stall| world.borrow_mut().journal.fail(stall, Source::Stall));
        }
        let phase_end: Time = [duration, soonest_end].into_iter().find(|end| now < *end).unwrap_or(deadline);
        let next: Time = engine.next_due().min(world.borrow().nemesis_due().map_or(NEVER, nanos)).min(phase_end);
        now = if next <= now + tick { now + tick } else { next.next_multiple_of(tick) };
    }
}

impl World {
    #[inline]
    fn advance(&mut self, now: Time) {
        self.journal.now = now;
        self.show_clocks(None);
        if self.nemesis_due().is_some_and(|due| nanos(due) <= now) {
            self.with_nemesis(|nemesis, world| nemesis.advance(world.journal.elapsed(), world));
        }
    }

    fn begin_calm(&mut self) {
        self.calm = true;
        self.journal.trace(None, || What::Calm);
        self.with_nemesis(|nemesis, world| nemesis.calm(world));
        self.network.faults.kept.release_all(self.journal.now, &mut self.network.released);
        self.due.fill(0);
        let clients = &self.statuses[self.shape.servers()..];
        self.journal.no_client_left = !clients.is_empty() && clients.iter().all(|client| !client.down_by.is_empty());
    }
}
