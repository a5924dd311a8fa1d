//! How the nemesis's effects change the world.

use faultline_nemesis::{Cluster, Effect, Endpoint, FaultId, Group, Injection, NodeId, Rng, Shape};

use super::Time;
use super::clock::Skew;
use super::world::{Power, Signal, Status, World};
use crate::data::run::What;

impl Cluster for World {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn is_up(&self, node: NodeId) -> bool {
        self.status(Endpoint::Node(node)).down_by.is_empty()
    }

    fn holder(&self, role: &str) -> Option<NodeId> {
        self.holders[self.shape.roles.iter().position(|known| known == role)?].last().copied()
    }

    fn behind(&self) -> Option<NodeId> {
        self.setup.replicas().filter(|replica| self.is_up(*replica)).min_by_key(|replica| self.heard[replica.index()])
    }

    fn custom(&self, name: &str, victims: &Group, rng: &mut Rng) -> Option<Injection> {
        let (_, inject) = self.custom.iter().find(|(known, _)| known == name)?;
        inject(victims, &self.shape, rng)
    }

    fn inject(&mut self, id: FaultId, kind: &str, injection: Injection) {
        self.journal.struck(kind, &injection);
        if let Some(coverage) = &mut self.coverage {
            coverage.struck(kind, &self.shape, self.journal.now);
        }
        injection.effects.into_iter().for_each(|effect| self.apply(id, effect));
    }

    fn heal(&mut self, id: FaultId) {
        let now: Time = self.journal.now;
        self.journal.healed(id);
        self.network.heal(id);
        for who in self.shape.endpoints() {
            let status: &mut Status = self.status_mut(who);
            let (was_down, was_paused): (bool, bool) =
                (release(&mut status.down_by, id), release(&mut status.paused_by, id));
            if status.clock.remove(now, id) || was_down || was_paused {
                self.set_due(who, 0);
            }
            if was_paused && self.status(who).paused_by.is_empty() {
                self.journal.trace(Some(who), || What::Resumed);
            }
        }
    }
}

/// Takes a fault off a list, and says whether it was there.
fn release(faults: &mut Vec<FaultId>, id: FaultId) -> bool {
    let before: usize = faults.len();
    faults.retain(|fault| *fault != id);
    faults.len() < before
}

impl World {
    fn apply(&mut self, fault: FaultId, effect: Effect) {
        let now: Time = self.journal.now;
        match effect {
            Effect::Cut { from, to } => self.network.faults.cut(fault, &self.shape, &from, &to),
            Effect::Tamper(tamper) => self.network.faults.tamper(fault, &self.shape, tamper),
            Effect::Down(who) => {
                if self.is_running(who) {
                    self.journal.took_effect(fault);
                }
                self.crash(fault, who, None);
            }
            Effect::PowerCut { node, tear } => {
                let who = Endpoint::Node(node);
                if self.is_running(who) {
                    // To async hosts that cannot lose power it is a crash.
                    let can_lose_power = self.shape.faults.iter().any(|kind| kind == "disk");
                    self.status_mut(who).unplugged_by = can_lose_power.then_some(fault);
                    if self.status(who).unsynced {
                        self.journal.took_effect(fault);
                    }
                }
                self.crash(fault, who, tear);
            }
            Effect::Pause(node) => {
                if self.status(Endpoint::Node(node)).paused_by.is_empty() {
                    self.journal.trace(Some(Endpoint::Node(node)), || What::Paused);
                }
                self.alert(Endpoint::Node(node)).paused_by.push(fault);
            }
            Effect::Clock { of, drift, offset } => self.alert(of).clock.add(now, Skew { fault, drift, offset }),
            Effect::ReportDead { to, about } => self.signal(fault, to, Signal::PeerDead(about)),
            Effect::Signal { node, name } => self.signal(fault, node, Signal::Custom(name)),
            other => unreachable!("the harness and the nemesis are released together, yet {other:?} is unknown"),
        }
    }

    /// A party's status, which it will look at as soon as it can.
    fn alert(&mut self, who: Endpoint) -> &mut Status {
        self.set_due(who, 0);
        self.status_mut(who)
    }

    fn signal(&mut self, fault: FaultId, node: NodeId, signal: Signal) {
        if self.is_up(node) {
            self.alert(Endpoint::Node(node)).signals.push_back((fault, signal));
        }
    }

    fn crash(&mut self, fault: FaultId, who: Endpoint, tear: Option<Rng>) {
        let status: &mut Status = self.alert(who);
        status.down_by.push(fault);
        status.signals.clear();
        if status.power != Power::On {
            return;
        }
        (status.power, status.unsynced, status.tear) = (Power::Failing, false, tear);
        self.failing = true;
        self.journal.trace(Some(who), || What::Down);
        if let Some(node) = who.node() {
            self.holders.iter_mut().for_each(|holders| holders.retain(|holder| *holder != node));
        }
    }
}
