//! Finds what a history's dependencies rule out, level by level.

use super::anomaly::Anomaly;
use super::findings::Findings;
use super::graph::{Graph, NONE};
use super::level::{Isolation, Level};
use super::observed::{Id, Observed};
use super::steps::Datatype;
use super::{cycles, inference, search};
use crate::Budget;
use crate::meter::{Account, Stop};

/// The steps of search for a level on which the verdict does not depend: so many, and so many for each edge.
const ALLOWANCE: u64 = 1_000_000;
const ALLOWANCE_PER_EDGE: u64 = 20;

/// The anomalies of a history, and what stopped the search for one that a level in `promised` forbids, if anything did.
pub(super) fn analyse(observed: &mut Observed<'_>, promised: &[Level], budget: &Budget) -> (Findings, Option<Stop>) {
    let (account, mut findings) = (Account::open(budget), Findings::default());
    let dependencies = inference::infer(observed, &mut findings);
    let graph = |level| Graph::of(&dependencies, observed.txns.len(), level);
    let is_implied = |level, by: &[Level]| by.iter().any(|stronger| stronger.implies(level));

    // From the strongest, so that a history with no anomaly takes one pass. Repeatable read has no graph of its own.
    let (mut acyclic, mut suspects) = (Vec::new(), Vec::from_iter(0..dependencies.edges.len() as Id));
    for level in Level::all().rev().filter(|&level| level != Level::REPEATABLE_READ) {
        if is_implied(level, &acyclic) {
            continue;
        }
        let graph = Graph::of_edges(&dependencies, suspects.iter().copied(), observed.txns.len(), level);
        let Some(components) = graph.components() else {
            acyclic.push(level);
            continue;
        };
        cycles::find(&graph, &components, observed, budget.explains, &mut findings);
        // Any level's cycle is one of the strongest level's too, so only the edges on those need another look.
        if level == Level::STRICT_SERIALISABLE {
            let ends = |id: Id| &dependencies.edges[id as usize];
            let component = |vertex: Id| Some(components[vertex as usize]).filter(|&component| component != NONE);
            suspects.retain(|&id| component(ends(id).from).is_some_and(|from| Some(from) == component(ends(id).to)));
        }
    }

    // Below snapshot isolation, writes may take any order that the graph allows. So may appends that nothing read,
    // unless transactions can overlap.
    let is_open = |level: &Level| match (level.isolation, observed.datatype) {
        (Isolation::ReadUncommitted | Isolation::ReadCommitted, _) => false,
        (Isolation::Snapshot, _) | (_, Datatype::Register) => !dependencies.unordered.is_empty(),
        (_, Datatype::List) => false,
    };
    let mut kept: Vec<Level> = acyclic.iter().copied().filter(|level| !is_open(level)).collect();
    let (mut meter, mut stopped) = (account.meter(0, 1), Vec::new());
    for level in Level::all().rev().filter(is_open) {
        // A witness lacks the writers of much that it reads, which should not hide the cycle that it is there to show.
        let is_ruled_out = findings.against(level).any(|(anomaly, _)| anomaly != Anomaly::GarbageRead);
        if is_ruled_out || is_implied(level, &kept) {
            continue;
        }
        let decides = promised.contains(&level) && !promised.iter().any(|&level| findings.rule_out(level));
        let allowance =
            if decides { u64::MAX } else { ALLOWANCE + ALLOWANCE_PER_EDGE * dependencies.edges.len() as u64 };
        match search::refute(&graph(level), observed, &mut meter, allowance) {
            Ok(None) => kept.push(level),
            Ok(Some(proof)) => findings.note_cycle(Anomaly::Cycle(proof.class()), proof),
            Err(stop) => stopped.extend(decides.then_some(stop)),
        }
    }
    (findings, stopped.pop())
}
