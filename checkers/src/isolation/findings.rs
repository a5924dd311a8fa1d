//! The anomalies found in a history, with the best example of each.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use super::anomaly::Anomaly;
use super::level::Level;
use super::observed::{Id, Txn};
use super::proof::Proof;

#[derive(Default)]
pub(super) struct Findings(BTreeMap<Anomaly, Evidence>);

pub(super) enum Evidence {
    /// A sentence, and the transactions that it names.
    Plain(String, Witness),
    Cycle(Proof),
}

/// The transactions of a witness, in the order in which they began.
pub(super) struct Witness(Vec<Id>);

/// A transaction's number among those of its witness, shown as `T1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Name(pub usize);

impl Findings {
    /// Keeps the first example of an anomaly, which `tell` describes given the names of those `involved`.
    pub fn note<const N: usize>(
        &mut self,
        anomaly: Anomaly,
        txns: &[Txn<'_>],
        involved: [Id; N],
        tell: impl FnOnce([Name; N]) -> String,
    ) {
        self.0.entry(anomaly).or_insert_with(|| {
            let witness = Witness::of(involved.to_vec(), txns);
            Evidence::Plain(tell(involved.map(|txn| witness.name(txn, txns))), witness)
        });
    }

    /// Keeps the shortest cycle of each kind.
    pub fn note_cycle(&mut self, anomaly: Anomaly, proof: Proof) {
        if !matches!(self.0.get(&anomaly), Some(Evidence::Cycle(known)) if known.cycle.len() <= proof.cycle.len()) {
            self.0.insert(anomaly, Evidence::Cycle(proof));
        }
    }

    pub fn has(&self, anomaly: Anomaly) -> bool {
        self.0.contains_key(&anomaly)
    }

    /// Those that `level` forbids.
    pub fn against(&self, level: Level) -> impl Iterator<Item = (Anomaly, &Evidence)> {
        let all = self.0.iter().map(|(anomaly, evidence)| (*anomaly, evidence));
        all.filter(move |(anomaly, _)| level.implies(anomaly.rules_out()))
    }

    pub fn rule_out(&self, level: Level) -> bool {
        self.against(level).next().is_some()
    }

    /// Those that any of `levels` forbids, the gravest first. A cycle that needs an order kept is left out if there is
    /// one of its shape that needs less.
    pub fn forbidden(&self, levels: &[Level]) -> Vec<(Anomaly, &Evidence)> {
        let mut found: Vec<_> = levels.iter().flat_map(|&level| self.against(level)).collect();
        found.sort_by_key(|(anomaly, _)| *anomaly);
        found.dedup_by(|(later, _), (earlier, _)| match (*later, *earlier) {
            (Anomaly::Cycle(later), Anomaly::Cycle(earlier)) => later.shape == earlier.shape,
            (later, earlier) => later == earlier,
        });
        found.sort_by_key(|(anomaly, _)| (anomaly.rules_out().order, anomaly.rules_out().isolation));
        found
    }
}

impl Witness {
    pub fn of(mut involved: Vec<Id>, txns: &[Txn<'_>]) -> Witness {
        involved.sort_unstable_by_key(|&txn| txns[txn as usize].invoked);
        involved.dedup();
        Witness(involved)
    }

    pub fn name(&self, txn: Id, txns: &[Txn<'_>]) -> Name {
        Name(1 + self.0.partition_point(|&other| txns[other as usize].invoked < txns[txn as usize].invoked))
    }

    pub fn has(&self, txn: Id, txns: &[Txn<'_>]) -> bool {
        self.0.get(self.name(txn, txns).0 - 1) == Some(&txn)
    }

    pub fn members(&self) -> &[Id] {
        &self.0
    }
}

impl Display for Name {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "T{}", self.0)
    }
}
