//! Which lane of the timeline each process is drawn in.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU64;

use faultline_checkers::{Operation, Outcome, Process};
use faultline_nemesis::Endpoint;
use serde::Serialize;

use crate::data::plan::CLIENTS_MAX;
use crate::data::run::Run;
use crate::telling::report::text::shown;

/// Up to this many processes may have a lane each when no renumbering explains them.
const UNPACKED_MAX: usize = 32;

#[derive(Debug, Serialize)]
pub(super) struct Lane {
    name: String,
    /// Whether it holds operations, rather than a server's reports.
    client: bool,
}

pub(super) struct Lanes {
    lanes: Vec<Lane>,
    numbered: Numbered,
    named: BTreeMap<Process, usize>,
}

enum Numbered {
    /// A process's lane is its number modulo this.
    Modulo(NonZeroU64),
    Listed(BTreeMap<u64, usize>),
}

/// The part of a history in which a numbered process is active.
struct Life {
    process: u64,
    first: usize,
    last: usize,
    /// Whether its last operation was never resolved, which is when Jepsen renumbers a client.
    crashed: bool,
}

impl Lanes {
    pub fn of_run(run: &Run) -> Self {
        let clients = run.shape.endpoints().filter(|who| matches!(who, Endpoint::Client(_)));
        let lanes: Vec<Lane> = clients.map(|who| Lane { name: run.shape.name(who), client: true }).collect();
        let numbered = NonZeroU64::new(lanes.len() as u64).map_or(Numbered::Listed(BTreeMap::new()), Numbered::Modulo);
        Self { numbered, lanes, named: BTreeMap::new() }
    }

    /// Lanes for a history that does not say how many clients it had.
    pub fn inferred(operations: &[Operation<'_>]) -> Self {
        let lives: Vec<Life> = lives(operations);
        let packed: Vec<Vec<u64>> = packed(&lives);
        // A large enough number fits any history by chance, and scatters it over lanes that are mostly empty.
        let lanes_max: usize = UNPACKED_MAX.max(2 * packed.len());
        let mut groups: Vec<Vec<u64>> = (1..=CLIENTS_MAX as u64)
            .find_map(|clients| renumbered(&lives, clients))
            .filter(|groups| groups.len() <= lanes_max)
            .unwrap_or(packed);
        groups.sort_unstable();
        let name = |group: &[u64]| -> String {
            match group {
                [first, second] => format!("p{first}, {second}"),
                [first, second, ..] => format!("p{first}, {second}, …"),
                _ => format!("p{}", group[0]),
            }
        };
        let listed = groups.iter().enumerate().flat_map(|(lane, group)| group.iter().map(move |each| (*each, lane)));
        Self {
            lanes: groups.iter().map(|group| Lane { name: name(group), client: true }).collect(),
            numbered: Numbered::Listed(listed.collect()),
            named: BTreeMap::new(),
        }
    }

    /// The lane of a process, which is added if it is new.
    pub fn of(&mut self, process: &Process, client: bool) -> usize {
        match (process, &self.numbered) {
            (Process::Client(number), Numbered::Modulo(clients)) => (*number % *clients) as usize,
            (Process::Client(number), Numbered::Listed(lanes)) if lanes.contains_key(number) => lanes[number],
            _ => *self.named.entry(process.clone()).or_insert_with(|| {
                self.lanes.push(Lane { name: shown(process), client });
                self.lanes.len() - 1
            }),
        }
    }

    pub fn finish(self) -> Vec<Lane> {
        self.lanes
    }
}

/// In order of first invocation.
fn lives(operations: &[Operation<'_>]) -> Vec<Life> {
    let mut lives: BTreeMap<u64, Life> = BTreeMap::new();
    for operation in operations {
        let Process::Client(process) = *operation.process else { continue };
        let first: usize = lives.get(&process).map_or(operation.invoked, |life| life.first);
        let last: usize = operation.completed.unwrap_or(usize::MAX);
        lives.insert(process, Life { process, first, last, crashed: operation.outcome == Outcome::Info });
    }
    let mut lives: Vec<Life> = lives.into_values().collect();
    lives.sort_by_key(|life| life.first);
    lives
}

/// The processes of each client, if Jepsen's rule fits: after an `info`, a client adds `clients` to its number.
fn renumbered(lives: &[Life], clients: u64) -> Option<Vec<Vec<u64>>> {
    let mut groups: BTreeMap<u64, Vec<&Life>> = BTreeMap::new();
    for life in lives {
        let group: &mut Vec<&Life> = groups.entry(life.process % clients).or_default();
        if group.last().is_some_and(|past| !past.crashed || past.last > life.first || past.process > life.process) {
            return None;
        }
        group.push(life);
    }
    Some(groups.into_values().map(|group| group.iter().map(|life| life.process).collect()).collect())
}

/// As few lanes as will do, with no two processes in one at the same time.
fn packed(lives: &[Life]) -> Vec<Vec<u64>> {
    let mut groups: Vec<Vec<u64>> = Vec::new();
    // Each group by when it is next free. Its position breaks ties between those that never are.
    let mut ends: BTreeSet<(usize, usize)> = BTreeSet::new();
    for life in lives {
        let is_free: bool = ends.first().is_some_and(|(last, _)| *last < life.first) && lives.len() > UNPACKED_MAX;
        let group: usize = is_free.then(|| ends.pop_first()).flatten().map_or(groups.len(), |(_, group)| group);
        groups.resize_with(groups.len().max(group + 1), Vec::new);
        groups[group].push(life.process);
        ends.insert((life.last, group));
    }
    groups
}
