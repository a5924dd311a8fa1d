//! Edits that leave fewer nodes, clients and keys.

use faultline_nemesis::{Endpoint, Lasts, NodeId};

use super::Shrinker;
use crate::data::Key;
use crate::data::plan::{Load, Plan};

impl Shrinker<'_> {
    pub(super) fn shrink_cluster(&mut self) -> bool {
        self.fewer_keys() | self.fewer_nodes() | (self.system.has_clients() && self.fewer_clients())
    }

    fn fewer_keys(&mut self) -> bool {
        let keys: Key = self.best.plan.workload.keys;
        let mut counts: Vec<Key> = vec![1, keys.div_ceil(2), keys - 1];
        counts.dedup();
        let whole = self.plan();
        let with = |keys: Key| Plan { workload: Load { keys, ..whole.workload.clone() }, ..whole.clone() };
        self.attempt_any(counts.into_iter().filter(|count| (1..keys).contains(count)).map(with)).is_some()
    }

    /// Only sizes that the system is meant for are tried, as a smaller cluster may fail for a duller reason. So may one
    /// in which as many stay down. A wrong answer at an even size may need one, and is tried at two.
    pub(super) fn fewer_nodes(&mut self) -> bool {
        let (nodes, failure) = (self.best.plan.nodes, self.best.failure(self.property));
        if self.is_stall() && self.best.plan.steps.iter().any(|step| step.lasts == Lasts::Forever) {
            return false;
        }
        let is_wrong_answer = failure.is_some_and(|it| it.source.is_wrong_answer());
        let pair = Some(2).filter(|two| is_wrong_answer && nodes % 2 == 0 && self.system.unusual_sizes().contains(two));
        let sizes = self.system.usual_sizes().iter().copied().filter(|count| *count > 0).min().into_iter().chain(pair);
        let plans: Vec<Plan> = sizes.filter(|count| *count < nodes).map(|count| self.with_nodes(count)).collect();
        self.attempt_any(plans).is_some()
    }

    /// The plan with so many replicas, among which the names of the rest are shared out.
    fn with_nodes(&self, nodes: usize) -> Plan {
        let fold = |name: &str| -> Option<String> {
            match self.best.shape.find(name) {
                Some(Endpoint::Node(node)) if node.index() < self.best.plan.nodes => {
                    Some(NodeId(node.0 % nodes as u8).to_string())
                }
                _ => Some(name.to_owned()),
            }
        };
        let mut plan = Plan { nodes, ..self.plan() };
        plan.steps.iter_mut().for_each(|step| step.rename(&fold));
        plan.ops.iter_mut().flatten().for_each(|op| op.via = op.via.as_deref().and_then(fold));
        plan
    }

    fn fewer_clients(&mut self) -> bool {
        let all: Vec<String> = (0..self.best.plan.clients).map(|index| format!("c{index}")).collect();
        let Some(ops) = &self.best.plan.ops else {
            let fewer = [all.len().div_ceil(2), all.len() - 1].map(|count| self.with_clients(&all[..count]));
            return self.attempt_any(fewer).is_some();
        };
        let mut busy: Vec<String> =
            all.iter().filter(|client| ops.iter().any(|op| op.client == **client)).cloned().collect();
        if busy.is_empty() {
            busy.push(all[0].clone());
        }
        if busy.len() == all.len() {
            return false;
        }
        // A client's number decides which replica it tries first, so that may need saying once it is renumbered.
        let renumbered: Plan = self.with_clients(&busy);
        let mut routed: Plan = renumbered.clone();
        for (op, before) in routed.ops.iter_mut().flatten().zip(ops) {
            let index: usize = all.iter().position(|client| *client == before.client).unwrap_or(0);
            op.via.get_or_insert_with(|| format!("n{}", index % routed.nodes));
        }
        self.attempt_any([renumbered, routed]).is_some()
    }

    /// The plan with only these clients, numbered afresh.
    fn with_clients(&self, kept: &[String]) -> Plan {
        let renumber = |name: &str| -> Option<String> {
            match self.best.shape.find(name) {
                Some(Endpoint::Client(_)) => {
                    kept.iter().position(|client| client == name).map(|index| format!("c{index}"))
                }
                _ => Some(name.to_owned()),
            }
        };
        let mut plan = Plan { clients: kept.len(), ..self.plan() };
        plan.steps.iter_mut().for_each(|step| step.rename(&renumber));
        plan.ops.iter_mut().flatten().for_each(|op| op.client = renumber(&op.client).unwrap_or_default());
        plan
    }
}
