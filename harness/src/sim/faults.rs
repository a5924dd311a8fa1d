//! How the nemesis's effects change the world.

use faultline_nemesis::{Cluster, Effect, Endpoint, FaultId, Group, Injection, NodeId, Rng, Shape};

use super::Time;
use super::clock::Skew;
use super::world::{Condition, Power, Signal, World};
use crate::run::What;

impl Cluster for World {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn is_up(&self, node: NodeId) -> bool {
        self.condition(Endpoint::Node(node)).down_by.is_empty()
    }

    fn holder(&self, role: &str) -> Option<NodeId> {
        self.holders[self.shape.roles.iter().position(|known| known == role)?].last().copied()
    }

    fn custom(&self, name: &str, victims: &Group, rng: &mut Rng) -> Option<Injection> {
        let (_, inject) = self.custom.iter().find(|(known, _)| known == name)?;
        inject(victims, &self.shape, rng)
    }

    fn inject(&mut self, id: FaultId, kind: &str, injection: Injection) {
        self.journal.struck(kind, &injection);
        injection.effects.into_iter().for_each(|effect| self.apply(id, effect));
    }

    fn heal(&mut self, id: FaultId) {
        let now: Time = self.journal.now;
        self.journal.healed(id);
        self.network.heal(id, now);
        for who in self.shape.endpoints() {
            let condition: &mut Condition = self.condition_mut(who);
            let (was_down, was_paused): (bool, bool) =
                (release(&mut condition.down_by, id), release(&mut condition.paused_by, id));
            if condition.clock.remove(now, id) || was_down || was_paused {
                condition.due = 0;
            }
            if was_paused && condition.paused_by.is_empty() {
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
            Effect::Cut { from, to } => self.network.cut(fault, &self.shape, &from, &to),
            Effect::Tamper(tamper) => self.network.tamper(fault, &self.shape, tamper),
            Effect::Down(who) => {
                if self.condition(who).down_by.is_empty() {
                    self.journal.bite(fault);
                }
                self.crash(fault, who, None);
            }
            Effect::PowerCut { node, tear } => {
                if self.is_running(Endpoint::Node(node)) && self.logs[node.index()].is_dirty() {
                    self.journal.bite(fault);
                }
                self.crash(fault, Endpoint::Node(node), tear);
            }
            Effect::Pause(node) => {
                if self.condition(Endpoint::Node(node)).paused_by.is_empty() {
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

    /// A party's condition, which it will look at as soon as it can.
    fn alert(&mut self, who: Endpoint) -> &mut Condition {
        let condition: &mut Condition = self.condition_mut(who);
        condition.due = 0;
        condition
    }

    fn signal(&mut self, fault: FaultId, node: NodeId, signal: Signal) {
        if self.is_up(node) {
            self.alert(Endpoint::Node(node)).signals.push_back((fault, signal));
        }
    }

    fn crash(&mut self, fault: FaultId, who: Endpoint, tear: Option<Rng>) {
        let condition: &mut Condition = self.alert(who);
        condition.down_by.push(fault);
        condition.signals.clear();
        if condition.power != Power::On {
            return;
        }
        condition.power = Power::Failing;
        self.failing = true;
        self.journal.trace(Some(who), || What::Down);
        if let Some(node) = who.node() {
            self.logs[node.index()].crash(tear);
            self.holders.iter_mut().for_each(|holders| holders.retain(|holder| *holder != node));
        }
    }
}
