//! What parties are seen to do, and who hears of it: the nemesis, kept messages and a guided search.

use faultline_nemesis::{Endpoint, Happening, Invalid, NodeId};

use super::World;
use super::network::Network;
use crate::data::SettingValue;
use crate::data::run::What;

impl World {
    /// Notes what a running party has just done. The nemesis may strike before this returns.
    #[inline]
    pub fn observe(&mut self, happening: Happening, actor: Endpoint, peer: Option<Endpoint>) {
        if !self.is_running(actor) {
            return;
        }
        let (position, now) = (self.shape.position(actor), self.journal.now);
        if let (Happening::Received(_), Endpoint::Node(_), Some(Endpoint::Node(_))) = (happening, actor, peer) {
            self.count_heard(position);
        }
        if let Some(coverage) = self.coverage.as_mut().filter(|_| !self.calm) {
            coverage.observe(happening, actor, &self.holders, now);
        }
        let Network { faults, released, .. } = &mut self.network;
        faults.kept.cue(happening, position, peer.map(|peer| self.shape.position(peer)), now, released);
        if self.nemesis.as_ref().is_some_and(|nemesis| nemesis.awaits(happening)) {
            self.with_nemesis(|nemesis, world| nemesis.observe(world.journal.elapsed(), happening, actor, peer, world));
        }
    }

    /// Halving every count now and then makes recent messages weigh most.
    #[inline]
    fn count_heard(&mut self, server: usize) {
        self.heard[server] += 1;
        if self.heard[server] == u8::MAX {
            self.heard.iter_mut().for_each(|count| *count /= 2);
        }
    }

    /// Whether a rare branch that the system has declared is to be taken this time.
    pub fn buggify(&mut self, who: Endpoint, name: &str) -> bool {
        let Some(&SettingValue::Number(percent)) = self.setup.setting(name) else {
            panic!("the system declares no rare branch `{name}`; declare it with `System::buggify`")
        };
        // An unforced branch draws nothing, so that marking one leaves saved runs as they were.
        let is_taken = percent > 0 && !self.calm && self.rng_for(who).below(100) < percent;
        if is_taken {
            self.probe(who, name);
        }
        is_taken
    }

    #[inline]
    pub fn probe(&mut self, who: Endpoint, name: &str) {
        if self.is_running(who)
            && let Some(position) = self.journal.probe(who, name)
        {
            self.observe(Happening::Probe(position), who, None);
        }
    }

    pub fn claim_role(&mut self, node: NodeId, role: &str) {
        let (who, position): (Endpoint, usize) = (Endpoint::Node(node), self.role(role));
        if self.is_running(who) {
            self.holders[position].retain(|holder| *holder != node);
            self.holders[position].push(node);
            self.journal.trace(Some(who), || What::Role(role.to_owned()));
            self.observe(Happening::Became(position), who, None);
        }
    }

    pub fn drop_role(&mut self, node: NodeId, role: &str) {
        let position: usize = self.role(role);
        self.holders[position].retain(|holder| *holder != node);
    }

    fn role(&self, role: &str) -> usize {
        let position: Option<usize> = self.shape.roles.iter().position(|known| known == role);
        position.unwrap_or_else(|| {
            panic!("{}; declare it with `System::roles`", Invalid::unknown("role", role, &self.shape.roles))
        })
    }
}
